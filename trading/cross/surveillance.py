"""Abuses of a close, and ways out of an order that is firm."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import F, Q

from trading.cross.models import Cross
from trading.orders.models import Order
from trading.orders.surveillance import INSTANT, displayed, entered_in, placed_at
from trading.trades.models import Fill, Trade
from trading.trades.surveillance import TRADED, close_before
from venue.alerts.detectors import Day, Figure, Finding, detector, grouped
from venue.alerts.rules import basis_points
from venue.calendars.models import calendars
from venue.core.models import JournalEntry
from venue.instruments.models import Instrument
from venue.instruments.rules import notional
from venue.members.models import Member
from venue.money import Side, price_text
from venue.quotes.history import nbbo_at
from venue.quotes.rules import Nbbo

LONG_LIFE_SECOND = timedelta(seconds=1)
SWEPT_WITHIN = timedelta(seconds=5)  # The gate's sweep follows a change of controls once it has the lock.
OWN_LIMITS = ["restricted", "over_order_limit", "over_daily_limit", "outside_price_band", "cannot_value"]
MEANS = {"kill_switch": "kill switch", "restricted": "restricted list"}


@detector("closing_orders_pulled", "C2")
def pulled_before_the_firm_up(day: Day) -> Iterator[Finding]:
    pulled = Order.objects.filter(
        cross__closes_at__range=day.span,
        reason="requested",
        ended_at__gte=F("cross__firm_up_at") - day.thresholds.pulled_within,
    )
    by_owner = grouped(pulled.order_by("pk"), lambda order: (order.member_id, order.instrument_id))
    for (member, instrument), orders in by_owner.items():
        total = sum(each.quantity for each in orders)
        summary = f"Closing orders for {total:,} were pulled just before the firm-up time."
        latest = min(each.cross.firm_up_at - each.ended_at for each in orders if each.cross and each.ended_at)
        figure = Figure("Time before the firm-up", max(latest, timedelta()), day.thresholds.pulled_within)
        yield Finding(member, summary, [each.uid for each in orders], instrument, figures=[figure])


@detector("firm_order_escaped", "C2")
def firm_orders_escaped(day: Day) -> Iterator[Finding]:
    """C2, L13: the gate cancels even what is firm (G14), so a member's own controls could be a way out."""
    entries = JournalEntry.objects.filter(at__range=day.span, command__in=["member.kill_switch", "risk.set"])
    if not entries.filter(at__range=day.recent()).exists():
        return
    firm = Q(book="cross", ended_at__gte=F("cross__firm_up_at")) | Q(
        long_life=True, ended_at__lt=F("booked_at") + LONG_LIFE_SECOND
    )
    found = dict[int, Order]()
    for entry in entries.filter(refusal__code__isnull=True).order_by("pk"):
        member = Member.objects.filter(users__username=entry.actor).first()
        if member is None or (entry.command == "risk.set" and entry.request.get("id") != member.name):
            continue
        reasons = OWN_LIMITS if entry.command == "risk.set" else ["kill_switch"]
        ended = Order.objects.filter(firm, reason__in=reasons, trader__member=member)
        found |= ended.filter(ended_at__range=(entry.at, entry.at + SWEPT_WITHIN)).order_by("pk").in_bulk()
    by_owner = grouped(found.values(), lambda order: (order.member_id, order.instrument_id))
    for (member_id, instrument), orders in by_owner.items():
        means = sorted({MEANS.get(order.reason, "limits") for order in orders})
        kinds = sorted({"closing" if order.book == "cross" else "Long Life" for order in orders})
        left = sum(order.quantity - order.filled_quantity for order in orders)
        summary = f"Its own {' and '.join(means)} took out firm {' and '.join(kinds)} orders for {left:,}."
        figure = Figure("Firm orders taken out", len(orders), 1)
        yield Finding(member_id, summary, [order.uid for order in orders], instrument, figures=[figure])


class Mark(NamedTuple):
    """One member's push on a closing price."""

    member: int
    instrument: int
    summary: str
    evidence: list[str]
    moved_bp: Decimal
    gain: Decimal | None = None


