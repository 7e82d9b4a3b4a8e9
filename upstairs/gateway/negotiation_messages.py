"""Matches, invitations and targeted invitations (TIs), as 35=6 messages, which both versions have.

Each is made from the user's own view, and so tells no more than the API does (G12).
"""

from collections.abc import Callable
from typing import Any

from upstairs.gateway import client_ids, terms
from upstairs.gateway.tags import Tag
from upstairs.gateway.wire import Fields
from venue.events.models import Event
from venue.money import Side
from venue.records import new_uid

View = dict[str, Any]

UNDISCLOSED = "L"  # The standard requires an IOIQty. This one says only "large", and is the same for all.

_FIRST = ("match.opened", "invitation.received", "targeted_invitation.sent")


def of_event(event: Event) -> Fields:
    thing, _, what = event.type.partition(".")
    fields = _of_view(event.user_id, thing, event.data, f"{event.data['id']}-{event.seq}")
    if event.type in _FIRST and fields[Tag.IOITransType] != "cancel":
        named = fields.pop(Tag.IOIRefID)
        fields |= {Tag.IOIID: named, Tag.IOITransType: "new"}
    return fields | {Tag.Event: what, Tag.TransactTime: event.at}


def of_status(user: int, thing: str, view: View) -> Fields:
    """How it stands, when there is no event to tell: after a logon, or a retry."""
    return _of_view(user, thing, view, f"{view['id']}-{new_uid()}") | {Tag.Event: "status"}


def _of_view(user: int, thing: str, view: View, message_id: str) -> Fields:
    is_live, fields = THINGS[thing](view)
    return {
        Tag.IOIID: message_id,
        Tag.IOIRefID: view["id"],
        Tag.IOITransType: "amend" if is_live else "cancel",
        Tag.Book: thing,
        Tag.Symbol: view["symbol"],
        Tag.Side: Side(view["side"]).opposite,
        Tag.IOIQty: UNDISCLOSED,
        Tag.IndicationID: view.get("indication"),
        Tag.RequestID: client_ids.as_the_client_knows(user, view.get("client_id")),
    } | fields


def _match(view: View) -> tuple[bool, Fields]:
    fields = {Tag.FromInvitation: view["from_invitation"], Tag.ValidUntilTime: view["idle_until"]}
    if proposal := view["proposal"]:
        fields |= {
            Tag.Proposer: "you" if proposal["mine"] else "contra",
            Tag.ProposedQty: proposal.get("quantity"),
            Tag.ValidUntilTime: proposal["expires_at"],
        }
        fields |= {Tag.AtMid: True} if proposal["price"] == "mid" else {Tag.Price: proposal["price"]}
    return view["status"] == "live", fields


def _invitation(view: View) -> tuple[bool, Fields]:
    return view["status"] == "open", {
        Tag.Options: " ".join(view["options"]),
        Tag.ValidUntilTime: view["expires_at"],
        Tag.LimitAway: view["limit_away"],
        Tag.MinExecutionQty: view["min_quantity"],
    }


def _targeted_invitation(view: View) -> tuple[bool, Fields]:
    fields = {tag: view[name] for tag, name in terms.TARGETED_INVITATION.items() if tag != Tag.MinQty}
    is_live = view["status"] == "active"
    return is_live, fields | {
        Tag.Side: view["side"],
        Tag.IOIQty: view["quantity"] or UNDISCLOSED,
        Tag.MinExecutionQty: view["min_quantity"],
        Tag.OnlyRecipients: " ".join(view["only"] or ()),
        Tag.ValidUntilTime: view["expires_at"],
        Tag.MoreTimeUntil: view["more_time_until"],
        Tag.LimitAway: view["limit_away"],
        Tag.AskedToAdjust: view["asked_to_adjust"],
        Tag.ReasonCode: None if is_live else view["reason"] or view["status"],
    }


THINGS: dict[str, Callable[[View], tuple[bool, Fields]]] = {
    "match": _match,
    "invitation": _invitation,
    terms.TI_BOOK: _targeted_invitation,
}
