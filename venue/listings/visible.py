from datetime import datetime
from typing import Any

from rest_framework import serializers

from venue.api.fields import Choice, OptionalText, Price, Rate, View
from venue.bonds.benchmarks import benchmarks_of
from venue.bonds.yields import yield_at
from venue.instruments.models import Instrument
from venue.instruments.rules import CloseSource, Kind
from venue.money import price_text
from venue.quotes import nbbo


class InstrumentView(View):
    id = serializers.CharField(source="symbol")
    symbol = serializers.CharField()
    kind = Choice(Kind)
    name = serializers.CharField()
    issuer = serializers.CharField()
    cusip = serializers.CharField(allow_null=True)
    isin = serializers.CharField(allow_null=True)
    currency = serializers.CharField()
    market = OptionalText(help_text="G19: where it is listed, as a MIC, or else a country or a name.")
    coupon = Price(allow_null=True, help_text="Per cent a year.")
    maturity = serializers.DateField(allow_null=True)
    frequency = serializers.IntegerField(
        source="bond.frequency", allow_null=True, help_text="Coupons a year."
    )
    day_count = serializers.CharField(source="bond.day_count", allow_null=True)
    dated_date = serializers.DateField(allow_null=True)
    first_coupon = serializers.DateField(allow_null=True)
    callable = serializers.BooleanField()
    investment_grade = serializers.BooleanField()
    why_no_yield = serializers.CharField(allow_null=True, help_text="Y1: null if it has a yield.")
    tick = Price()
    in_32nds = serializers.BooleanField(help_text="Whether an order's price can be given in 32nds.")
    lot = serializers.IntegerField()
    previous_close = Price(allow_null=True)
    previous_close_day = serializers.DateField(allow_null=True)
    previous_close_source = OptionalText(help_text=f"G17: {', '.join(CloseSource)}.")
    long_life_eligible = serializers.BooleanField()
    adv = serializers.IntegerField(allow_null=True)
    halted = serializers.BooleanField()
    delisted = serializers.BooleanField()
    former_symbols = serializers.ListField(child=serializers.CharField())


class PricedInstrumentView(InstrumentView):
    reference_price = Price(allow_null=True, help_text="G15: what bands and warnings are measured from.")
    yield_ = Rate(allow_null=True, help_text="At the reference price.")
    benchmark = serializers.CharField(allow_null=True, help_text="Y5: the treasury that its spread is over.")


def priced(instruments: list[Instrument], now: datetime) -> list[dict[str, Any]]:
    """Each as `PricedInstrumentView` describes it, in a few statements however many there are."""
    prices, over = nbbo.reference_prices(instruments), benchmarks_of(instruments, now)
    return [
        InstrumentView.of(each)
        | {
            "reference_price": (price := prices[each]) and price_text(price),
            "yield": None if (rate := yield_at(each, price, now)) is None else f"{rate:f}",
            "benchmark": over[each.pk].symbol if each.pk in over else None,
        }
        for each in instruments
    ]
