from rest_framework import serializers

from trading.indications.models import Status
from venue.api.fields import Choice, OptionalText, Price, Rate, Time
from venue.markers.fields import MarkedView
from venue.money import Side


class IndicationView(MarkedView):
    """An indication, as its own firm sees it. Nobody else sees it at all."""

    id = serializers.CharField(source="uid")
    client_id = OptionalText()
    trader = serializers.CharField(source="trader.username")
    symbol = serializers.CharField(source="instrument.symbol")
    side = Choice(Side)
    quantity = serializers.IntegerField()
    placed_away = serializers.IntegerField()
    limit = Price(allow_null=True)
    yield_ = Rate(source="limit_as_yield", allow_null=True, help_text="Y4: of its limit.")
    tolerance = serializers.IntegerField()
    in_pool = serializers.BooleanField()
    ioi = serializers.BooleanField()
    broker = serializers.CharField(allow_null=True, help_text="R3: null is your default sponsor.")
    status = Choice(Status)
    reason = OptionalText(help_text="G14, G16: why the venue cancelled it.")
    working_quantity = serializers.IntegerField()
    available_quantity = serializers.IntegerField()
    executed_quantity = serializers.IntegerField()
    average_price = Price(allow_null=True)
    synced = serializers.BooleanField(help_text="A sync made it, so a sync may delete it.")
    entered_at = Time()
