from rest_framework import serializers

from venue.api.fields import Price, View


class NbboView(View):
    bid = Price(allow_null=True)
    ask = Price(allow_null=True)
    mid = Price(allow_null=True, help_text="Null while the NBBO is one-sided, locked or crossed.")


class LevelView(View):
    price = Price()
    quantity = serializers.IntegerField()


class BookView(View):
    symbol = serializers.CharField()
    bids = LevelView(many=True, help_text="Displayed orders. Indications are never displayed.")
    asks = LevelView(many=True)
    nbbo = NbboView()


class QuotesTakenView(View):
    taken = serializers.IntegerField()
