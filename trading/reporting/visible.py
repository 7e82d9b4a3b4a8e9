from rest_framework import serializers

from trading.reporting.records import KINDS
from venue.api.fields import Choice, OptionalText, Price, Rate, Time, View
from venue.markers.fields import MarkedView
from venue.money import Side


class SettlementView(View):
    id = serializers.CharField()
    kind = Choice(list(KINDS.values()))
    replaces = serializers.CharField(allow_null=True, help_text="The record that it corrects or busts.")
    at = Time()
    fill = serializers.CharField(source="fill.uid")
    trade = serializers.CharField(source="trade.uid", help_text="Its id on the tape.")
    trade_date = serializers.DateField(source="trade.trading_day")
    settlement_date = serializers.DateField(source="trade.settlement_date")
    broker = OptionalText(source="fill.broker_number", help_text="R3: the dealer that clears it.")
    member = serializers.CharField(source="fill.trader.member.name")
    trader = serializers.CharField(source="fill.trader.username")
    symbol = serializers.CharField(source="trade.instrument.symbol")
    cusip = serializers.CharField(source="trade.instrument.cusip", allow_null=True)
    isin = serializers.CharField(source="trade.instrument.isin", allow_null=True)
    side = Choice(Side, source="fill.side")
    quantity = serializers.IntegerField(help_text="What stands after this record: 0 after a bust.")
    price = Price(source="trade.price")
    yield_ = Rate(source="trade.yield_percent", allow_null=True)
    currency = serializers.CharField(source="trade.instrument.currency")
    accrued_interest = Price(source="trade.accrued_interest", allow_null=True)
    net_money = Price(source="trade.net_money", allow_null=True, help_text="Y3: null if unknown.")
    quantity_change = serializers.IntegerField(help_text="A fill's records add up to what stands of it.")
    money_change = Price(allow_null=True)
    reason = OptionalText(source="trade.reason")


class ClearingRecordView(MarkedView, SettlementView):
    """R4: for the firm that traded, and for its broker. It names no contra, indication or order."""


class RegulatoryRecordView(View):
    seq = serializers.IntegerField(help_text="1, 2, 3… with no gap.")
    type = serializers.CharField()
    at = Time()
    member = serializers.CharField()
    trader = serializers.CharField()
    data = serializers.JSONField(help_text="The order, proposal, firm-up or fill.")  # type: ignore[assignment]


class RegulatoryPageView(View):
    results = RegulatoryRecordView(many=True)
    next = serializers.URLField(allow_null=True, help_text="Null once you have all that there is.")
    last_seq = serializers.IntegerField(help_text="The latest record so far.")
