"""L5, L17: displayed board lots only. No reserve, dark order, odd lot, stop or Long Life marker."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet, Sum
from rest_framework import serializers

from trading.auctions.rules import opening
from trading.engine.prices import from_units, optional_units, tick_in_units
from trading.orders.models import Order
from venue.api.fields import Choice, Price, View
from venue.calendars.models import calendars
from venue.core.reference import Reader
from venue.instruments.models import Instrument
from venue.money import Side
from venue.quotes import nbbo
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


def book_of(instrument: Instrument, now: datetime, depth: int = DEPTH) -> dict[str, Any]:
    phase = "halted" if instrument.halted else calendars()[instrument.calendar].phase(now)
    booked = Order.objects.open().filter(instrument=instrument, awaiting_stop=False)
    displayed = (
        booked.filter(shown__gt=0, price__isnull=False).values("side", "price").annotate(total=Sum("shown"))
    )
    sides = [
        displayed.filter(side=Side.BUY).order_by("-price"),
        displayed.filter(side=Side.SELL).order_by("price"),
    ]
    # One statement, so that the two sides are of one moment and never seem to cross.
    levels = sorted(sides[0][:depth].union(sides[1][:depth], all=True), key=lambda level: level["price"])
    bids, asks = (
        [{**each, "quantity": each["total"]} for each in levels if each["side"] == side] for side in Side
    )
    quote = nbbo.quote_of(instrument)
    return BookView.of(
        {
            "symbol": instrument.symbol,
            "phase": phase,
            "bids": bids[::-1],
            "asks": asks,
            "nbbo": nbbo.of_quote(Reader(), quote, now),
            **sales_of(quote),
            "indicative_price": _indicative_price(instrument, booked) if phase == "pre_open" else None,
        }
    )


def _indicative_price(instrument: Instrument, booked: QuerySet[Order]) -> Decimal | None:
    """Worked out when asked for, so that entering an order scans nothing.

    From displayed volume alone (L5): in the pre-open, orders cost nothing to enter and cancel, and watching
    this price move would measure a hidden one to the share.
    """
    totals = booked.filter(shown__gt=0).values_list("side", "price").annotate(Sum("shown"))
    buys, sells = (
        [(optional_units(price), lots) for each, price, lots in totals if each == side] for side in Side
    )
    uncrossing = opening(
        buys, sells, optional_units(nbbo.reference_price(instrument)), tick_in_units(instrument.tick_at)
    )
    return from_units(uncrossing.price) if uncrossing else None
