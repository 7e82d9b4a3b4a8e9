"""The 35=6 messages that we send: each invites a firm-up, or withdraws the invitation."""

from typing import Any

from upstairs.gateway import routing, terms
from upstairs.gateway.models import FixOrderState
from upstairs.gateway.tags import Tag
from upstairs.gateway.wire import Fields
from venue.events.models import Event
from venue.money import Side


def request_to_firm_up(order_state: FixOrderState) -> Fields:
    """D7: a dealer is told the client and the quantity. M5: a conditional's owner sees only its own size."""
    view = order_state.view
    fields = routing.fields_of(order_state.route) | {
        Tag.IOIID: order_state.uid,
        Tag.IOITransType: "new",
        Tag.IOIRefID: order_state.client_id,
        Tag.FirmUpRequested: True,
        Tag.Symbol: view["symbol"],
        Tag.Side: Side(view["side"]).opposite,
    }
    if order_state.thing == "order":
        return fields | {
            Tag.Book: "mid",
            Tag.IOIQty: order_state.leaves,
            Tag.ValidUntilTime: view["firm_up_by"],
        }
    firm_up = view["firm_up"]
    fields |= {Tag.Book: "ioi", Tag.IOIQty: firm_up["quantity"], Tag.ValidUntilTime: firm_up["answer_by"]}
    return fields | {Tag.NoRoutingIDs: [{Tag.RoutingType: "target_firm", Tag.RoutingID: firm_up["client"]}]}


def ioi_for_trader(event: Event) -> Fields:
    """D4, D6: it appears, waits for the contra, or is gone.

    The standard's IOI has no Parties and no ExecInst, so the header names the dealer and the text the peg.
    """
    view = event.data
    fields = {tag: view.get(name) for tag, name in terms.IOI.items() if name != "peg"}
    fields |= {Tag.OnBehalfOfCompID: view["dealer"], Tag.Book: "ioi", Tag.TransactTime: event.at}
    if view.get("peg"):
        fields[Tag.Text] = f"Pegged {view['peg']}. {view['note'] or ''}".strip()
    if "quantity" not in view:
        fields[Tag.IOIQty] = _as_received(event).get("quantity", 0)
    if event.type == "ioi.received":
        return fields | {Tag.IOIID: view["id"], Tag.IOITransType: "new"}
    fields |= {Tag.IOIID: f"{view['id']}-{event.seq}", Tag.IOIRefID: view["id"]}
    if event.type == "ioi.firming":
        waiting = {Tag.FirmQty: view["firm_up"]["quantity"], Tag.ValidUntilTime: view["firm_up"]["answer_by"]}
        return fields | waiting | {Tag.IOITransType: "amend"}
    return fields | {Tag.IOITransType: "cancel", Tag.ReasonCode: view.get("reason") or view.get("status")}


def _as_received(gone: Event) -> dict[str, Any]:
    earlier = Event.objects.filter(user=gone.user_id, seq__lt=gone.seq, type="ioi.received")
    return (
        earlier.filter(data__id=gone.data["id"]).order_by("seq").values_list("data", flat=True).last() or {}
    )


def indication_of(event: Event) -> str | None:
    """The trader's own indication, for which they see this IOI."""
    return event.data.get("indication") or _as_received(event).get("indication")
