"""Mark-outs: where the mid went after a member traded, or backed away. They show who is informed."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.timezone import localdate

from venue.alerts.detectors import grouped
from venue.alerts.rules import basis_points
from venue.instruments.models import ExchangeRate, Instrument
from venue.instruments.rules import notional
from venue.members.models import User
from venue.money import Side
from venue.quotes.history import nbbo_at, nbbo_between

HORIZONS = {"1s": timedelta(seconds=1), "1m": timedelta(minutes=1), "10m": timedelta(minutes=10)}
FEW = 10  # For more moments than this in one instrument and day, it is quicker to read every change.


class Fade(NamedTuple):
    """A member was asked to be firm, and was not."""

    trader: User
    instrument: Instrument
    side: str
    quantity: int
    at: datetime  # When it was asked.
    mechanism: str
    uid: str


class Moment(NamedTuple):
    """A fill; or a fade, which has no price and is marked from the mid of its time."""

    member: str
    mechanism: str
    instrument: Instrument
    side: str
    quantity: int
    at: datetime
    price: Decimal | None = None

    @classmethod
    def of_fill(cls, member: str, side: str, trade: Any) -> "Moment":
        return cls(member, trade.source, trade.instrument, side, trade.quantity, trade.at, trade.price)

    @classmethod
    def of_fade(cls, fade: Fade) -> "Moment":
        return cls(
            str(fade.trader.member), fade.mechanism, fade.instrument, fade.side, fade.quantity, fade.at
        )


@dataclass
class MarkOut:
    """Positive if the mid moved the member's way. For a fade, negative is a loss that it avoided."""

    measured: int = 0  # Those whose horizon has passed, with a mid at its end.
    cad: Decimal = Decimal(0)
    _weight: Decimal = Decimal(0)
    _weighted: Decimal = Decimal(0)

    def add(self, moved_bp: Decimal, value_in_cad: Decimal) -> None:
        self.measured += 1
        self.cad += value_in_cad * moved_bp / 10_000
        self._weight += value_in_cad
        self._weighted += value_in_cad * moved_bp

    @property
    def bp(self) -> Decimal | None:
        """The mean, weighted by notional."""
        return self._weighted / self._weight if self._weight else None


@dataclass
class Row:
    member: str
    mechanism: str
    event: str  # `fill` or `fade`.
    count: int
    quantity: int
    after: dict[str, MarkOut]


def mark_outs(moments: Iterable[Moment], now: datetime) -> list[Row]:
    """By member, mechanism and event. What is in a currency with no rate is counted, but not measured."""
    rates, rows = ExchangeRate.table(), dict[tuple[str, str, str], Row]()
    for moment, price, mids in measure(moments, now):
        key = (moment.member, moment.mechanism, "fill" if moment.price else "fade")
        row = rows.setdefault(key, Row(*key, 0, 0, {name: MarkOut() for name in HORIZONS}))
        row.count, row.quantity = row.count + 1, row.quantity + moment.quantity
        if price and (rate := rates.get(moment.instrument.currency)):
            value = notional(moment.instrument.kind, moment.quantity, price) * rate
            for name, mid in mids.items():
                row.after[name].add(basis_points(mid, price) * (1 if moment.side == Side.BUY else -1), value)
    return [rows[key] for key in sorted(rows)]


def measure(
    moments: Iterable[Moment], now: datetime
) -> Iterator[tuple[Moment, Decimal | None, dict[str, Decimal]]]:
    """Each moment, its price, and the mid at each horizon that has passed."""
    for (instrument, _), theirs in grouped(
        moments, lambda each: (each.instrument.pk, localdate(each.at))
    ).items():
        mid_at = _mids(instrument, [each.at for each in theirs])
        for moment in theirs:
            ends = {name: moment.at + horizon for name, horizon in HORIZONS.items()}
            mids = {name: mid for name, end in ends.items() if end <= now and (mid := mid_at(end))}
            yield moment, moment.price or mid_at(moment.at), mids


def _mids(instrument: int, times: Sequence[datetime]) -> Callable[[datetime], Decimal | None]:
    if len(times) <= FEW:
        return lambda at: nbbo_at(instrument, at).mid
    changes = nbbo_between(instrument, min(times), max(times) + max(HORIZONS.values()))
    return lambda at: changes[bisect_right(changes, at, key=lambda change: change[0]) - 1][1].mid
