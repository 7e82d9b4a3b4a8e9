"""In plain words, what one command did to one row.

Each narrator gets the row as it is now, for names, and its images before and after. What ends something
starts with "The", which puts it after whatever else the same command began.
"""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any, NamedTuple

from django.utils.timezone import localtime

from invitations.equities.models import OneWayInvitation, TwoWay
from invitations.iois.models import FirmUp, Ioi, Sighting
from invitations.targeted.models import Invitation, TargetedInvitation
from trading.indications.models import Indication
from trading.mid.models import FirmUpRequest
from trading.negotiation.models import Match, Proposal
from trading.orders.models import Order
from trading.trades.models import Trade
from upstairs.formatting import price, size, words

Sentences = Iterator[str]

BOOKS = {"lit": "lit book", "mid": "mid pool", "cross": "closing cross"}
SOURCES = {
    "negotiation": "by negotiation",
    "ioi": "on an IOI",
    "opening": "in the opening",
    "odd_lot": "as an odd lot",
    **{name: f"in the {book}" for name, book in BOOKS.items()},
}
RESPONSES = {
    "accept": "accepted",
    "more_time": "asked for more time",
    "dismiss": "dismissed it",
    "mute": "asked not to be shown this bond again",
    "reveal": "asked to see the minimum size",
    "create_indication": "entered an indication afterwards",
    "create_indication_and_invite": "entered an indication and a TI afterwards",
}
ENDINGS = {
    "requested": "its owner asked",
    "no_answer": "the dealer did not answer within the second",
    "declined": "the dealer declined",
    "client_cancelled": "the client pulled back",
    "oms_cut": "the client's indication was cut",
    "no_firm_up": "it did not firm up",
    "staff": "by compliance",
}
ORDER_OPTIONS = ("long_life", "conditional", "anonymous", "imbalance_only")


class Change(NamedTuple):
    before: dict[str, Any] | None
    after: dict[str, Any]

    @property
    def new(self) -> bool:
        return self.before is None

    def of(self, column: str) -> Any:
        """Its new value, if it has one that it did not have before."""
        return self.after.get(column) if self.after.get(column) != (self.before or {}).get(column) else None

    def edits(self, *columns: str) -> str:
        if self.before is None:
            return ""
        edited = [name for name in columns if name in self.before and self.before[name] != self.after[name]]
        return ", ".join(
            f"{words(name)} from {_value(self.before[name])} to {_value(self.after[name])}" for name in edited
        )

    def ending(self, *unended: str, why: str = "reason") -> str:
        status, reason = self.of("status"), self.after.get(why)
        if not status or status in unended:
            return ""
        told = status if status == "expired" else f"was {words(status)}"
        return f"{told}: {ENDINGS.get(reason, words(reason))}" if reason else told


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else size(value) if isinstance(value, int) else str(value)


def markers_in_words(markers: dict[str, Any]) -> str:
    """R1. A short sale stands out."""
    names = {"short": "SHORT", "lei": "LEI", "broker_lei": "broker's LEI"}
    return ", ".join(
        names.get(name, words(name))
        + ("" if value is True else f" {words(value) if name == 'account_type' else value}")
        for name, value in sorted(markers.items())
    )


def _short(image: dict[str, Any]) -> str:
    return " short" if image.get("markers", {}).get("short") else ""


def _new_markers(change: Change) -> str:
    changed = change.before and change.before.get("markers", {}) != change.after.get("markers", {})
    return (markers_in_words(change.after["markers"]) or "none") if changed else ""


def _time(text: str) -> str:
    return f"{localtime(datetime.fromisoformat(text)):%H:%M:%S}"


def _limit(limit: str | None) -> str:
    return f"limit {price(limit)}" if limit else "no limit"


def indication(row: Indication, change: Change) -> Sentences:
    now = change.after
    if change.new:
        what = f"an indication to {row.side}{_short(now)} {now['quantity']:,}"
        yield f"{row.trader} entered {what}, {_limit(now['limit'])}."
    if edits := change.edits("quantity", "placed_away", "limit", "tolerance", "in_pool", "ioi"):
        yield f"{row.trader}'s indication changed: {edits}."
    if markers := _new_markers(change):
        yield f"{row.trader}'s indication has new markers: {markers}."
    if ending := change.ending("open"):
        yield f"The indication of {row.trader} {ending}."


def ti(row: TargetedInvitation, change: Change) -> Sentences:
    now, sender = change.after, row.indication.trader
    if change.new:
        yield (
            f"{sender} sent a TI to {row.indication.side}{' automatically' * now['automatic']}:"
            f" a look-back of {now['look_back']} days, at most {now['max_recipients']} recipients,"
            f" until {_time(now['expires_at'])}."
        )
    if edits := change.edits("look_back", "max_recipients", "minutes_in_force", "priority"):
        yield f"{sender} edited the TI: {edits}."
    if change.of("status") == "no_recipients":
        yield "The TI found no recipient, and made no order."
    elif ending := change.ending("active"):
        yield f"The TI {ending}."
    if change.of("cancelled_late"):
        yield f"{sender} cancelled the TI after it had expired."


def two_way(row: TwoWay, change: Change) -> Sentences:
    if change.edits("limit_away"):
        yield f"Its limit {'was away from' if change.after['limit_away'] else 'was back at'} the mid."
    if change.of("asked_to_adjust"):
        yield "Its sender was asked to adjust the limit, or cancel."
    if reason := change.of("reason"):
        yield f"The TI ended: {ENDINGS.get(reason, words(reason))}."


