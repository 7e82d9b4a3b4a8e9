from rest_framework import serializers

from venue.api.fields import Choice, OptionalText, Price, Time, View
from venue.listings.actions import ActionStatus
from venue.listings.rules import ActionKind


class CorporateActionView(View):
    """G16: it is public."""

    id = serializers.CharField(source="uid")
    symbol = serializers.CharField(source="instrument.symbol")
    kind = Choice(ActionKind)
    ex_date = serializers.DateField()
    new_shares = serializers.IntegerField(allow_null=True)
    old_shares = serializers.IntegerField(allow_null=True)
    amount = Price(allow_null=True)
    new_symbol = OptionalText()
    status = Choice(ActionStatus)
    applied_at = Time(allow_null=True)
