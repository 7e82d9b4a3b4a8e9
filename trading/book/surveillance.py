"""Abuses of the lit book. Only a pattern shows them, so they alert compliance and refuse nothing."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import datetime, timedelta

from trading.book.models import BookSettings
from trading.orders.models import Order
from trading.orders.surveillance import displayed, entered_in, placed_at
from trading.trades.models import Fill
from trading.trades.surveillance import TRADED
from venue.alerts.detectors import Day, Figure, Finding, Span, detector, grouped

LEAST_SPOOF_LOTS = 10  # Less than this misleads nobody.
LEAST_LAYERS = 3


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
    recent = _spoofs(day, day.recent(2 * day.thresholds.spoof_lasts))
    for member, instrument in {(fill.trader.member_id or 0, fill.instrument_id) for fill, *_ in recent}:
        if not (found := list(_spoofs(day, day.span, trader__member=member, instrument=instrument))):
            continue
        pulled = list({order.pk: order for _, orders, _ in found for order in orders}.values())
        first, prices = found[0][0], len({order.price for order in pulled})
        layers = f" at {prices} prices" if prices >= LEAST_LAYERS else ""
        summary = (
            f"It showed {sum(order.quantity for order in pulled):,} {first.trade.instrument} "
            f"to {pulled[0].side}{layers}, {TRADED[first.side]} "
            f"{sum(fill.trade.quantity for fill, *_ in found):,}, and pulled what it had shown."
        )
        times = f"{max(ratio for *_, ratio in found):,.0f}×"
        figure = Figure("Pulled, against its other side", times, f"{day.thresholds.spoof_ratio}×")
        evidence = [uid for fill, orders, _ in found for uid in (*(o.uid for o in orders), fill.trade.uid)]
        yield Finding(member, summary, evidence, instrument, figures=[figure])


def _spoofs(day: Day, span: Span, **whose: int) -> Iterator[tuple[Fill, list[Order], float]]:
    """Each such fill, the orders that were pulled, and how many times its other side they were."""
    lasts, ratio = day.thresholds.spoof_lasts, day.thresholds.spoof_ratio
    fills = Fill.objects.filter(trade__trading_day=day.date, trade__at__range=span, **whose)
    by_owner = grouped(fills.order_by("pk"), lambda fill: (fill.trader.member_id, fill.instrument_id))
    if not by_owner:
        return
    theirs = displayed(entered_in(span)).filter(
        member__in={member for member, _ in by_owner}, instrument__in={pk for _, pk in by_owner}, **whose
    )
    placed = sorted(theirs.select_related(None), key=placed_at)
    for owner, orders in grouped(placed, lambda order: (order.member_id, order.instrument_id)).items():
        times = [placed_at(order) for order in orders]
        for fill in by_owner.get(owner, ()):
            at = fill.trade.at
            near = orders[bisect_left(times, at - lasts) : bisect_right(times, at)]
            standing = [order for order in near if (order.ended_at or at) >= at]
            pulled = [o for o in standing if o.side != fill.side and _pulled_by(o, at, lasts)]
            meant = fill.order.quantity if fill.order else fill.trade.quantity
            shown = sum(order.display_quantity or order.quantity for order in pulled)
            if shown < max(ratio * meant, LEAST_SPOOF_LOTS * fill.trade.instrument.lot):
                continue
            meant += sum(
                order.quantity
                for order in orders[: bisect_right(times, at)]
                if order.side == fill.side and order.pk != fill.order_id and (order.ended_at or at) >= at
            )
            if shown >= ratio * meant:
                yield fill, pulled, shown / meant


def _pulled_by(order: Order, at: datetime, within: timedelta) -> bool:
    """By its owner, soon after that moment, and with no more than a tenth of it traded."""
    cancelled = order.reason in ("requested", "amended_away", "disconnected")
    soon = order.ended_at is not None and order.ended_at - at <= within
    return cancelled and soon and 10 * order.filled_quantity <= order.quantity
