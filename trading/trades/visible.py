from collections.abc import Iterable
from typing import Any

from rest_framework import serializers

from trading.trades.models import Fill, TradeStatus
from venue.api.fields import Choice, OptionalText, Price, Time, View
from venue.members.models import User
from venue.money import Side


class PrintView(View):
    """G10: a trade, as everybody sees it."""

    id = serializers.CharField(source="uid")
    symbol = serializers.CharField(source="instrument.symbol")
    price = Price()
    quantity = serializers.IntegerField()
    at = Time()
    buy_broker = serializers.CharField()
    sell_broker = serializers.CharField()
    status = Choice(TradeStatus)
    printed_price = Price(help_text="Before any correction.")
    printed_quantity = serializers.IntegerField(help_text="Before any correction.")


class FillView(View):
    """A trade, as one of its sides sees it."""

    id = serializers.CharField(source="uid")
    trade = serializers.CharField(source="trade.uid", help_text="Its id on the tape.")
    trader = serializers.CharField(source="trader.username")
    symbol = serializers.CharField(source="trade.instrument.symbol")
    side = Choice(Side)
    price = Price(source="trade.price")
    quantity = serializers.IntegerField(source="trade.quantity")
    notional = Price(source="trade.notional")
    nbbo_bid = Price(source="trade.nbbo_bid", allow_null=True, help_text="When it traded.")
    nbbo_ask = Price(source="trade.nbbo_ask", allow_null=True)
    saved = Price(allow_null=True, help_text="Against buying at that offer, or selling at that bid.")
    currency = serializers.CharField(source="trade.instrument.currency")
    at = Time(source="trade.at")
    source = serializers.CharField(source="trade.source")  # type: ignore[assignment]
    indication = serializers.CharField(source="indication.uid", allow_null=True)
    order = serializers.CharField(source="order.uid", allow_null=True)
    client_id = OptionalText(source="order.client_id", help_text="The order's.")
    status = Choice(TradeStatus, source="trade.status")
    reason = OptionalText(source="trade.reason", help_text="Why compliance busted or corrected it.")


def fills_as_seen_by(user: User, fills: Iterable[Fill]) -> list[dict[str, Any]]:
    """G12: a sponsor sees its clients' fills, never their indications."""
    return [
        FillView.of(fill) | ({} if fill.trader.member_id == user.member_id else {"indication": None})
        for fill in fills
    ]
