"""R5: which of a trader's events the regulator is sent. Only what is firm, or has just stopped being so."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from venue.markers.rules import NAMES as MARKERS

THINGS = ("order.", "trade.", "match.", "ioi.")
TERMS = ("quantity", "price", "display_quantity", *MARKERS)


class Entry(NamedTuple):
    type: str
    data: dict[str, Any]


def subject_of(trader: str, data: Mapping[str, Any]) -> str:
    """A match and an IOI have one id for both of their parties."""
    return f"{data['id']} {trader}"


def entries_for(event: Entry, last: Entry | None) -> list[Entry]:
    """`last` is the latest record about the same thing."""
    thing = event.type.partition(".")[0]
    data = {name: value for name, value in event.data.items() if name != "indication"}
    read = {"order": _order, "match": _proposal, "ioi": _firm_up}.get(thing)
    return read(Entry(event.type, data), last) if read else [Entry(event.type, data)]


def _order(event: Entry, last: Entry | None) -> list[Entry]:
    order = event.data
    if order.get("conditional") and not (order["firm_quantity"] or (last and last.data["firm_quantity"])):
        return []
    if order.get("conditional"):  # The rest of it is not firm.
        firm = {
            "quantity": order["filled_quantity"] + order["firm_quantity"],
            "leaves_quantity": order["firm_quantity"],
        }
        return [Entry(event.type, order | firm)]
    # An amendment that trades or ends the order at once has no event of its own.
    changed = last and any(name in last.data and order.get(name) != last.data[name] for name in TERMS)
    if last and changed and event.type not in ("order.amended", "order.reduced"):
        return [Entry("order.amended", last.data | {name: order.get(name) for name in TERMS}), event]
    return [event]


def _proposal(event: Entry, last: Entry | None) -> list[Entry]:
    match, proposal = event.data, event.data["proposal"]
    if proposal and proposal["mine"]:
        terms = {name: value for name, value in proposal.items() if name not in ("mine", "markers")}
        about = {name: match[name] for name in ("id", "symbol", "side")}
        return [Entry("proposal.made", about | terms | proposal.get("markers", {}))]
    if last and last.type == "proposal.made":
        return [Entry("proposal.ended", last.data | {"reason": event.type.removeprefix("match.")})]
    return []


def _firm_up(event: Entry, last: Entry | None) -> list[Entry]:
    """The client's firm-up of an IOI. The dealer's answer is an order."""
    ioi, firm_up = event.data, event.data.get("firm_up")
    if not firm_up or "recipients" in ioi:
        return []
    side = "buy" if ioi["side"] == "sell" else "sell"
    data = {"id": ioi["id"], "symbol": ioi["symbol"], "side": side, "dealer": ioi["dealer"], **firm_up}
    data["ioi"] = {name: ioi[name] for name in ("quantity", "limit", "peg", "liquidity")}
    if event.type == "ioi.firming":
        return [Entry("firm_up.made", data)]
    return [Entry("firm_up.ended", data | {"reason": ioi["reason"] or ioi["status"]})]
