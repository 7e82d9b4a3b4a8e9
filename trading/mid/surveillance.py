from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from django.db.models import F, Q, QuerySet

from trading.mid.models import FirmUpRequest
from trading.orders.models import Order
from trading.orders.surveillance import INSTANT, displayed, entered_in, placed_at
from trading.trades.models import Fill
from trading.trades.surveillance import TRADED
from venue.alerts.detectors import Day, Figure, Finding, Span, detector, grouped
from venue.alerts.mark_outs import Fade
from venue.instruments.rules import Kind
from venue.money import Side, price_text
from venue.quotes.history import nbbo_between

PRICED_FROM_THE_NBBO = ("mid", "negotiation", "ioi")
LEAST_RATIO = 10  # A block is at least this many times the order that moved its price.


def _answered_or_over(span: Span, now: datetime) -> QuerySet[FirmUpRequest]:
    over = Q(quantity__gt=0) | Q(due_at__lte=now) | Q(order__ended_at__isnull=False)
    not_its_doing = Q(quantity=0, order__reason__in=["staff", "kill_switch", "close", "suspended"]) & Q(
        order__ended_at__lte=F("due_at")
    )
    asked = FirmUpRequest.objects.filter(over, asked_at__range=span, excused=False)
    return asked.exclude(not_its_doing).order_by("pk")


def fades(span: Span, now: datetime) -> Iterator[Fade]:
    """Invitations that went unanswered, and those that S4 counts for some other means."""
    unanswered = Q(pk__in=_answered_or_over(span, now).filter(quantity=0))
    missed = FirmUpRequest.objects.filter(unanswered | Q(faded=True), asked_at__range=span).order_by("pk")
    for request in missed.select_related("instrument", "order__trader__member"):
        order = request.order
        left = order.quantity - order.filled_quantity
        yield Fade(order.trader, request.instrument, order.side, left, request.asked_at, "mid", order.uid)


@detector("seldom_firmed_up", "M5")
def seldom_firmed_up(day: Day) -> Iterator[Finding]:
    """An invitation tells a conditional that a contra is there. An open window does not count yet."""
    rows = _answered_or_over(day.span, day.now).values_list("order__member", "order__uid", "quantity")
    least, percent = day.thresholds.missed_firm_ups, day.thresholds.missed_firm_up_percent
    for member, theirs in grouped(rows, lambda row: row[0]).items():
        missed = [uid for _, uid, quantity in theirs if not quantity]
        if len(missed) >= least and 100 * len(missed) >= percent * len(theirs):
            summary = f"Its conditionals did not firm up on {len(missed)} of {len(theirs)} invitations."
            figures = [
                Figure("Invitations missed", len(missed), least),
                Figure("Share of invitations", f"{len(missed) / len(theirs):.0%}", f"{percent}%"),
            ]
            yield Finding(member, summary, missed, figures=figures)


class _Block(NamedTuple):
    """A fill that was priced from the NBBO, or a mid order that would have been."""

    member: int
    instrument: int
    side: str
    quantity: int
    at: datetime
    uid: str
    price: Decimal | None = None


@detector("moving_the_quote")
def moving_the_quote(day: Day) -> Iterator[Finding]:
    """A small offer that lowers the mid just before its owner buys a block, or the reverse.

    The attempt counts, even if the block did not trade, or was priced without that offer.
    """
    within = day.thresholds.quote_moved_within
    owners = {(block.member, block.instrument) for block, *_ in _moved(day, day.recent(within))}
    found = grouped(_moved(day, day.span) if owners else (), lambda row: (row[0].member, row[0].instrument))
    for (member, instrument), theirs in found.items():
        filled = [row for row in theirs if row[0].price]
        block, quote, _ = max(filled or theirs, key=lambda row: row[0].quantity)
        did = f"{TRADED[block.side]} {block.quantity:,} at {price_text(block.price)}" if block.price else ""
        summary = (
            f"It {'bid for' if quote.side == Side.BUY else 'offered'} {quote.quantity:,} {quote.instrument} "
            f"at {price_text(quote.price or Decimal(0))}, which moved the mid, and then "
            f"{did or f'tried to {block.side} {block.quantity:,} at the mid'}."
        )
        figures = [
            Figure("Time between them", block.at - placed_at(quote), within),
            Figure("Block, against the order", f"{block.quantity // quote.quantity:,}×", f"{LEAST_RATIO}×"),
        ]
        gains = (
            each.quantity * (mid - each.price) * (1 if each.side == Side.BUY else -1)
            for each, _, mid in filled
            if mid and each.price
        )
        evidence = [uid for each, order, _ in theirs for uid in (order.uid, each.uid)]
        yield Finding(member, summary, evidence, instrument, figures=figures, gain=sum(gains, Decimal(0)))


def _moved(day: Day, span: Span) -> Iterator[tuple[_Block, Order, Decimal | None]]:
    """Each block, the order that moved the quote before it, and the mid without that order."""
    within, blocks = day.thresholds.quote_moved_within, list(_blocks(day, span))
    if not blocks:
        return
    quotes = displayed(entered_in(day.span)).filter(
        member__in={block.member for block in blocks},
        instrument__in={block.instrument for block in blocks},
        booked_at__gte=span[0] - within,
    )
    by_owner = grouped(
        quotes.order_by("-pk"), lambda order: (order.member_id, order.instrument_id, order.side)
    )
    mids_before = cache(_mids_before)
    for block in blocks:
        for quote in by_owner.get((block.member, block.instrument, Side(block.side).opposite), ()):
            stood = block.at - within <= placed_at(quote) <= block.at <= (quote.ended_at or block.at)
            if stood and LEAST_RATIO * quote.quantity <= block.quantity and (mids := mids_before(quote)):
                yield block, quote, mids[-1]
                break


def _mids_before(quote: Order) -> list[Decimal | None]:
    """The mids, at the moment when it was placed, of the NBBOs that it would improve."""
    at, price = placed_at(quote), quote.price or Decimal(0)
    return [
        best.mid
        for _, best in nbbo_between(quote.instrument_id, at - INSTANT, at)
        if (best.bid and price > best.bid if quote.side == Side.BUY else best.ask and price < best.ask)
    ]


def _blocks(day: Day, span: Span) -> Iterator[_Block]:
    entered = entered_in(span).filter(book="mid").order_by("pk")
    for row in entered.values_list("member", "instrument", "side", "quantity", "entered_at", "uid"):
        yield _Block(*row)
    fills = Fill.objects.filter(
        trade__trading_day=day.date,
        trade__at__range=span,
        trade__source__in=PRICED_FROM_THE_NBBO,
        instrument__kind=Kind.EQUITY,
    )
    terms = ("trade__printed_quantity", "trade__at", "trade__uid", "trade__printed_price")
    for fill in fills.order_by("pk").values_list("trader__member", "instrument", "side", *terms):
        yield _Block(*fill)
