"""G9: counts each member's open and executed notional."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q, Sum
from django.utils.timezone import localdate

from venue.core import storage
from venue.core.transaction import Reader, Transaction, on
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


def stored_use(member: int, now: datetime) -> list[Use]:
    totals = (
        Exposure.objects.filter(Q(day=localdate(now)) | Q(open__gt=0), member=member)
        .values_list("broker", "instrument__currency")
        .annotate(Sum("open"), today=Sum("executed", filter=Q(day=localdate(now)), default=0))
    )
    return [Use(*row) for row in totals]


def in_cad(reader: Reader, controls: RiskControls, use: Iterable[Use]) -> tuple[Decimal, Decimal]:
    """The open and the executed notional that count against these controls."""
    rates = reader.read(ExchangeRate.table)
    counted = [each for each in use if controls.own or each.broker == controls.set_by_id]
    return (
        sum((each.open * rates.get(each.currency, ZERO) for each in counted), ZERO),
        sum((each.executed * rates.get(each.currency, ZERO) for each in counted), ZERO),
    )


@dataclass(frozen=True)
class _Counted:
    pass


class Meter:
    """One command's changes, written together when it settles."""

    def __init__(self, tx: Transaction) -> None:
        self.tx = tx
        self.unwritten: dict[tuple[Account, Instrument], list[Decimal]] = defaultdict(lambda: [ZERO, ZERO])
        self.stored: dict[int, list[Use]] = {}

    def use_of(self, member: int) -> list[Use]:
        if member not in self.stored:
            self.stored[member] = stored_use(member, self.tx.now)
        return self.stored[member] + [
            Use(account.broker or NO_BROKER, instrument.currency, *values)
            for (account, instrument), values in self.unwritten.items()
            if account.member == member
        ]

    def write(self) -> None:
        totals: dict[tuple[int, int, int], list[Decimal]] = {
            (account.member, instrument.pk, account.broker or NO_BROKER): values
            for (account, instrument), values in self.unwritten.items()
        }
        storage.add_exposure([(*key, *values) for key, values in totals.items()], localdate(self.tx.now))
        self.unwritten.clear()
        self.stored.clear()


def count(
    tx: Transaction,
    account: Account,
    instrument: Instrument,
    *,
    open: Decimal = ZERO,
    executed: Decimal = ZERO,
) -> None:
    """Add to an account's use, or take from it. Values are quantity × price."""
    if open or executed:
        meter = tx.once(Meter)
        if not meter.unwritten:
            tx.publish(_Counted())
        values = meter.unwritten[account, instrument]
        values[0] += notional(instrument.kind, 1, open)
        values[1] += notional(instrument.kind, 1, executed)


@on(_Counted)
def _write(tx: Transaction, _: list[_Counted]) -> None:
    tx.once(Meter).write()
