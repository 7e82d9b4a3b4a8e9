"""G14, G16: after a change of facts, cancel the orders of every book that are no longer permitted."""

from collections import defaultdict
from decimal import Decimal
from functools import partial
from typing import Any

from django.db.models import Q, QuerySet

from trading.book import rules
from trading.ledger.ledger import Ledger, ledger_of
from trading.orders.models import Order
from venue.core.transaction import Transaction, on
from venue.database.prepared import Prepared, PreparedForEach
from venue.listings.commands import PricesVoided
from venue.money import Side
from venue.quotes import nbbo
from venue.quotes.commands import NbboChanged, NbboMoved
from venue.quotes.models import Quote
from venue.risk import clearing, thresholds
from venue.risk.gate import why_not
from venue.risk.models import RiskControls
from venue.risk.sweeps import SWEEPS, PermissionsChanged, schedule_sweep


@on(PermissionsChanged)
def find_affected_orders(tx: Transaction, events: list[PermissionsChanged]) -> None:
    for event in events:
        affected = Order.objects.open().filter(
            event.among(members=["member", "broker"], users=["entered_by"])
        )
        schedule_sweep(tx, affected.values_list("instrument", flat=True).distinct())


@on(PricesVoided)
def cancel_voided_orders(tx: Transaction, events: list[PricesVoided]) -> None:
    for event in events:
        if orders := list(Order.objects.open().filter(instrument=event.instrument).order_by("pk")):
            with ledger_of(tx, event.instrument) as ledger:
                ledger.cancel(orders, event.reason)


@Prepared
def _open_in(instruments: list[int]) -> QuerySet[Order]:
    return Order.objects.open().filter(instrument__among=instruments).select_related(None).order_by("pk")


@on(*SWEEPS)
def sweep_orders(tx: Transaction, events: list[Any]) -> None:
    _sweep(tx, _open_in([event.instrument.pk for event in events]))


def _narrowest_bands() -> dict[int, Decimal]:
    banded = RiskControls.objects.filter(price_band_percent__isnull=False).order_by("-price_band_percent")
    return dict(banded.values_list("member", "price_band_percent"))  # type: ignore[arg-type]


@PreparedForEach
def _with_orders(instrument: int) -> QuerySet[Any, Any]:
    return Order.objects.open().filter(instrument=instrument).values_list("pk")


@PreparedForEach
def _priced_outside(instrument: int, low: Decimal, high: Decimal) -> QuerySet[Any, Any]:
    orders = (
        Order.objects.open()
        .filter(instrument=instrument, side__in=list(Side))
        .exclude(book="mid")
        .values_list("pk")
    )
    return orders.filter(price__lt=low).union(orders.filter(price__gt=high), all=True)


def _references(tx: Transaction, events: list[Any]) -> dict[int, Decimal]:
    """Of those instruments that have an open order."""
    priced = list(_with_orders([(pk, ()) for pk in {event.instrument.pk for event in events}]))
    quotes = {quote.pk: quote for quote in nbbo.quotes_of(priced)} if priced else {}
    prices = {pk: nbbo.reference(tx, tx.locked(pk), quotes.get(pk) or Quote(), tx.now).price for pk in priced}
    return {pk: price for pk, price in prices.items() if price}


@on(NbboMoved, NbboChanged)
def sweep_orders_outside_bands(tx: Transaction, events: list[Any]) -> None:
    """A band moves with the reference price. An order that it leaves behind must not stay on display."""
    bands = tx.read(_narrowest_bands)
    if not (bands or thresholds.any_band(tx)):
        return
    references, edges = _references(tx, events), []
    for_all = {
        pk: venues.price_band_percent for pk in references if (venues := thresholds.of(tx, tx.locked(pk)))
    }
    narrowest = [min(bands.values())] if bands else []
    for pk, reference in references.items():
        if widths := [*narrowest, *filter(None, [for_all.get(pk)])]:
            edges.append((pk, _edges(reference, min(widths))))
    for pk in sorted(_priced_outside(edges)):
        outside = Q(
            *(Q(_outside(references[pk], band), member=member) for member, band in bands.items()),
            *(_outside(references[pk], band) for band in filter(None, [for_all.get(pk)])),
            _connector=Q.OR,
        )
        orders = Order.objects.open().filter(outside, instrument=pk).exclude(book="mid")
        _sweep(tx, list(orders.select_related(None).order_by("pk")))


def _edges(reference: Decimal, band: Decimal) -> tuple[Decimal, Decimal]:
    width = reference * band / 100
    return reference - width, reference + width


def _outside(reference: Decimal, band: Decimal) -> Q:
    low, high = _edges(reference, band)
    return Q(price__lt=low) | Q(price__gt=high)


def _sweep(tx: Transaction, orders: list[Order]) -> None:
    by_instrument = defaultdict(list)
    for order in orders:
        order.instrument = tx.locked(order.instrument_id)
        by_instrument[order.instrument].append(order)
    for instrument, its_orders in by_instrument.items():
        with ledger_of(tx, instrument) as ledger:
            _cancel_the_barred(ledger, ledger.track(its_orders))
            _cancel_what_the_day_cannot_hold(ledger, its_orders)
            _drop_long_life(ledger, its_orders)
            _round_displays(ledger, its_orders)
            _renumber(ledger, its_orders)


def _cancel_the_barred(ledger: Ledger, orders: list[Order]) -> None:
    barred = defaultdict(list)
    for order in orders:
        # A mid order's limit is not a price that it trades at, so no band or tick applies to it.
        limit, commitment = (
            None if order.book == "mid" else order.price,
            ledger.permissions.commitment_of(order),
        )
        reason = why_not(ledger.gate.check_resting, commitment, limit)
        if not reason and order.book != "mid":
            reason = rules.why_terms_no_longer_fit(order, ledger.instrument, lots=order.lots, odd=order.odd)
        if reason:
            barred[reason].append(order)
    for reason, theirs in barred.items():
        ledger.cancel([order for order in theirs if order.open], reason)


def _cancel_what_the_day_cannot_hold(ledger: Ledger, orders: list[Order]) -> None:
    """Newest first, until what is left fits the limit for the day."""
    fitting = set()
    for order in reversed(orders):
        if order.open and order.open_value and order.risk_account not in fitting:
            if reason := why_not(ledger.gate.check_day, order.owner):
                ledger.cancel([order], reason)
            else:
                fitting.add(order.risk_account)


def _drop_long_life(ledger: Ledger, orders: list[Order]) -> None:
    """L12: when the instrument is no longer eligible."""
    for order in orders if not ledger.instrument.long_life_eligible else ():
        if order.open and order.long_life:
            order.long_life = False
            order.note = rules.why_no_long_life(eligible=False, display_quantity=None, board_lots=order.lots)
            ledger.record(partial(ledger.book.drop_long_life, order.number), amended=order)


def _round_displays(ledger: Ledger, orders: list[Order]) -> None:
    """G16: an iceberg may fit a new lot while what is left of its display does not."""
    lot = ledger.instrument.lot
    for order in orders:
        if order.open and order.shown % lot:
            ledger.record(partial(ledger.book.round_display, order.number, lot))


def _renumber(ledger: Ledger, orders: list[Order]) -> None:
    """An attributed order prints the number that its dealer has now. Mid orders are never attributed."""
    for order in orders:
        if order.open and order.broker_id and not order.anonymous and order.book != "mid":
            number = clearing.number_of(ledger.tx, order.broker_id)
            if number != order.broker_number:
                order.broker_number = order.clearing_number = number
                ledger.save_quietly(order)
