"""Sends each order command to its book."""

from typing import Any

from trading.book import commands as lit
from trading.cross import commands as cross
from trading.engine.orders import IMMEDIATE
from trading.indications.commands import check_live
from trading.indications.models import Indication
from trading.ledger.entry import check_open, marked
from trading.ledger.ledger import Ledger
from trading.mid import commands as mid
from trading.mid.rules import check_not_for_mid
from trading.orders.models import Order
from trading.orders.requests import AmendRequest, OrderRequest
from venue.bonds.yields import with_yield_as_price
from venue.members.models import User
from venue.refusals import Invalid, Refused
from venue.risk.checks import check_open_order_count
from venue.thirty_seconds import read_prices

PRICES = ("price", "stop_price")
BOOKS: dict[str, Any] = {"lit": lit, "mid": mid, "cross": cross}


def enter(ledger: Ledger, trader: User, terms: OrderRequest) -> Order:
    if terms["book"] != "mid":
        check_not_for_mid(terms)
    if terms["time_in_force"] not in IMMEDIATE:
        check_open_order_count(ledger.tx, trader.member_id)
    terms = _with_indication(ledger, trader, terms)
    terms = with_yield_as_price(terms, "price", ledger.instrument, terms["side"], ledger.tx.now)
    return BOOKS[terms["book"]].enter(ledger, trader, read_prices(terms, PRICES, ledger.instrument))


def _with_indication(ledger: Ledger, trader: User, terms: OrderRequest) -> OrderRequest:
    """M6: a request names its indication by id. G12: somebody else's is as one that does not exist."""
    if not isinstance(uid := terms.get("indication"), str):
        return terms
    indication = Indication.objects.filter(trader=trader, uid=uid).first()
    if indication is None:
        raise Invalid("no_indication", "You have no such indication.", rule="M6", field="indication")
    if (indication.instrument_id, indication.side) != (ledger.instrument.pk, terms["side"]):
        detail = f"That indication is to {indication.side} {indication.instrument}."
        raise Invalid("conflicting_options", detail, rule="M6", field="indication")
    check_live(indication)
    if not indication.working_quantity:
        raise Refused(
            "nothing_working", "The indication has nothing left working.", rule="M6", field="indication"
        )
    return {**terms, "indication": indication}


def amend(ledger: Ledger, order: Order, changes: AmendRequest) -> None:
    """R1: new markers take effect at once, and cost no priority, even in an order that is bound or firm."""
    check_open(order)
    changes = with_yield_as_price(changes, "price", ledger.instrument, order.side, ledger.tx.now).copy()
    markers = changes.pop("markers", None)
    with marked(ledger, order, markers):
        if markers and not changes:
            ledger.tell(order, "order.amended")
        else:
            BOOKS[order.book].amend(ledger, order, read_prices(changes, PRICES, ledger.instrument))


def cancel(ledger: Ledger, order: Order) -> None:
    if order.book == "cross":
        cross.cancel(ledger, order)
    else:
        lit.cancel(ledger, order)


def cancel_all(ledger: Ledger, orders: list[Order]) -> list[Order]:
    """Returns those that it cancelled, or queued a cancel for. C2: firm orders stay."""
    closing = [order for order in orders if order.book == "cross" and not cross.is_firm(ledger)]
    for order in closing:
        cross.cancel(ledger, order)
    resting = [order for order in orders if order.book != "cross"]
    lit.cancel(ledger, *resting)
    return resting + closing


def cancel_for_staff(ledger: Ledger, order: Order) -> None:
    """L16: never delayed, nor stopped by an order's being firm."""
    check_open(order)
    ledger.cancel([order], "staff")
