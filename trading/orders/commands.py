"""Sends each order command to its book."""

from typing import Any

from trading.book import commands as lit
from trading.book.ledger import Ledger
from trading.book.models import Order
from trading.cross import commands as cross
from venue.members.models import User
from venue.thirty_seconds import read_prices

PRICES = ("price", "stop_price")


def enter(ledger: Ledger, trader: User, terms: dict[str, Any]) -> Order:
    book = cross if terms["book"] == "cross" else lit
    return book.enter(ledger, trader, read_prices(terms, PRICES, ledger.instrument))


def amend(ledger: Ledger, order: Order, changes: dict[str, Any]) -> None:
    book = cross if order.book == "cross" else lit
    book.amend(ledger, order, read_prices(changes, PRICES, ledger.instrument))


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
    resting = [order for order in orders if order.book == "lit"]
    lit.cancel(ledger, *resting)
    return resting + closing


def cancel_for_staff(ledger: Ledger, order: Order) -> None:
    """L16: never delayed, nor stopped by an order's being firm."""
    lit.check_open(order)
    if order.book == "cross":
        ledger.end_parked(order, "staff")
    else:
        ledger.cancel([order], "staff")
