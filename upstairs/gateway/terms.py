"""FIX's fields as the API's, and the API's as FIX's."""

import re
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import Any

from trading.engine.orders import DARK
from upstairs.gateway import markers
from upstairs.gateway.tags import Tag
from upstairs.gateway.wire import Fields
from venue.instruments.models import by_identifier
from venue.markers.rules import NAMES as MARKERS
from venue.refusals import Invalid

Terms = dict[str, Any]

_WHAT = {Tag.Symbol: "symbol", Tag.Side: "side"}
ORDER = _WHAT | {
    Tag.OrderQty: "quantity",
    Tag.Price: "price",
    Tag.StopPx: "stop_price",
    Tag.TimeInForce: "time_in_force",
    Tag.ExpireTime: "expires_at",
    Tag.MaxFloor: "display_quantity",
    Tag.MinQty: "min_quantity",
    Tag.LongLife: "long_life",
    Tag.Anonymous: "anonymous",
    Tag.Jitney: "jitney",
    Tag.NoTradeFeat: "self_trade_mode",
    Tag.NoTradeKey: "self_trade_key",
    Tag.Conditional: "conditional",
    Tag.MeetsConditionals: "meets_conditionals",
    Tag.OrderOrigin: "origin",
    Tag.OneWayInvite: "invite",
    Tag.ImbalanceOnly: "imbalance_only",
}
INDICATION = _WHAT | {
    Tag.IOIQty: "quantity",
    Tag.Price: "limit",
    Tag.MinQty: "tolerance",
    Tag.PlacedAwayQty: "placed_away",
    Tag.InPool: "in_pool",
    Tag.IOIBox: "ioi",
}
IOI = _WHAT | {
    Tag.IOIQty: "quantity",
    Tag.Price: "limit",
    Tag.ExecInst: "peg",
    Tag.LiquidityClass: "liquidity",
    Tag.Text: "note",
    Tag.ValidUntilTime: "expires_at",
    Tag.NoRoutingIDs: "recipients",
}
FIRM_UP = {Tag.OrderQty: "quantity", Tag.Price: "limit", Tag.ExecInst: "peg"}
TI_BOOK = "targeted_invitation"
TARGETED_INVITATION = {
    Tag.IOIQty: "quantity",
    Tag.Price: "limit",
    Tag.MinQty: "min_quantity",
    Tag.LookBack: "look_back",
    Tag.MaxRecipients: "max_recipients",
    Tag.MinutesInForce: "minutes_in_force",
    Tag.RecipientPriority: "priority",
    Tag.OnlyRecipients: "only",
    Tag.CancelWhenDismissed: "cancel_when_dismissed",
}
RELATIVE_SIZES = ("S", "M", "L")
AMENDABLE = {
    "order": ("quantity", "price", "display_quantity", *MARKERS),
    "indication": ("quantity", "limit", "tolerance", "placed_away", "in_pool", "ioi", "broker", *MARKERS),
    "ioi": (),
}


def invalid(tag: Tag, fault: str, *, code: str = "invalid", rule: str | None = None) -> Invalid:
    return Invalid(code, f"{tag.name} ({tag}) {fault}.", rule=rule)


def named(body: Fields, names: dict[Tag, str]) -> Terms:
    return {name: body[tag] for tag, name in names.items() if body.get(tag) is not None}


def _cleared(body: Fields, names: dict[Tag, str]) -> Terms:
    """What a replace sets to none with a zero. FIX has no null, and a field that is left out is kept."""
    return {name: None for tag, name in names.items() if tag in body and body[tag] is None}


def check_only(body: Fields, allowed: Iterable[Tag], subject: str) -> None:
    if stray := next((tag for tag in body if tag not in allowed and body[tag] is not None), None):
        raise invalid(stray, f"is not for {subject}", code="unknown_field")


def subject_of(body: Fields) -> Terms:
    return named(body, _WHAT)


def of_order(body: Fields, *, from_desk: bool = True) -> Terms:
    """An order's type is spelt out in FIX and implied in the API, so the two must agree."""
    terms, kind = named(body, ORDER) | markers.terms_in(body), body[Tag.OrdType]
    needs = {Tag.StopPx: kind in ("stop", "stop_limit"), Tag.ExecInst: kind == "pegged"}
    if kind != "pegged":
        needs[Tag.Price] = kind in ("limit", "stop_limit")
    for tag, needed in needs.items():
        if needed != (body.get(tag) is not None):
            fault = f"is {'needed' if needed else 'not'} for a {kind.replace('_', ' ')} order"
            raise invalid(tag, fault, code="required" if needed else "conflicting_options")
    if kind == "pegged":
        if body[Tag.ExecInst] != "mid":
            raise invalid(Tag.ExecInst, "must be M: an order can only be pegged to the mid")
        terms["book"] = "mid"
    if terms.get("time_in_force") == "close":
        if kind == "pegged":
            raise invalid(Tag.TimeInForce, "cannot be the close for a mid order", code="conflicting_options")
        terms |= {"book": "cross", "time_in_force": "day"}
    if body.get(Tag.Undisplayed):
        if Decimal(terms.get("display_quantity", DARK)) != DARK:
            raise invalid(Tag.MaxFloor, "is not for an undisplayed order", code="conflicting_options")
        if kind != "pegged":  # A mid order is never displayed anyway.
            terms["display_quantity"] = DARK
    if "jitney" in terms:
        if not re.fullmatch("[YN]|[0-9]{1,3}", terms["jitney"]):
            raise invalid(Tag.Jitney, "must be Y, N or a broker number")
        terms["jitney"] = terms["jitney"] != "N"
    if body.get(Tag.NoTradingSessions):
        raise invalid(Tag.NoTradingSessions, "must be 0: TimeInForce says when an order trades")
    if from_desk:  # From anybody else, the parties are the sender's own record.
        terms |= _customer_in(body)
    return terms


