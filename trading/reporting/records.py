"""R4: each fill as a record to settle, and each of its busts and corrections as another."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise

from django.db.models import QuerySet

from trading.trades import settlement
from trading.trades.models import Correction, Fill, Trade, TradeStatus
from venue.calendars.rules import span_of

KINDS = {TradeStatus.GOOD: "new", TradeStatus.CORRECTED: "correction", TradeStatus.BUSTED: "bust"}


@dataclass(frozen=True)
class Record:
    fill: Fill
    revision: int
    at: datetime
    trade: Trade  # As this record left it.
    before: Trade | None = None

    @property
    def id(self) -> str:
        """The same as its ExecID in FIX."""
        return self._id(self.revision)

    @property
    def replaces(self) -> str | None:
        return self._id(self.revision - 1) if self.revision else None

    def _id(self, revision: int) -> str:
        return f"{self.fill.uid}-{revision}" if revision else self.fill.uid

    @property
    def kind(self) -> str:
        return KINDS[TradeStatus(self.trade.status)]

    @property
    def every_marker(self) -> dict[str, object]:
        return self.fill.every_marker

    @property
    def quantity(self) -> int:
        return _standing(self.trade)

    @property
    def quantity_change(self) -> int:
        return self.quantity - (_standing(self.before) if self.before else 0)

    @property
    def money_change(self) -> Decimal | None:
        """None while the accrued interest is unknown (Y3)."""
        now, before = self.trade.net_money, self.before.net_money if self.before else Decimal(0)
        return None if now is None or before is None else now - before


def _standing(trade: Trade) -> int:
    return 0 if trade.status == TradeStatus.BUSTED else trade.quantity


def _as_it_was(trade: Trade, status: str, price: Decimal, quantity: int, reason: str) -> Trade:
    then = copy(trade)
    then.status, then.price, then.quantity, then.reason = status, price, quantity, reason
    if price != trade.price:
        settlement.follow_the_price(then)
    return then


def of_fill(fill: Fill) -> list[Record]:
    """The first, and then one for each revision."""
    trade = fill.trade
    printed = _as_it_was(trade, TradeStatus.GOOD, trade.printed_price, trade.printed_quantity, "")
    versions = [(trade.at, printed)]
    if trade.status != TradeStatus.GOOD:
        for each in trade.corrections.order_by("pk"):
            versions.append((each.at, _as_it_was(trade, each.status, each.price, each.quantity, each.reason)))
    revised = enumerate(pairwise(versions), start=1)
    return [
        Record(fill, 0, trade.at, printed),
        *(Record(fill, number, at, now, before) for number, ((_, before), (at, now)) in revised),
    ]


def find(fills: QuerySet[Fill], id: str) -> Record | None:
    uid = id.partition("-")[0]
    fill = fills.filter(uid=uid).first() if uid.isascii() and uid.isalnum() else None
    return next((each for each in of_fill(fill) if each.id == id), None) if fill else None


def of_day(fills: QuerySet[Fill], day: date, after: Record | None = None) -> Iterator[Record]:
    """The day's fills; and then the revisions that were made that day, whenever their trades printed."""
    fills = fills.select_related("trader__member").order_by("pk")
    if after is None or not after.revision:
        for fill in fills.filter(trade__trading_day=day, pk__gt=after.fill.pk if after else 0).iterator(500):
            yield of_fill(fill)[0]
    start, end = span_of(day, day)
    revised = Correction.objects.filter(at__range=(start, end)).values("trade")
    reached = (after.fill.pk, after.revision) if after and after.revision else (0, 0)
    for fill in fills.filter(trade__in=revised):
        for record in of_fill(fill)[1:]:
            if start <= record.at <= end and (fill.pk, record.revision) > reached:
                yield record
