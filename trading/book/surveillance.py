"""Abuses of the lit book. Only a pattern shows them, so they alert compliance and refuse nothing."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import accumulate
from typing import Any, NamedTuple

from django.db.models import F, QuerySet, Sum
from django.db.models.functions import Coalesce, Greatest, Least

from trading.book.models import BookSettings
from trading.orders.models import Order
from trading.orders.surveillance import displayed, entered_in
from trading.trades.models import Fill
from trading.trades.surveillance import TRADED
from venue.alerts.detectors import Day, Figure, Finding, Span, detector, grouped
from venue.instruments.models import Instrument
from venue.money import Side

LEAST_SPOOF_LOTS = 10  # Less than this misleads nobody.
LEAST_LAYERS = 3
MOST_SPOOFS = 20  # An alert tells of the latest.


def _odd_lots(day: Day) -> list[list[Order]]:
    """Each account's in each equity. A member's orders with no account count as one account."""
    entered = Order.objects.filter(odd_lot=True, entered_at__range=day.span).order_by("pk")
    return list(grouped(entered, lambda each: (each.instrument_id, each.member_id, each.account)).values())


def _finding(summary: str, orders: list[Order], figure: Figure) -> Finding:
    first, evidence = orders[0], [each.uid for each in orders]
    account = first.account or "no account"
    return Finding(first.member_id, summary, evidence, first.instrument_id, account, [figure])


@detector("several_odd_lots", "L22")
def several(day: Day) -> Iterator[Finding]:
    least = day.settings(BookSettings).several_odd_lots
    for orders in _odd_lots(day):
        if len(orders) >= least:
            total = sum(each.quantity for each in orders)
            summary = f"It entered {len(orders)} odd lots, of {total:,} in all, for one account."
            yield _finding(summary, orders, Figure("Odd lots", len(orders), least))


@detector("split_order", "L22")
def split(day: Day) -> Iterator[Finding]:
    for orders in _odd_lots(day):
        sides = grouped(orders, lambda each: each.side).values()
        totals = {same[0].side: sum(each.quantity for each in same) for same in sides if len(same) > 1}
        if split := {side: total for side, total in totals.items() if total >= orders[0].instrument.lot}:
            sums = " and ".join(f"to {side} add up to {total:,}" for side, total in split.items())
            figure = Figure("Their sum", max(split.values()), orders[0].instrument.lot)
            parts = [each for each in orders if each.side in split]
            yield _finding(f"Its odd lots {sums}, a board lot or more.", parts, figure)


@detector("odd_part_first", "L22")
def odd_part_first(day: Day) -> Iterator[Finding]:
    window = day.settings(BookSettings).just_before
    for orders in _odd_lots(day):
        first = orders[0]
        board_lots = Order.objects.filter(
            instrument=first.instrument_id,
            number__gt=first.number,
            member=first.member_id,
            account=first.account,
            book="lit",
            odd_lot=False,
            entered_at__lte=orders[-1].entered_at + window,
        )
        pairs = [
            (odd, board)
            for board in board_lots.order_by("pk")
            for odd in orders
            if odd.side == board.side and odd.pk < board.pk and board.entered_at - odd.entered_at <= window
        ]
        if pairs:
            gap = Figure("Time between them", min(b.entered_at - odd.entered_at for odd, b in pairs), window)
            both = [each for pair in pairs for each in pair]
            yield _finding(
                f"It entered an odd lot of {both[0].quantity:,} just before board lots.", both, gap
            )


@detector("spoofing_or_layering")
def spoofing(day: Day) -> Iterator[Finding]:
    """Large displayed orders, put in just before a trade on the other side and pulled just after it.

    A market maker does the same with both sides alike, so they are weighed against its orders on the side
    that traded.
    """
    lasts = day.thresholds.spoof_lasts
    for member, instrument in {
        (each.member, each.instrument) for each in _spoofs(day, day.recent(2 * lasts))
    }:
        found = list(_spoofs(day, day.span, member=member, instrument=instrument))[-MOST_SPOOFS:]
        if not found:
            continue
        theirs = _pulled(displayed(entered_in(day.span)).filter(member=member, instrument=instrument), lasts)
        orders = {
            each: list(
                theirs.exclude(side=each.side).filter(since__lte=each.at, until__gte=each.at).order_by("pk")
            )
            for each in found
        }
        pulled = list({order.pk: order for some in orders.values() for order in some}.values())
        prices = len({order.price for order in pulled})
        layers = f" at {prices} prices" if prices >= LEAST_LAYERS else ""
        summary = (
            f"It showed {sum(order.quantity for order in pulled):,} {pulled[0].instrument} "
            f"to {pulled[0].side}{layers}, {TRADED[found[0].side]} "
            f"{sum(each.quantity for each in found):,}, and pulled what it had shown."
        )
        times = f"{max(each.ratio for each in found):,.0f}×"
        figure = Figure("Pulled, against its other side", times, f"{day.thresholds.spoof_ratio}×")
        evidence = [uid for each in found for uid in (*(order.uid for order in orders[each]), each.uid)]
        yield Finding(member, summary, evidence, instrument, figures=[figure])


class _Spoof(NamedTuple):
    """A fill, and how many times its own side the orders were that were pulled from the other."""

    member: int
    instrument: int
    side: str
    at: datetime
    quantity: int
    uid: str
    ratio: float


class _Volume:
    """The total, at any moment, of quantities that each count from one moment until another, or for good."""

    def __init__(self, rows: Sequence[tuple[Any, ...]]) -> None:
        edges = [sorted((row[at], row[-1]) for row in rows if row[at]) for at in (-3, -2)]
        self.starts, self.ends = ([at for at, _ in edge] for edge in edges)
        self.started, self.ended = ([0, *accumulate(int(size) for _, size in edge)] for edge in edges)

    def at(self, moment: datetime) -> int:
        return self.started[bisect_right(self.starts, moment)] - self.ended[bisect_left(self.ends, moment)]


def _volumes(orders: QuerySet[Any], since: str, until: str, size: Any) -> dict[tuple[Any, ...], _Volume]:
    """For each member, instrument and side."""
    rows = orders.values_list("member", "instrument", "side", since, until).annotate(total=Sum(size))
    return {owner: _Volume(theirs) for owner, theirs in grouped(rows, lambda row: row[:3]).items()}


def _pulled(orders: QuerySet[Order], lasts: timedelta) -> QuerySet[Any]:
    """Those cancelled with at most a tenth traded, and when a trade is near enough to both their ends."""
    cancelled = orders.filter(
        reason__in=["requested", "amended_away", "disconnected"], quantity__gte=10 * F("filled_quantity")
    )
    return cancelled.annotate(
        since=Greatest("booked_at", F("ended_at") - lasts), until=Least("ended_at", F("booked_at") + lasts)
    ).filter(since__lte=F("until"))


def _spoofs(day: Day, span: Span, **whose: int) -> Iterator[_Spoof]:
    fills = Fill.objects.filter(trade__trading_day=day.date, trade__at__range=span)
    fills = fills.annotate(member=F("trader__member")).filter(**whose).order_by("pk")
    traded = list(
        fills.values_list(
            *("member", "instrument", "side", "trade__at", "trade__quantity", "trade__uid"),
            Coalesce("order__quantity", "trade__quantity"),
        )
    )
    if not traded:
        return
    instruments = Instrument.objects.in_bulk({row[1] for row in traded})
    orders = displayed(entered_in(span)).filter(
        member__in={row[0] for row in traded}, instrument__in=instruments
    )
    shown = Coalesce("display_quantity", "quantity")
    pulled = _volumes(_pulled(orders, day.thresholds.spoof_lasts), "since", "until", shown)
    standing = _volumes(orders, "booked_at", "ended_at", "quantity") if pulled else {}
    for member, instrument, side, at, quantity, uid, ordered in traded:
        if other := pulled.get((member, instrument, Side(side).opposite)):
            own = standing.get((member, instrument, side))
            meant, bait = max(ordered, own.at(at) if own else 0), other.at(at)
            if bait >= max(
                day.thresholds.spoof_ratio * meant, LEAST_SPOOF_LOTS * instruments[instrument].lot
            ):
                yield _Spoof(member, instrument, side, at, quantity, uid, bait / meant)