def _customer_in(body: Fields) -> Terms:
    parties = body.get(Tag.NoPartyIDs, ())
    clients = {party[Tag.PartyID] for party in parties if party.get(Tag.PartyRole) == "client"}
    clients |= {body[Tag.ClientID]} if Tag.ClientID in body else set()
    if len(clients) > 1:
        raise invalid(Tag.NoPartyIDs, "can name only one customer of the desk, in role 3 or in tag 109")
    return {"customer": clients.pop()} if clients else {}


def of_amendment(body: Fields, order: Terms, *, from_desk: bool = True) -> Terms:
    """A replace repeats the whole order. What cannot be amended must be as it was."""
    terms, cleared = of_order(body, from_desk=from_desk), _cleared(body, ORDER)
    terms |= markers.terms_in(body, replacing=order.get("short", False))
    if body[Tag.OrdType] != _type_of(order):
        raise invalid(Tag.OrdType, "cannot change", code="not_amendable")
    if "book" in terms or "time_in_force" in terms:
        terms.setdefault("book", "lit" if order["book"] == "cross" else order["book"])
    if order["note"] and not order["long_life"]:  # L12: it may have been asked for in vain.
        terms.pop("long_life", None)
    check_same(cleared, order)
    return changes_in(terms, order, "order")


def of_ioi_message(body: Fields, thing: str) -> Terms:
    """A 35=6 is an indication from an institution, and a directed IOI from anybody else."""
    names = INDICATION if thing == "indication" else IOI
    action = body[Tag.IOITransType]
    terms = named(body, names) | markers.terms_in(body, replacing=action == "amend")
    if action == "cancel":
        return subject_of(body)
    about = (Tag.IOIID, Tag.IOITransType, Tag.IOIRefID, Tag.SecurityType, Tag.TransactTime, Tag.Text)
    check_only(body, (*names, *about, *markers.TAGS), f"an {thing.replace('ioi', 'IOI')}")
    if (thing, action) == ("ioi", "amend"):
        advice = "cancel it with 28=C, and send another with 28=N"
        raise invalid(Tag.IOITransType, f"cannot be R for an IOI: {advice}")
    if terms.get("quantity") in RELATIVE_SIZES:
        raise invalid(Tag.IOIQty, "cannot be S, M or L: send the number of shares, or the face value")
    if "recipients" in terms:
        terms["recipients"] = [entry[Tag.RoutingID] for entry in terms["recipients"]]
    if (thing, action) == ("ioi", "new") and "liquidity" not in terms:
        raise invalid(Tag.LiquidityClass, "must be given", code="required", rule="D3")
    return terms | _cleared(body, names) if action == "amend" else terms


def changes_in(terms: Terms, view: Terms, thing: str) -> Terms:
    check_same({name: value for name, value in terms.items() if name not in AMENDABLE[thing]}, view)
    return {name: value for name, value in terms.items() if name in AMENDABLE[thing]}


def check_same(terms: Terms, view: Terms) -> None:
    for name, value in terms.items():
        if not _is_same(name, value, view.get("trader" if name == "customer" else name)):
            raise Invalid("not_amendable", f"{name}: This is not as it was, and cannot change.", field=name)


def check_markers(body: Fields, indication: Terms) -> None:
    """A proposal, an acceptance or a TI has its indication's markers. It may repeat them, but not differ."""
    for name, value in markers.terms_in(body).items():
        if (value or None) != (indication.get(name) or None):
            raise Invalid("not_amendable", f"{name}: Change this on the indication first.", field=name)


def _is_same(name: str, given: Any, held: Any) -> bool:
    if given == held or held is None or given is None:
        return given == held
    if name == "symbol":
        return any(each.symbol == held for each in by_identifier([given]).values())
    if name == "expires_at":
        return given == datetime.fromisoformat(held)
    return name in ("stop_price", "min_quantity") and Decimal(given) == Decimal(held)


def fields_of(thing: str, view: Terms) -> Fields:
    """What an execution report repeats of its subject."""
    if thing == "order":
        fields = {tag: view[name] for tag, name in ORDER.items() if view.get(name, False) is not False}
        fields |= {Tag.OrdType: _type_of(view), Tag.Book: view["book"], Tag.Text: view["note"]}
        if view["book"] == "mid":
            fields[Tag.ExecInst] = "mid"
        if view["book"] == "cross":
            fields[Tag.TimeInForce] = "close"
        if view["display_quantity"] == DARK:
            fields[Tag.Undisplayed] = True
        if view.get("conditional"):
            fields[Tag.FirmQty] = view["firm_quantity"]
        return fields | markers.fields_of(view)
    names = INDICATION if thing == "indication" else IOI
    fields = {tag: view[name] for tag, name in names.items() if name not in ("recipients", "note")}
    fields[Tag.OrderQty], fields[Tag.ExpireTime] = (
        fields.pop(Tag.IOIQty),
        fields.pop(Tag.ValidUntilTime, None),
    )
    return fields | {Tag.Book: thing} | markers.fields_of(view)


def party(role: str, name: str) -> Fields:
    return {Tag.NoPartyIDs: [{Tag.PartyID: name, Tag.PartyIDSource: "proprietary", Tag.PartyRole: role}]}


def _type_of(order: Terms) -> str:
    if order["book"] == "mid":
        return "pegged"
    if order["stop_price"]:
        return "stop_limit" if order["price"] else "stop"
    return "limit" if order["price"] else "market"
