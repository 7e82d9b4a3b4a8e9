"""Sends each order command to its book."""

from typing import Any

from trading.book import commands as lit
from trading.cross import commands as cross
from trading.engine.orders import IMMEDIATE
from trading.ledger.entry import check_open
from trading.ledger.ledger import Ledger, ledger_of
from trading.mid import commands as mid
from trading.mid.rules import check_not_for_mid
from trading.orders.models import Order
from trading.orders.requests import AmendRequest, OrderRequest
from venue.core.transaction import Transaction, on
from venue.members.models import User
from venue.risk.checks import check_open_order_count
from venue.risk.commands import KillSwitchPulled, KillSwitchSweep, schedule_sweep
from venue.thirty_seconds import read_prices

PRICES = ("price", "stop_price")
BOOKS: dict[str, Any] = {"lit": lit, "mid": mid, "cross": cross}


def enter(ledger: Ledger, trader: User, terms: OrderRequest) -> Order:
    if terms["book"] != "mid":
        check_not_for_mid(terms)
    if terms["time_in_force"] not in IMMEDIATE:
        check_open_order_count(ledger.tx, trader.member_id)
    return BOOKS[terms["book"]].enter(ledger, trader, read_prices(terms, PRICES, ledger.instrument))


def amend(ledger: Ledger, order: Order, changes: AmendRequest) -> None:
    check_open(order)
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


@on(KillSwitchPulled)
def sweep_stopped_members(tx: Transaction, events: list[KillSwitchPulled]) -> None:
    theirs = Order.objects.open().filter(member__in=[event.member for event in events])
    schedule_sweep(tx, theirs.values_list("instrument", flat=True))


@on(KillSwitchSweep)
def cancel_for_kill_switch(tx: Transaction, events: list[KillSwitchSweep]) -> None:
    """G9: the kill switch cancels at once, even inside a Long Life second (L16)."""
    for event in events:
        if theirs := Order.objects.open().filter(instrument=event.instrument, member__stopped=True):
            with ledger_of(tx, event.instrument) as ledger:
                ledger.cancel(sorted(theirs, key=lambda order: order.number), "kill_switch")
