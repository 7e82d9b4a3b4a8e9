from rest_framework import serializers

from venue.api.fields import Choice, Price, View
from venue.instruments.rules import Kind


class InstrumentView(View):
    id = serializers.CharField(source="symbol")
    symbol = serializers.CharField()
    kind = Choice(Kind)
    name = serializers.CharField()
    issuer = serializers.CharField()
    cusip = serializers.CharField(allow_null=True)
    isin = serializers.CharField(allow_null=True)
    currency = serializers.CharField()
    tick = Price()
    lot = serializers.IntegerField()
    previous_close = Price(allow_null=True)
    long_life_eligible = serializers.BooleanField()
    adv = serializers.IntegerField(allow_null=True)
