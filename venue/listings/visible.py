from rest_framework import serializers

from venue.api.fields import Choice, OptionalText, Price, View
from venue.instruments.rules import CloseSource, Kind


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
