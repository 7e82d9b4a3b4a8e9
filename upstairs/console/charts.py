"""The market over a span of time, as the coordinates of an SVG."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import count, pairwise
from math import log10
from typing import Any, NamedTuple

from django.utils.timezone import localtime

from trading.trades.models import Trade, TradeStatus
from trading.trades.surveillance import close_before
from upstairs.formatting import price as with_separators
from venue.calendars.rules import local_midnight
from venue.instruments.models import Instrument
from venue.money import price_text
from venue.quotes.history import nbbo_between
from venue.quotes.rules import Nbbo

LEFT, RIGHT, TOP, BOTTOM = 12, 930, 46, 268  # Of the plot, in a picture of 1000 by 296.
BADGE = 22
MOST_BADGES = (RIGHT - LEFT) // BADGE
MOST_TRADES = 600  # The largest.
TIME_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400)
SHAPES = {
    "order": "M0 -6L6 5H-6Z",
    "cancel": "M-6 -4L-4 -6L0 -2L4 -6L6 -4L2 0L6 4L4 6L0 2L-4 6L-6 4L-2 0Z",
    "invitation": "M0 -7L7 0L0 7L-7 0Z",
    "firm-up": "M-5 -5H5V5H-5Z",
    "trade": "M-6 0A6 6 0 1 0 6 0A6 6 0 1 0 -6 0Z",
    "other": "M-3 0A3 3 0 1 0 3 0A3 3 0 1 0 -3 0Z",
}


class Mark(NamedTuple):
    """Something that happened. Without a price it is drawn on the mid."""

    at: datetime
    kind: str  # One of SHAPES.
    text: str
    price: Decimal | None = None
    number: int | None = None  # Its row in the table, for one that gets a badge.


def figure(price: Decimal | None) -> str:
    return with_separators(price_text(price) if price else None)


def quote_text(best: Nbbo) -> str:
    return f"{figure(best.bid)} / {figure(best.ask)}" if best.bid or best.ask else "none"


class Chart:
    def __init__(
        self, instrument: Instrument, start: datetime, end: datetime, marks: Sequence[Mark] = ()
    ) -> None:
        self.instrument, self.start, self.end, self._marks = instrument, start, end, marks
        self.quotes = nbbo_between(instrument.pk, start, end)
        trades = Trade.objects.filter(
            instrument=instrument,
            trading_day__range=(localtime(start).date(), localtime(end).date()),
            at__range=(start, end),
        )
        self._trades = list(trades.exclude(status=TradeStatus.BUSTED).order_by("-quantity")[:MOST_TRADES])
        quoted = (side for _, best in self.quotes for side in (best.bid, best.ask))
        prices = [*filter(None, (*quoted, *(each.price for each in (*self._trades, *marks))))]  # type: ignore[attr-defined]
        # With no quote, as in most bonds, a trade is seen against the previous close.
        is_quoted = any(best.bid or best.ask for _, best in self.quotes)
        self._close = close_before(instrument, localtime(start).date()) if prices and not is_quoted else None
        self.empty = not prices
        prices += [self._close] if self._close else []
        prices = prices or [instrument.previous_close or Decimal(100)]
        margin = max((max(prices) - min(prices)) / 8, 2 * instrument.tick_at(min(prices)))
        self.low, self.high = min(prices) - margin, max(prices) + margin

    def x(self, at: datetime) -> float:
        share = (at - self.start) / (self.end - self.start)
        return round(LEFT + (RIGHT - LEFT) * min(max(share, 0), 1), 1)

    def y(self, price: Decimal) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * float((price - self.low) / (self.high - self.low)), 1)

    @property
    def close(self) -> float | None:
        return self.y(self._close) if self._close else None

    def nbbo_at(self, at: datetime) -> Nbbo:
        return self.quotes[max(bisect_right(self.quotes, at, key=lambda change: change[0]) - 1, 0)][1]

    @property
    def nbbo(self) -> dict[str, str]:
        """Paths for the bid, the offer and the spread between them. A unit of width shows its last quote."""
        columns = {round(self.x(at)): best for at, best in self.quotes}
        paths, last = {"bid": "", "ask": "", "spread": ""}, Nbbo()
        for (x, best), (until, _) in pairwise([*columns.items(), (RIGHT, Nbbo())]):
            for side in ("bid", "ask"):
                if price := getattr(best, side):
                    y = self.y(price)
                    paths[side] += f"V{y}H{until}" if getattr(last, side) else f"M{x} {y}H{until}"
            if best.bid and best.ask:
                paths["spread"] += f"M{x} {self.y(best.bid)}H{until}V{self.y(best.ask)}H{x}Z"
            last = best
        return paths

    @property
    def trades(self) -> list[dict[str, Any]]:
        largest = self._trades[0].quantity if self._trades else 1
        return [
            {
                "x": self.x(each.at),
                "y": self.y(each.price),
                "radius": round(
                    1.5 + (7 if len(self._trades) < 25 else 4) * (each.quantity / largest) ** 0.5, 1
                ),
                "text": f"{localtime(each.at):%H:%M:%S}: {each.quantity:,} at {price_text(each.price)}",
            }
            for each in self._trades
        ]

    @cached_property
    def marks(self) -> list[dict[str, Any]]:
        """Badges stand in a row above the plot, moved apart where their moments are close."""
        numbered = [mark for mark in self._marks if mark.number][:MOST_BADGES]
        badges = dict(
            zip((m.number for m in numbered), _apart([self.x(m.at) for m in numbered]), strict=True)
        )
        drawn = []
        for mark in self._marks:
            price = mark.price or self.nbbo_at(mark.at).mid or (self.low + self.high) / 2
            place = {"x": self.x(mark.at), "y": self.y(price), "badge": badges.get(mark.number)}
            drawn.append({**mark._asdict(), **place, "shape": SHAPES[mark.kind]})
        return drawn

    @property
    def legend(self) -> list[tuple[str, str]]:
        used = {mark.kind for mark in self._marks}
        return [(kind, shape) for kind, shape in SHAPES.items() if kind in used and kind != "other"]

    @property
    def prices(self) -> list[tuple[float, str]]:
        if self.empty:
            return []
        power = Decimal(10) ** (int(log10(self.high - self.low) // 1) - 1)
        step = next(
            power * times for times in (1, 2, 5, 10, 20) if (self.high - self.low) / power / times <= 7
        )
        step = step.normalize()
        first = (self.low // step + 1) * step
        ticks = [first + step * number for number in range(int((self.high - first) // step) + 1)]
        return [(self.y(each), with_separators(price_text(each), price_text(step))) for each in ticks]

    @property
    def times(self) -> list[tuple[float, str]]:
        seconds = (self.end - self.start).total_seconds()
        step = timedelta(seconds=next((each for each in TIME_STEPS_S if seconds / each <= 9), seconds // 8))
        midnight = local_midnight(self.start)
        pattern = "%H:%M:%S" if step < timedelta(minutes=1) else "%H:%M" if not step.days else "%d %b"
        ticks = []
        for number in count(-((midnight - self.start) // step)):
            if (at := midnight + number * step) > self.end:
                break
            ticks.append((self.x(at), localtime(at).strftime(pattern)))
        return [(x, text) for x, text in ticks if x > LEFT + 14]


def _apart(places: list[float]) -> list[float]:
    """The nearest places, in the same order, that leave room for each badge. Neighbours move as a group."""
    groups = list[list[float]]()

    def first_of(group: list[float]) -> float:
        width = BADGE * (len(group) - 1)
        return min(max(sum(group) / len(group) - width / 2, LEFT), RIGHT - width)

    for place in places:
        groups.append([place])
        while len(groups) > 1 and first_of(groups[-2]) + BADGE * len(groups[-2]) > first_of(groups[-1]):
            groups[-2:] = [groups[-2] + groups[-1]]
    return [round(first_of(group) + BADGE * number, 1) for group in groups for number in range(len(group))]
