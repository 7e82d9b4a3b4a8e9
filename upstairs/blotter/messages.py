"""The message log: today's alerts, and what became of each, in words."""

from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any

from upstairs.blotter.rows import Rows
from upstairs.formatting import price, size, words
from venue.calendars.rules import local_midnight
from venue.events.models import Event
from venue.events.visible import EventView
from venue.members.models import User

MOST_MESSAGES = 1_000
Data = dict[str, Any]

WHY_CANCELLED = {
    "unfilled": "nothing more could trade at once",
    "killed": "it could not be filled whole",
    "away_quote": "it would lock or trade through the away quote",
    "self_trade": "it would have traded with your own firm",
    "disconnected": "your connection was lost",
    "no_cross": "its cross was taken off the day",
    "staff": "compliance cancelled it",
    "no_firm_up": "it was not firmed up in time",
    "kill_switch": "your firm's kill switch was pulled",
    "suspended": "your firm is suspended from conditionals for today",
    "halted": "its instrument was halted at the cross",
}


def _fill(data: Data) -> str:
    verb = "Bought" if data["side"] == "buy" else "Sold short" if data.get("short") else "Sold"
    return f"{verb} {size(data['quantity'])} at {price(data['price'])}"


def _because(reason: str | None) -> str:
    return f": {words(reason)}." if reason else "."


def _proposal(data: Data) -> str:
    proposal = data["proposal"]
    if proposal["mine"]:
        return f"You proposed {size(proposal['quantity'])} at {price(proposal['price'])}."
    return f"The contra {'offers at' if data['side'] == 'buy' else 'bids'} {price(proposal['price'])}."


def _ioi(data: Data) -> str:
    verb = "offers" if data["side"] == "sell" else "bids for"
    return f"IOI: {data['dealer']} {verb} {size(data['quantity'])}."


def _cancelled_order(data: Data) -> str:
    if why := WHY_CANCELLED.get(data["reason"]):
        return f"Your {data['side']} was cancelled: {why}."
    by_the_trader = data["reason"] in ("requested", "amended_away")
    return "" if by_the_trader or not data["note"] else f"Your {data['side']} was cancelled. {data['note']}"


def _cancelled_ti(data: Data) -> str:
    if data["reason"] == "all_dismissed":
        return "Every recipient dismissed your invitation, so it is cancelled."
    return f"Your invitation was cancelled{_because(data['reason'])}"


# For each type of event: its kind, and its words. An `alert` chimes; a `warning` stays until it is seen.
SAID: dict[str, tuple[str, str | Callable[[Data], str]]] = {
    "trade.executed": ("fill", _fill),
    "trade.busted": (
        "warning",
        lambda data: f"Compliance busted a trade ({data['reason']}): {_fill(data)}. Check your leaves.",
    ),
    "trade.corrected": (
        "warning",
        lambda data: f"Compliance corrected a trade ({data['reason']}). It is now: {_fill(data)}.",
    ),
    "member.stopped": ("warning", "Your firm's kill switch is on. All that was live is cancelled."),
    "member.suspended": ("warning", lambda data: data["detail"]),
    "member.released": ("note", "Your firm's kill switch is off."),
    "indication.cancelled": (
        "note",
        lambda data: f"Your indication was cancelled{_because(data['reason'])}" if data["reason"] else "",
    ),
    "order.cancelled": ("note", _cancelled_order),
    "order.firm_up_requested": ("alert", "Your conditional is invited to firm up."),
    "order.firmed_up": ("note", lambda data: f"Firmed up {size(data['firm_quantity'])}."),
    "order.firm_up_ended": ("note", "The firm-up has ended. The order is conditional again."),
    "match.opened": ("alert", "You have a match."),
    "match.proposed": ("alert", _proposal),
    "match.countered": ("alert", _proposal),
    "match.proposal_declined": ("note", "The proposal was declined."),
    "match.proposal_withdrawn": (
        "note",
        lambda data: f"The proposal was withdrawn{_because(data.get('withdrawn_because'))}",
    ),
    "match.proposal_expired": ("note", "The proposal has expired."),
    "match.ended": ("note", "The match has ended."),
    "invitation.received": ("alert", lambda data: f"You are invited to {data['side']}."),
    "invitation.extended": ("note", "You asked for more time."),
    "invitation.accepted": ("note", "You accepted the invitation. Your indication is in the pool."),
    "invitation.dismissed": ("note", "You dismissed the invitation."),
    "invitation.unavailable": ("note", "The invitation has ended."),
    "invitation.limit_away": ("note", "The sender's limit is away from the mid."),
    "invitation.limit_back": ("note", "The sender's limit allows the mid again."),
    "targeted_invitation.sent": ("note", "Your invitation is out."),
    "targeted_invitation.more_time": ("alert", "A recipient is interested, and has asked for time."),
    "targeted_invitation.limit_away": ("alert", "Your invitation's limit is away from the mid."),
    "targeted_invitation.no_recipients": ("note", "Nobody qualified for your invitation."),
    "targeted_invitation.cancelled": ("note", _cancelled_ti),
    "targeted_invitation.expired": ("note", "Your invitation has run its time."),
    "ioi.received": ("alert", _ioi),
    "ioi.firming": (
        "note",
        lambda data: f"You firmed up {size(data['firm_up']['quantity'])} with {data['dealer']}.",
    ),
    "ioi.firm_up_requested": (
        "alert",
        lambda data: f"{data['firm_up']['client']} firmed up {size(data['firm_up']['quantity'])}.",
    ),
    "ioi.gone": ("note", lambda data: f"The IOI from {data['dealer']} has gone."),
    "ioi.cancelled": ("note", lambda data: f"The IOI did not trade{_because(data['reason'])}"),
    "ioi.expired": ("note", "The IOI has expired."),
}


def of_events(events: Iterable[Data]) -> Rows:
    rows = {}
    for event in events:
        kind, say = SAID.get(event["type"], ("", ""))
        data, name = event["data"], str(event["seq"])
        if text := say if isinstance(say, str) else say(data):
            own_proposal = (data.get("proposal") or {}).get("mine")
            rows[name] = {"id": name, "at": event["at"], "type": event["type"], "text": text}
            rows[name] |= {"kind": "note" if own_proposal else kind, "symbol": data.get("symbol")}
    return rows


def todays(user: User, now: datetime) -> Rows:
    own = Event.objects.filter(user=user).order_by("-seq")
    before = own.filter(at__lt=local_midnight(now)).values_list("seq", flat=True).first() or 0
    # A dealer's own cancels can be most of its events, and none of them is a message.
    told = own.filter(seq__gt=before, type__in=SAID).exclude(type="order.cancelled", data__reason="requested")
    return of_events(EventView.all(reversed(told[:MOST_MESSAGES])))