def order(row: Order, change: Change) -> Sentences:
    now = change.after
    if change.new:
        who = f"{row.entered_by}, for {row.trader}," if row.entered_by else row.trader
        terms = [
            _limit(now["price"]),
            now["time_in_force"],
            *(words(name) for name in ORDER_OPTIONS if now.get(name)),
        ]
        terms += [
            f"{words(name)} {_value(now[name])}"
            for name in ("display_quantity", "min_quantity", "stop_price")
            if now[name] is not None
        ]
        what = f"an order to {row.side}{_short(now)} {now['quantity']:,} {SOURCES[row.book]}"
        yield f"{who} entered {what}: {', '.join(terms)}."
    if change.edits("awaiting_stop"):
        yield f"{row.trader}'s order reached its stop."
    if requests := change.of("requests"):
        yield f"{row.trader}'s request to {requests[-1]['action']} waited, since the order is Long Life."
    if edits := change.edits("quantity", "price", "display_quantity"):
        yield f"{row.trader}'s order was amended: {edits}."
    if markers := _new_markers(change):
        yield f"{row.trader}'s order has new markers: {markers}."
    if ending := change.ending("open"):
        at = f" at {price(now['price'])}" if now["price"] else ""
        which = f" to {row.side} {now['quantity']:,}{at}" if now["status"] == "cancelled" else ""
        yield f"The order of {row.trader}{which} {ending}."


def firm_up_request(row: FirmUpRequest, change: Change) -> Sentences:
    if change.new:
        yield f"{row.order.trader} was invited to firm up by {_time(change.after['due_at'])}."
    if quantity := change.of("quantity"):
        yield f"{row.order.trader} firmed up {quantity:,}."


def one_way(row: OneWayInvitation, change: Change) -> Sentences:
    if change.new:
        yield f"A one-way TI went out for {row.order.trader}'s order, for at least {row.min_quantity:,}."
    if ending := change.ending("active"):
        yield f"The one-way TI {ending}."


def invitation(row: Invitation, change: Change) -> Sentences:
    if change.new:
        yield f"{row.recipient} was shown it. {row.why or 'They qualified under B4'}."
    if response := change.of("response"):
        yield f"{row.recipient} {RESPONSES[response]}."
    if change.of("status") == "unavailable":
        yield f"{row.recipient} was told that it was no longer available."


def match(row: Match, change: Change) -> Sentences:
    if change.new:
        buyer, seller = (
            f"{each.trader}'s resting order" if isinstance(each, Order) else each.trader
            for each in row.parties
        )
        yield f"{buyer}, buying, was matched with {seller}{', from the TI' * row.from_invitation}."
    if why := change.of("why_ended"):
        yield f"The match ended: {why}."


def proposal(row: Proposal, change: Change) -> Sentences:
    proposer = row.match.party(row.side).trader
    if change.new:
        at = price(change.after["price"]) if row.price else "the mid"
        yield f"{proposer} {'countered' if row.counter else 'proposed'}: {row.side} {row.quantity:,} at {at}."
    if (outcome := change.of("outcome")) in ("declined", "withdrawn", "expired"):
        yield f"The proposal of {proposer} {'expired' if outcome == 'expired' else f'was {outcome}'}."


def ioi(row: Ioi, change: Change) -> Sentences:
    if change.new:
        terms = [
            _limit(change.after["limit"]),
            *([f"peg {row.peg}"] if row.peg else []),
            words(row.liquidity),
        ]
        note = f" Its note: {row.note}" if row.note else ""
        what = f"an IOI to {row.side} {row.quantity:,} ({', '.join(terms)})"
        yield f"{row.sender} sent {what}, naming {', '.join(row.recipients)}.{note}"
    if ending := change.ending("live", "firming", why="ending"):
        yield f"The IOI {ending}."


def sighting(row: Sighting, change: Change) -> Sentences:
    winner = getattr(row.ioi, "firm_up", None)
    if change.new:
        yield f"{row.trader} was shown it: their opposite indication fitted, with its IOI box ticked."
    if change.of("declined"):
        yield f"{row.trader} declined it."
    elif change.of("until") and not (
        winner and (winner.indication_id, winner.at) == (row.indication_id, row.until)
    ):
        yield f"It left {row.trader}'s screen."


def firm_up(row: FirmUp, change: Change) -> Sentences:
    if change.new:
        yield f"{row.indication.trader} firmed up {row.quantity:,}, and the dealer had one second."


def trade(row: Trade, change: Change) -> Sentences:
    now = change.after
    terms = f"{now['quantity']:,} at {price(now['price'])}"
    if change.new:
        buyer, seller = (fill.trader for fill in row.fills.order_by("side"))
        quoted = now["nbbo_bid"] or now["nbbo_ask"]
        nbbo = (
            f"the NBBO was {price(now['nbbo_bid'])} / {price(now['nbbo_ask'])}"
            if quoted
            else "there was no NBBO"
        )
        yield f"{buyer} bought {terms} from {seller}, {SOURCES[row.source]}; {nbbo}."
    else:
        yield "The trade was busted." if now["status"] == "busted" else f"The trade was corrected to {terms}."


# In the order in which one leads to another.
NARRATORS: dict[str, Callable[[Any, Change], Sentences]] = {
    "trading.indication": indication,
    "invitations.targetedinvitation": ti,
    "invitations.twoway": two_way,
    "trading.order": order,
    "invitations.onewayinvitation": one_way,
    "invitations.invitation": invitation,
    "invitations.ioi": ioi,
    "invitations.sighting": sighting,
    "invitations.firmup": firm_up,
    "trading.firmuprequest": firm_up_request,
    "trading.match": match,
    "trading.proposal": proposal,
    "trading.trade": trade,
}
