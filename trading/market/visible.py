"""L5, L17: displayed board lots only. No reserve, dark order, odd lot, stop or Long Life marker."""

from datetime import datetime
from decimal import Decimal
from functools import cache
from typing import Any

from django.db.models import QuerySet, Sum
from rest_framework import serializers

from trading.auctions.rules import opening
from trading.engine.prices import from_units, optional_units, tick_in_units
from trading.orders.models import Order
from venue.api.fields import Choice, Price, View
from venue.calendars.models import calendars
from venue.core.reference import Reader
from venue.database.prepared import Prepared, together
from venue.instruments.models import Instrument
from venue.money import Side
from venue.quotes import nbbo
from venue.quotes.models import Quote
from venue.quotes.visible import SalesView, sales_of

DEPTH = 1_000


class NbboView(View):
    bid = Price(allow_null=True)
    ask = Price(allow_null=True)
    mid = Price(
        allow_null=True, help_text="Null while it is one-sided, locked or crossed, or the feed is silent."
    )


class LevelView(View):
    price = Price()
    quantity = serializers.IntegerField()


class BookView(SalesView):
    symbol = serializers.CharField()
    phase = Choice(["closed", "pre_open", "open", "halted"])
    bids = LevelView(many=True, help_text="Displayed board lots, best first.")
    asks = LevelView(many=True)
    nbbo = NbboView()
    indicative_price = Price(
        allow_null=True, help_text="L10: in the pre-open, where displayed orders would open."
    )


def _booked(instrument: int) -> QuerySet[Order]:
    return Order.objects.open().filter(instrument=instrument, awaiting_stop=False)


@cache
def _levels(depth: int) -> Prepared[tuple[str, Decimal, int]]:
    """One statement, so that the two sides are of one moment and never seem to cross."""

    def both_sides(instrument: int) -> QuerySet[Order, Any]:
        shown = _booked(instrument).filter(shown__gt=0, price__isnull=False)
        levels = shown.values_list("side", "price").annotate(total=Sum("shown"))
        bids, asks = levels.filter(side=Side.BUY).order_by("-price"), levels.filter(side=Side.SELL)
        return bids[:depth].union(asks.order_by("price")[:depth], all=True)

    return Prepared(both_sides)


def book_of(
    instrument: Instrument, now: datetime, depth: int = DEPTH, reader: Reader | None = None
) -> dict[str, Any]:
    reader = reader or Reader()
    phase = "halted" if instrument.halted else reader.read(calendars)[instrument.calendar].phase(now)
    with together():
        # A power of two, so that any depth is served by one of a few statements.
        levels = _levels(1 << (depth - 1).bit_length())(instrument.pk)
        quotes = nbbo.quotes_of([instrument.pk])
    bids, asks = (
        [{"price": price, "quantity": total} for its, price, total in sorted(levels) if its == side]
        for side in Side
    )
    quote = quotes[0] if quotes else Quote(instrument=instrument)
    return BookView.of(
        {
            "symbol": instrument.symbol,
            "phase": phase,
            "bids": bids[::-1][:depth],
            "asks": asks[:depth],
            "nbbo": nbbo.of_quote(reader, quote, now),
            **sales_of(quote),
            "indicative_price": _indicative_price(instrument) if phase == "pre_open" else None,
        }
    )


def _indicative_price(instrument: Instrument) -> Decimal | None:
    """Worked out when asked for, so that entering an order scans nothing.

    From displayed volume alone (L5): in the pre-open, orders cost nothing to enter and cancel, and watching
    this price move would measure a hidden one to the share.
    """
    totals = _booked(instrument.pk).filter(shown__gt=0).values_list("side", "price").annotate(Sum("shown"))
    buys, sells = (
        [(optional_units(price), lots) for each, price, lots in totals if each == side] for side in Side
    )
    uncrossing = opening(
        buys, sells, optional_units(nbbo.reference_price(instrument)), tick_in_units(instrument.tick_at)
    )
    return from_units(uncrossing.price) if uncrossing else None
