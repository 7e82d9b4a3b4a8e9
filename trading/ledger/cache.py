"""Each process's copy of each book. It is only used under the instrument's lock, so threads can share it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import cast

from django.db.models import QuerySet
from django.db.transaction import on_commit

from trading.engine import orders as core
from trading.engine.book import Book
from trading.engine.prices import optional_units
from trading.ledger.models import BookState
from trading.orders.models import Order
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.money import Side
from venue.records import new_uid


@dataclass
class _Copy:
    book: Book
    history: str
    version: int
    stamp: str
    committed: bool = False


_copies: dict[int, _Copy] = {}

# What `to_core` reads. Whole rows would make a book several times as slow to load.
_COLUMNS = (
    *("number", "side", "price", "lots", "odd", "time_in_force", "display_quantity", "min_quantity"),
    *("stop_price", "awaiting_stop", "long_life", "anonymous", "jitney", "broker_id", "member_id"),
    *("self_trade_key", "self_trade_mode", "shown", "ticket", "shown_ticket"),
)


def to_core(row: Order, *, time_alone: bool) -> core.Order:
    return core.Order(
        id=row.number,
        buying=row.side == Side.BUY,
        price=optional_units(row.price),
        lots=row.lots,
        odd=row.odd,
        time_in_force=row.time_in_force,
        display=row.display_quantity,
        minimum=row.min_quantity or 0,
        stop=optional_units(row.stop_price) if row.awaiting_stop else None,
        long_life=row.long_life,
        # L1, L3: treasuries, anonymous orders and jitneys get no broker preference.
        broker=None if time_alone or row.anonymous or row.jitney else row.broker_id,
        self_trade_key=(row.member_id, row.self_trade_key) if row.self_trade_key else None,
        self_trade_mode=row.self_trade_mode or core.SelfTradeMode.CANCEL_NEWEST,
        owner=row.member_id,
        shown=row.shown,
        queue_number=row.ticket,
        shown_queue_number=row.shown_ticket,
    )


def take(instrument: Instrument, state: BookState) -> Book:
    """The current book. It leaves the cache, so a command that fails half-way leaves no half-changed copy."""
    copy = _copies.pop(instrument.pk, None)
    if copy and copy.stamp == state.stamp:
        return copy.book
    rows = Order.objects.filter(instrument=instrument, book="lit")
    if copy and copy.committed and copy.history == state.history and copy.version < state.version:
        book, rows = copy.book, rows.filter(version__gt=copy.version)  # Another process has moved it on.
    else:
        book, rows = Book(time_alone=instrument.kind != Kind.EQUITY), rows.filter(status="open")
    return _restored(book, rows, state)


def take_overnight(instrument: Instrument, state: BookState) -> Book:
    """The book without its day orders. It starts a new history, so no process catches up on their ends."""
    _copies.pop(instrument.pk, None)
    state.history = new_uid()
    rows = Order.objects.open().filter(instrument=instrument, book="lit", time_in_force__in=core.OVERNIGHT)
    return _restored(Book(time_alone=instrument.kind != Kind.EQUITY), rows, state)


def _restored(book: Book, rows: QuerySet[Order], state: BookState) -> Book:
    stored = cast(Iterable[Order], rows.values_list(*_COLUMNS, named=True))
    book.index.restore(to_core(row, time_alone=book.index.time_alone) for row in stored)
    book.last_queue_number = state.last_ticket
    return book


def put_back(book: Book, state: BookState) -> None:
    """Cache the book before the commit. After a rollback its stamp matches nothing, so it is rebuilt."""
    _copies[state.instrument_id] = copy = _Copy(book, state.history, state.version, state.stamp)
    on_commit(lambda: setattr(copy, "committed", True))
