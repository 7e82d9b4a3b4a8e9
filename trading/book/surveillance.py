"""L22: the three odd-lot abuses. Only a pattern shows them, so they alert compliance and refuse nothing."""

from collections.abc import Iterator

from trading.book.models import BookSettings
from trading.orders.models import Order
from venue.alerts.detectors import Day, Finding, detector, grouped


def _odd_lots(day: Day) -> list[list[Order]]:
    """Each account's in each equity. A member's orders with no account count as one account."""
    entered = Order.objects.filter(odd_lot=True, entered_at__range=day.span).order_by("pk")
    return list(grouped(entered, lambda each: (each.instrument_id, each.member_id, each.account)).values())


def _finding(summary: str, orders: list[Order]) -> Finding:
    first, evidence = orders[0], [each.uid for each in orders]
    return Finding(first.member_id, summary, evidence, first.instrument_id, first.account or "no account")


@detector("several_odd_lots", "L22")
def several(day: Day) -> Iterator[Finding]:
    least = BookSettings.current().several_odd_lots
    for orders in _odd_lots(day):
        if len(orders) >= least:
            yield _finding(f"{len(orders)} odd lots came from one account in one day.", orders)


@detector("split_order", "L22")
def split(day: Day) -> Iterator[Finding]:
    for orders in _odd_lots(day):
        sides = grouped(orders, lambda each: each.side).values()
        totals = {same[0].side: sum(each.quantity for each in same) for same in sides if len(same) > 1}
        if split := {side: total for side, total in totals.items() if total >= orders[0].instrument.lot}:
            sums = " and ".join(f"to {side} add up to {total:,}" for side, total in split.items())
            yield _finding(f"Odd lots {sums}, a board lot or more.", [o for o in orders if o.side in split])


@detector("odd_part_first", "L22")
def odd_part_first(day: Day) -> Iterator[Finding]:
    window = BookSettings.current().just_before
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
            yield _finding(
                "An odd lot was entered just before board lots.", [o for pair in pairs for o in pair]
            )