@detector("marking_the_close")
def marking_the_close(day: Day) -> Iterator[Finding]:
    least = day.thresholds.marking_bp
    marks = [each for each in (*_last_trades(day), *_dragged_collars(day)) if each.moved_bp >= least]
    for (member, instrument), theirs in grouped(marks, lambda mark: (mark.member, mark.instrument)).items():
        worst = max(theirs, key=lambda mark: mark.moved_bp)
        figure = Figure("Move in the price", f"{worst.moved_bp:,.0f} bp", f"{least:,} bp")
        evidence = [uid for mark in theirs for uid in mark.evidence]
        yield Finding(member, worst.summary, evidence, instrument, figures=[figure], gain=worst.gain)


def _last_trades(day: Day) -> Iterator[Mark]:
    """The member that took the day's last lit trade, from the mid before its first in the closing period."""
    for name, calendar in calendars().items():
        session = calendar.session_on(day.date)
        if session is None or day.now < (since := session.closes_at - day.thresholds.closing_period):
            continue
        if session.closes_at < day.recent()[0]:
            continue
        late = Fill.objects.filter(trade__trading_day=day.date, trade__at__gte=since, trade__source="lit")
        takers = [
            max(pair, key=lambda fill: (placed_at(fill.order), fill.order.number) if fill.order else ())
            for pair in grouped(late.order_by("pk"), lambda fill: fill.trade_id).values()
        ]
        for fills in grouped(takers, lambda fill: fill.instrument_id).values():
            last, instrument = fills[-1], fills[-1].trade.instrument
            taker = last.trader.member_id or 0
            trades = [f.trade for f in fills if (f.trader.member_id, f.side) == (taker, last.side)]
            before = Nbbo(trades[0].nbbo_bid, trades[0].nbbo_ask).mid or _last_price(instrument, day, since)
            if instrument.calendar != name or not before:
                continue
            price, towards = last.trade.printed_price, 1 if last.side == Side.BUY else -1
            if abs(price - before) > 2 * instrument.tick_at(price):
                summary = (
                    f"It {TRADED[last.side]} {sum(each.quantity for each in trades):,} {instrument} just "
                    f"before the close, and took the price from {price_text(before)} to {price_text(price)}."
                )
                evidence = [each.uid for each in trades]
                yield Mark(taker, instrument.pk, summary, evidence, towards * basis_points(price, before))


def _dragged_collars(day: Day) -> Iterator[Mark]:
    """C6: a small lit order that stood at a cross, far in favour of its owner's large closing orders."""
    for cross in Cross.objects.filter(closes_at__range=day.recent(), done=True, called_off=False):
        since, instrument = cross.closes_at - day.thresholds.closing_period, cross.instrument
        late = displayed(entered_in(day.span)).filter(
            Q(ended_at=None) | Q(ended_at__gte=cross.closes_at),
            instrument=instrument,
            booked_at__range=(since, cross.closes_at),
        )
        if not (quotes := list(late.order_by("pk"))):
            continue
        before = nbbo_at(instrument.pk, since - INSTANT).mid or _last_price(instrument, day, since)
        at_the_cross = nbbo_at(instrument.pk, cross.closes_at - INSTANT)
        closing = Order.objects.filter(cross=cross, ended_at__gte=cross.closes_at).order_by("pk")
        for (member, side), orders in grouped(closing, lambda order: (order.member_id, order.side)).items():
            size, towards = sum(order.quantity for order in orders), -1 if side == Side.BUY else 1
            for quote in (each for each in quotes if each.member_id == member and 5 * each.quantity <= size):
                if not (before and quote.price and quote.price in (at_the_cross.bid, at_the_cross.ask)):
                    continue
                summary = (
                    f"It showed {quote.quantity:,} {instrument} at {price_text(quote.price)} just before "
                    f"a cross in which it had {size:,} to {side}. The market had been {price_text(before)}."
                )
                traded = sum(order.filled_quantity for order in orders)
                gain = notional(instrument.kind, traded, towards * ((cross.price or before) - before))
                evidence = [*(order.uid for order in orders), quote.uid]
                yield Mark(
                    member,
                    instrument.pk,
                    summary,
                    evidence,
                    towards * basis_points(quote.price, before),
                    gain,
                )


def _last_price(instrument: Instrument, day: Day, before: datetime) -> Decimal | None:
    earlier = Trade.objects.filter(instrument=instrument, trading_day=day.date, at__lt=before)
    return earlier.order_by("-pk").values_list("price", flat=True).first() or close_before(
        instrument, day.date
    )
