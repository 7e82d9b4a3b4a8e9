"""The book's day: the opening, the close, and what the feed's quotes do to it in between."""

from typing import Any

from django.db.models import QuerySet

from trading.ledger.ledger import ledger_of
from trading.orders.models import Order
from venue.calendars import sessions
from venue.core.transaction import Transaction, on
from venue.database.prepared import Prepared
from venue.instruments.models import Instrument
from venue.listings.commands import InstrumentChanged
from venue.listings.halts import Halted, Resumed
from venue.quotes.commands import AwayQuoteChanged


def _with_orders(events: list[Any], **having: Any) -> list[Instrument]:
    """Those of the events' instruments that have such an open order."""
    listed = {event.instrument.pk: event.instrument for event in events}
    orders = Order.objects.open().filter(instrument__among=list(listed), **having)
    return [listed[pk] for pk in sorted(set(orders.values_list("instrument", flat=True)))]


@on(sessions.Opened, Resumed)
def run_the_opening(tx: Transaction, events: list[Any]) -> None:
    """L10: run the auction at the open, and again after a halt (G8)."""
    for instrument in _with_orders(events, book="lit"):
        if sessions.is_trading(tx, instrument):
            with ledger_of(tx, instrument) as ledger:
                ledger.run_the_opening()


@on(Halted)
def await_the_reopening(tx: Transaction, events: list[Halted]) -> None:
    """G8: a ledger that finds its instrument halted takes the book out of the NBBO."""
    for instrument in _with_orders(events, book="lit"):
        with ledger_of(tx, instrument):
            pass


@on(sessions.Closed)
def end_day_orders(tx: Transaction, events: list[sessions.Closed]) -> None:
    """G7: day orders expire at the close, even inside a Long Life second (L16). The lit book's go first."""
    for instrument in _with_orders(events):
        keys = _day_orders(instrument.pk)
        with ledger_of(tx, instrument, closing=bool(keys)) as ledger:
            ledger.expire(keys)
        if ledger.book.index.orders:  # Good-till orders await the next opening.
            sessions.watch(tx, instrument)


@Prepared
def _day_orders(instrument: int) -> QuerySet[Order, int]:
    orders = Order.objects.day_orders().filter(instrument=instrument)
    return orders.order_by("book", "pk").values_list("pk", flat=True)


@Prepared
def _with_odd_lots(instruments: list[int]) -> QuerySet[Order, int]:
    booked = Order.objects.filter(instrument__among=instruments, odd__gt=0)
    return booked.order_by("instrument").values_list("instrument", flat=True).distinct()


@on(AwayQuoteChanged, InstrumentChanged)
def fill_booked_odd_lots(tx: Transaction, events: list[Any]) -> None:
    """L19: fill the booked odd lots that a new quote has made tradeable."""
    changed = {event.instrument.pk: event.instrument for event in events}
    for pk in _with_odd_lots(list(changed)):
        with ledger_of(tx, changed[pk]) as ledger:
            ledger.record(ledger.book.look_again)
