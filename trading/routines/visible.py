from rest_framework import serializers

from venue.api.fields import Choice, Price, Time, View
from venue.money import Side


class RoutinesView(View):
    auto_firm_up = serializers.BooleanField(help_text="T1: for conditionals that have a limit. Never an IOI.")
    auto_firm_up_quantity = serializers.IntegerField(allow_null=True, help_text="The most of any one order.")
    clean_up = serializers.BooleanField(help_text="T2.")
    quick = serializers.BooleanField(help_text="T3.")
    quick_quantity = serializers.IntegerField(allow_null=True, help_text="The most that one press commits.")


class DayTotalView(View):
    currency = serializers.CharField()
    notional = Price()
    saved_against_touch = Price(allow_null=True, help_text="Against the far side of the NBBO, at each fill.")
    saved_against_arrival = Price(
        allow_null=True, help_text="Negative if the fills were worse than that mid."
    )


class DayLineView(DayTotalView):
    symbol = serializers.CharField()
    side = Choice(Side)
    fills = serializers.IntegerField()
    quantity = serializers.IntegerField()
    average_price = Price()
    arrival_mid = Price(
        allow_null=True, help_text="When each fill's indication, or else its order, was entered."
    )


class MissedAlertView(View):
    kind = Choice(["invitation", "ioi", "firm_up", "proposal"])
    id = serializers.CharField(help_text="Of the invitation, IOI, order or match.")
    symbol = serializers.CharField()
    at = Time()


class DayView(View):
    day = serializers.DateField()
    traded = DayLineView(many=True)
    totals = DayTotalView(many=True)
    missed = MissedAlertView(many=True)


class DayPriceView(View):
    at = Time()
    bid = Price(allow_null=True)
    ask = Price(allow_null=True)


class DayFillView(View):
    at = Time()
    side = Choice(Side)
    quantity = serializers.IntegerField()
    price = Price()


class DayChartView(View):
    symbol = serializers.CharField()
    until = Time()
    prices = DayPriceView(many=True, help_text="Today's NBBO, in at most 400 points.")
    fills = DayFillView(many=True)
