"""One book, for one command: turns the engine's outcomes into rows, trades and events, written in bulk."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from typing import Any, cast

from django.db.models import QuerySet
from more_itertools import sliced

from trading.engine.orders import Booked, Cancelled, Conditions, Outcome, Reduced, Traded, Triggered
from trading.engine.prices import from_units, optional_units, tick_in_units, to_units
from trading.ledger import cache
from trading.ledger.models import BookState, OddLotMarket
from trading.ledger.permissions import OrderPermissions, to_nbbo
from trading.orders.models import Order, OrderStatus
from trading.orders.rules import LONG_LIFE_RESTS_FOR
from trading.orders.visible import OrderView
from trading.trades.commands import Party, TradeRecorder
from venue.calendars import sessions
from venue.calendars.rules import local_midnight
from venue.core import storage
from venue.core.deadlines import Timer
from venue.core.transaction import Transaction
from venue.database.orm_internals import attach
from venue.database.prepared import Prepared, many, together
from venue.instruments.models import Instrument
from venue.members.models import User, user_with_key
from venue.members.rules import Role
from venue.protections import Protections
from venue.quotes import nbbo
from venue.quotes.commands import NbboMoved, set_displayed
from venue.quotes.models import Quote
from venue.quotes.rules import Nbbo
from venue.records import new_uid
from venue.refusals import Refused
from venue.risk import checks, exposure
from venue.risk.gate import Gate
from venue.risk.rules import WHY_CANCELLED

EXPIRIES = ("close", "expiry")
ENDED_BY_THE_CLOSE = (
    *("status", "reason", "note", "ended_at"),
    *("lots", "odd", "shown", "firm_quantity", "requests", "firm_up_by"),
)


@dataclass(frozen=True)
class MidOrdersChanged:
    instrument: Instrument


@dataclass(frozen=True)
class CancelledWhileInvited:
    """M5: a conditional, in its window."""

    order: Order


@Prepared
def _state_of(instrument: int) -> QuerySet[BookState]:
    return BookState.objects.filter(instrument=instrument)


@Prepared
def _numbered(instrument: int, number: int) -> QuerySet[Order]:
    return Order.objects.filter(instrument=instrument, number=number).select_related(None)


@Prepared
def _with_keys(keys: list[int]) -> QuerySet[Order]:
    return Order.objects.filter(pk__among=keys).select_related(None)


def _user_of_maker(member: int) -> User | None:
    users = User.objects.filter(member=member, member__stopped=False, is_active=True)
    return min(users.order_by("pk"), key=lambda user: user.role != Role.TRADER, default=None)


def _odd_lot_markets() -> dict[int, OddLotMarket]:
    return OddLotMarket.objects.in_bulk()


class Ledger:
    def __init__(self, tx: Transaction, instrument: Instrument, *, closing: bool = False) -> None:
        """One that is `closing` has only the good-till orders in its book, and must `expire` the rest."""
        self.tx, self.instrument = tx, instrument
        with together():
            states, quotes = _state_of(instrument.pk), nbbo.quotes_of([instrument.pk])
        self.state = states[0] if states else BookState(instrument=instrument)
        self.book = (cache.take_overnight if closing else cache.take)(instrument, self.state)
        self.session = sessions.session_of(tx, instrument)
        self.continuous = self.session.opens_at <= tx.now and not (
            self.state.awaits_opening or instrument.halted
        )
        self.recorder = TradeRecorder(tx, instrument)
        self.rows: dict[int, Order] = {}
        self._changed: dict[int, Order] = {}
        self._counted: dict[int, Decimal] = {}
        self._open: set[int] = set()
        self._deadlines: list[tuple[Timer[Order], Order, datetime]] = []
        self._written, self._was_empty = False, not self.book.index.orders
        self._last_told: tuple[int, dict[str, Any]] = (0, {})
        self.mid_orders_told: list[Order] = []
        self.quote = quotes[0] if quotes else Quote(instrument=instrument)
        attach(self.quote, instrument=instrument)
        self.book.conditions = self._conditions()
        self._fair_before = self._fair_prices()
        self.gate = Gate(tx, instrument, self.quote)
        self.permissions = OrderPermissions(self.gate, self.rows_of, self._counted, self.market_maker)

    @property
    def market_maker(self) -> User | None:
        """The user who is given the market maker's fills: its first trader, else its supervisor."""
        member = self.instrument.market_maker_id
        return self.tx.read(_user_of_maker, member) if member else None

    @property
    def nbbo(self) -> Nbbo:
        """G5: with the book as this command has left it so far."""
        stale = nbbo.is_stale(self.tx, self.quote, self.tx.now)
        return Nbbo(feed_is_silent=True) if stale else to_nbbo(*self._nbbo_now())

    def nbbo_for(self, buyer: int | None, seller: int | None) -> Nbbo:
        """S1: what a trade between these members is priced from. It must still be within the NBBO."""
        best = self.nbbo
        if not (best.good and self.continuous and self.book.conditions.fair_prices):
            return best
        return to_nbbo(*self.book.nbbo_for(buyer, seller))

    def makers_of_the_nbbo(self) -> tuple[int | None, int | None]:
        """S1: the buyer whose offer alone is the best, and the seller whose bid alone is, if any."""
        if not self.book.conditions.fair_prices:
            return None, None
        offer, bid = (self.book.index.first_at_best(buying) for buying in (False, True))
        buyer, seller = (cast(int, order.owner) if order else None for order in (offer, bid))
        best, fair = self.nbbo, self.nbbo_for(buyer, seller)
        return buyer if fair.ask != best.ask else None, seller if fair.bid != best.bid else None

    def track(self, rows: Iterable[Order]) -> list[Order]:
        """Returns the ledger's own object for each order, so that one loaded twice is changed only once."""
        tracked = [self.rows.setdefault(row.number, row) for row in rows]
        for row in tracked:
            if row.number not in self._counted:
                self._counted[row.number] = row.open_value
                if row.open:
                    self._open.add(row.number)
        return tracked

    def load(self, rows: QuerySet[Order]) -> list[Order]:
        """Like `track`, for thousands."""
        return self.track(self._completed(many(rows.select_related(None))))

    def _completed(self, rows: list[Order]) -> list[Order]:
        for row in rows:
            attach(row, instrument=self.instrument, trader=self.tx.read(user_with_key, row.trader_id))
        return rows

    def rows_of(self, numbers: list[int]) -> list[Order]:
        missing = [number for number in numbers if number not in self.rows]
        if len(missing) == 1:
            self.track(self._completed(_numbered(self.instrument.pk, *missing)))
        elif missing:
            self.load(Order.objects.filter(instrument=self.instrument, number__among=missing))
        return [self.rows[number] for number in numbers]

    def check_firm(self, row: Order, leaves: int, price: Decimal | None) -> Decimal | None:
        """G8, G9: before an order, new or amended, is firm for this much. Returns its `valued_at`."""
        checks.admit(self.tx, row.member_id, self.instrument)
        return self.gate.check_entry(self.permissions.commitment_of(row, leaves), price)

    def add(self, row: Order) -> None:
        self._number(row)
        self.tell(row, "order.accepted")
        self.record(lambda: self.book.enter(cache.to_core(row, time_alone=self.book.index.time_alone)))

    def cancel(self, rows: Iterable[Order], reason: str) -> None:
        """Cancel at once, even inside a Long Life second."""
        tracked = self.track(rows)
        self.record(lambda: self.book.cancel([row.number for row in tracked if row.book == "lit"], reason))
        for row in tracked:
            if row.book != "lit":
                _mark_cancelled(row, reason)
                if row.firm_up_by:
                    self.tx.publish(CancelledWhileInvited(row))
                row.lots, row.firm_quantity, row.firm_up_by = 0, 0, None
                self.tell(row, f"order.{row.status}")

    def expire(self, keys: Sequence[int]) -> None:
        """G7: the close ends these day orders. Each part is written and forgotten before the next is read."""
        assert not self._changed
        for some in sliced(keys, storage.ROWS_PER_WRITE):
            rows = {row.pk: row for row in self._completed(_with_keys(list(some)))}
            for row in self.track(rows[pk] for pk in some):
                _mark_cancelled(row, "close")
                row.lots = row.odd = row.shown = row.firm_quantity = 0
                row.requests, row.firm_up_by = [], None
                self.tell(row, "order.expired")
            self.write(changed_only=ENDED_BY_THE_CLOSE)
            for kept in (self.rows, self._counted, self.mid_orders_told):
                kept.clear()

    def keep_outside_book(self, row: Order, event: str) -> None:
        """Closing and mid orders wait apart from the book, but in the same order of time."""
        if not row.number:
            self._number(row)
        row.ticket = row.ticket or self.book.next_queue_number()
        self.tell(row, event)

    def fill_outside_book(self, row: Order, quantity: int, price: Decimal) -> None:
        row.lots, row.filled_quantity = row.lots - quantity, row.filled_quantity + quantity
        row.filled_value += quantity * price
        if row.conditional:
            row.firm_quantity -= quantity
            row.firm_up_by = row.firm_up_by if row.firm_quantity else None
        if not row.lots:
            row.status = OrderStatus.FILLED
        self.tell(row, "order.partly_filled" if row.lots else "order.filled")

    def run_the_opening(self) -> None:
        """L10. Good-till orders have kept their time priority overnight."""
        reference, ticks = optional_units(self.gate.reference), tick_in_units(self.instrument.tick_at)
        self.book.conditions = replace(self.book.conditions, continuous=True)
        self.record(lambda: self.book.open(reference, ticks))
        self.continuous = True

    def tell(self, row: Order, event: str) -> None:
        number, is_open = row.number, row.open
        self._changed[number], row.ended_at = row, None if is_open else self.tx.now
        view = OrderView.of(row)
        self._last_told = number, view
        value = row.open_value
        for user_id in row.watchers:
            self.tx.tell(user_id, event, view)
        more, orders = value - self._counted[number], is_open - (number in self._open)
        exposure.count(self.tx, row.risk_account, self.instrument, open=more, orders=orders)
        self._counted[number] = value
        (self._open.add if is_open else self._open.discard)(number)
        if row.book == "mid":
            self.mid_orders_told.append(row)

    def save_quietly(self, row: Order) -> None:
        """For a change that its owner cannot see."""
        self._changed[row.number] = row

    def view_of(self, row: Order) -> dict[str, Any]:
        """The order as its owner sees it. The latest event may hold that already."""
        number, view = self._last_told
        return view if number == row.number else OrderView.of(row)

    def schedule(self, timer: Timer[Order], row: Order, *, at: datetime) -> None:
        self._changed[row.number] = row
        self._deadlines.append((timer, row, at))  # A new row has no key until it is written.

    def record(self, command: Callable[[], list[Outcome]], *, amended: Order | None = None) -> None:
        """Run a command of the engine, and tell each order's owner where it stands afterwards."""
        arrival = self._nbbo_now()
        self.book.permissions = self.permissions
        try:
            outcomes = command()
        finally:
            self.book.permissions = None  # The book outlives this command, in the cache.
            self.gate.uncounted.clear()
        touched = self.book.touched
        self.rows_of(list(touched))
        news = {amended.number: "order.amended"} if amended else {}
        for outcome in outcomes:
            match outcome:
                case Traded():
                    self._trade(outcome, arrival)
                    news |= dict.fromkeys(filter(None, (outcome.buy, outcome.sell)), "order.partly_filled")
                case Booked(number):
                    self.rows[number].booked_at = self.tx.now
                case Triggered(number):
                    self.rows[number].awaiting_stop = False
                    news[number] = "order.triggered"
                case Reduced(number, by):
                    self.rows[number].quantity -= by
                    news[number] = "order.reduced"
                case Cancelled(number, reason):
                    _mark_cancelled(self.rows[number], reason)
        for number, order in touched.items():
            row = self._changed[number] = self.rows[number]
            row.lots, row.odd, row.shown = order.lots, order.odd, order.shown if order.lots else 0
            row.ticket, row.shown_ticket = order.queue_number, order.shown_queue_number
            if not row.leaves_quantity:
                _end(row)
                row.odd_lot |= 0 < row.filled_quantity < self.instrument.lot  # L22: only its odd part traded.
                news[number] = f"order.{row.status}"
        for number, event in news.items():
            self.tell(self.rows[number], event)
        for outcome in outcomes:
            if type(outcome) is Booked and self.rows[outcome.order].long_life:
                self._hold_to_its_second(self.rows[outcome.order])

    def _hold_to_its_second(self, row: Order) -> None:
        """S5: an order that will expire within its second cannot have the priority that the second buys."""
        too_soon = row.open and row.expires_at and row.expires_at < self.tx.now + LONG_LIFE_RESTS_FOR
        if too_soon and self.continuous and self.tx.read(Protections.current).firm_is_firm:
            row.long_life, row.note = False, "Long Life has no effect: the order expires within its second."
            self.record(lambda: self.book.drop_long_life(row.number), amended=row)

    def write(self, *, changed_only: tuple[str, ...] = ()) -> None:
        """Save what has changed so far."""
        tx, state = self.tx, self.state
        awaits_opening = not self.continuous and bool(self.book.index.orders)
        if (rows := list(self._changed.values())) or awaits_opening != state.awaits_opening:
            state.awaits_opening = awaits_opening
            state.version, state.stamp, state.last_ticket = (
                state.version + 1,
                new_uid(),
                self.book.last_queue_number,
            )
            for row in rows:
                row.version = state.version
            if changed_only:
                tx.save_columns(rows, (*changed_only, "version"))
            else:
                tx.save_all(rows)
            tx.save(state)
            self.recorder.write()
            for timer, row, at in self._deadlines:
                tx.schedule(timer, row, at=at)
            if any(row.book == "mid" for row in rows):
                tx.publish(MidOrdersChanged(self.instrument))
                sessions.watch(tx, self.instrument)
            self._changed, self._deadlines, self._written = {}, [], True

    def close(self) -> None:
        tx, state = self.tx, self.state
        self.write()
        if self.book.index.orders and self._was_empty:
            sessions.watch(tx, self.instrument)
        # Outside continuous trading the book may be crossed, and nobody can trade with it.
        best = (
            self.book.index.best_displayed(buying) if self.continuous else None for buying in (True, False)
        )
        set_displayed(tx, self.quote, to_nbbo(*best))
        if self._fair_before != self._fair_prices() and self.nbbo.good:
            tx.publish(NbboMoved(self.instrument, self.nbbo, self.nbbo))
        tx.announce(self.instrument)
        if state.version:
            cache.put_back(self.book, state)

    def _fair_prices(self) -> Nbbo | None:
        """S1: the NBBO without those who make it, which can change while the NBBO itself does not."""
        makers = self.makers_of_the_nbbo()
        return self.nbbo_for(*makers) if any(makers) else None

    def abandon(self) -> None:
        """A refusal that came before any change need not cost a rebuild of the book."""
        if self.state.version and not (self._changed or self._written):
            cache.put_back(self.book, self.state)

    def _number(self, row: Order) -> None:
        self.state.last_order = row.number = self.state.last_order + 1
        self.rows[row.number], self._counted[row.number] = row, Decimal(0)

    def _nbbo_now(self) -> tuple[int | None, int | None]:
        return (
            self.book.nbbo()
            if self.continuous
            else (self.book.conditions.away_bid, self.book.conditions.away_ask)
        )

    def _conditions(self) -> Conditions:
        stale = nbbo.is_stale(self.tx, self.quote, self.tx.now)
        away = Nbbo() if stale else self.quote.away
        has_maker = self.market_maker is not None
        own = self.tx.read(_odd_lot_markets).get(self.instrument.pk) if has_maker else None
        if own and not (  # G15: only today's quote counts, and only from today's market maker.
            own.quoted_at
            and own.quoted_at >= local_midnight(self.tx.now)
            and own.quoted_by_id == self.instrument.market_maker_id
        ):
            own = None
        own_quote = (to_units(own.bid), to_units(own.ask)) if own and own.bid and own.ask else None
        odd_lots_fill = has_maker and (own_quote is not None or not stale)
        fair = self.tx.read(Protections.current).fair_prices
        return Conditions(
            self.continuous,
            optional_units(away.bid),
            optional_units(away.ask),
            odd_lots_fill,
            own_quote,
            fair,
        )

    def _trade(self, trade: Traded, arrival: tuple[int | None, int | None]) -> None:
        price, parties = from_units(trade.price), []
        for number in (trade.buy, trade.sell):
            if number is None:
                maker = self.market_maker
                assert maker is not None and maker.member is not None
                parties.append(Party(maker, broker_number=maker.member.broker_number))
            else:
                row = self.rows[number]
                row.filled_quantity += trade.quantity
                row.filled_value += trade.quantity * price
                parties.append(Party(row.trader, order=row, broker_number=row.broker_number))
        self.recorder.trade(
            *parties, quantity=trade.quantity, price=price, source=trade.source, nbbo=to_nbbo(*arrival)
        )


def _mark_cancelled(row: Order, reason: str) -> None:
    row.status = OrderStatus.EXPIRED if reason in EXPIRIES else OrderStatus.CANCELLED
    row.reason, row.note = reason, WHY_CANCELLED.get(reason, row.note)


def _end(row: Order) -> None:
    """Nothing is left of it. L14: a request that finds it filled is too late."""
    if row.open and row.filled_quantity < row.quantity:  # A Long Life cancel had already taken its odd part.
        row.status, row.reason = OrderStatus.CANCELLED, "too_late"
    elif row.open:
        row.status, row.reason = OrderStatus.FILLED, "too_late" if row.requests else ""
    row.requests = []


@contextmanager
def ledger_of(tx: Transaction, instrument: Instrument, *, closing: bool = False) -> Iterator[Ledger]:
    ledger = Ledger(tx, tx.locked(instrument), closing=closing)
    try:
        yield ledger
    except Refused:
        ledger.abandon()
        raise
    ledger.close()
