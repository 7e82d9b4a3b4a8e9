"""G9: counts each member's open and executed notional."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet, Sum
from django.utils.timezone import localdate

from venue.core import journal, storage
from venue.core.reference import Reader
from venue.core.transaction import Transaction, on
from venue.database.prepared import Prepared
from venue.instruments.models import ExchangeRate, Instrument
from venue.instruments.rules import notional
from venue.risk.models import NO_BROKER, Exposure, RiskControls
from venue.risk.rules import Account

ZERO = Decimal(0)


class Use(NamedTuple):
    broker: int
    currency: str
    open: Decimal
    executed: Decimal
    orders: int


@Prepared
def _totals(member: int, today: date) -> QuerySet[Exposure, Any]:
    return (
        Exposure.objects.filter(Q(day=today) | Q(open__gt=0) | Q(orders__gt=0), member=member)
        .values_list("broker", "instrument__currency")
        .annotate(Sum("open"), today=Sum("executed", filter=Q(day=today), default=0), count=Sum("orders"))
    )


@Prepared
def _open_orders(member: int) -> QuerySet[Exposure, int]:
    rows = Exposure.objects.filter(member=member, orders__gt=0).values("member")
    return rows.annotate(count=Sum("orders")).values_list("count", flat=True)


def stored_use(member: int, now: datetime) -> list[Use]:
    return [Use(*row) for row in _totals(member, localdate(now))]


def in_cad(
    reader: Reader, controls: RiskControls, use: Iterable[Use], *, unseen_too: bool = True
) -> tuple[Decimal, Decimal]:
    """The open and the executed notional that count against these controls.

    R3: what a sponsor only clears is unseen by it while it is open.
    """
    rates, still_open, executed = reader.read(ExchangeRate.table), ZERO, ZERO
    for each in use:
        if controls.counts(each.broker):
            rate = rates.get(each.currency, ZERO)
            executed += each.executed * rate
            if unseen_too or controls.own or each.broker > 0:
                still_open += each.open * rate
    return still_open, executed


@dataclass(frozen=True)
class _ExposureChanged:
    pass


class ExposureTracker:
    """One command's changes, written together when its events are dispatched."""

    def __init__(self, tx: Transaction) -> None:
        self.tx = tx
        self.unwritten: dict[tuple[Account, Instrument], list[Any]] = defaultdict(lambda: [ZERO, ZERO, 0])
        self.more_orders = Counter[int]()
        self.stored: dict[int, list[Any]] = {}  # Each member's `Use`s, as plain rows.
        self.stored_orders: dict[int, list[int]] = {}

    def has_loaded(self, member: int) -> bool:
        return member in self.stored or member in self.stored_orders

    def load(self, member: int, *, notional_too: bool) -> None:
        """It can be fetched `together` with the member's lock. The orders alone are quicker to count."""
        if notional_too:
            self.stored[member] = _totals(member, localdate(self.tx.now))
        else:
            self.stored_orders[member] = _open_orders(member)

    def open_orders_of(self, member: int) -> int:
        """Once it is loaded."""
        stored = (
            (row[-1] for row in self.stored[member]) if member in self.stored else self.stored_orders[member]
        )
        return sum(stored) + self.more_orders[member]

    def use_of(self, member: int) -> list[Use]:
        if member not in self.stored:
            self.load(member, notional_too=True)
        return [Use(*row) for row in self.stored[member]] + [
            Use(account.broker or NO_BROKER, instrument.currency, *values)
            for (account, instrument), values in self.unwritten.items()
            if account.member == member
        ]

    def write(self) -> None:
        rows = [
            {"member_id": member, "instrument_id": instrument.pk, "broker": broker or NO_BROKER}
            | dict(zip(Use._fields[2:], values, strict=True), day=localdate(self.tx.now))
            for ((member, broker), instrument), values in self.unwritten.items()
        ]
        if rows:
            self.tx.writes.add(Exposure, partial(storage.add_exposure, journal.canonical(rows)))
        self.unwritten.clear()
        self.more_orders.clear()
        self.stored.clear()
        self.stored_orders.clear()


def count(
    tx: Transaction,
    account: Account,
    instrument: Instrument,
    *,
    open: Decimal = ZERO,
    executed: Decimal = ZERO,
    orders: int = 0,
) -> None:
    """Add to an account's use, or take from it. Values are quantity × price."""
    if open or executed or orders:
        tracker = tx.once(ExposureTracker)
        if not tracker.unwritten:
            tx.publish(_ExposureChanged())
        values = tracker.unwritten[account, instrument]
        if open:
            values[0] += notional(instrument.kind, 1, open)
        if executed:
            values[1] += notional(instrument.kind, 1, executed)
        values[2] += orders
        tracker.more_orders[account.member] += orders


@on(_ExposureChanged)
def write_exposure(tx: Transaction, _: list[_ExposureChanged]) -> None:
    tx.once(ExposureTracker).write()
