from collections.abc import Iterable
from typing import Any

from rest_framework import serializers

from trading.trades.models import Fill, Trade, TradeStatus
from venue.api.fields import Choice, OptionalText, Price, Rate, Time, View
from venue.markers.fields import MarkedView
from venue.members.models import User
from venue.money import Side


class PrintView(View):
    """G10: a trade, as everybody sees it."""

    id = serializers.CharField(source="uid")
    symbol = serializers.CharField(source="instrument.symbol")
    price = Price()
    yield_ = Rate(source="yield_percent", allow_null=True)
    quantity = serializers.IntegerField(source="public_quantity")
    capped = serializers.BooleanField(help_text="Y6: more traded than `quantity` shows.")
    at = Time()
    buy_broker = serializers.CharField()
    sell_broker = serializers.CharField()
    status = Choice(TradeStatus)
    printed_price = Price(help_text="Before any correction.")
    printed_quantity = serializers.IntegerField(
        source="public_printed_quantity", help_text="Before any correction."
    )


def whole_print(trade: Trade) -> dict[str, Any]:
    """Y6: for its parties, and for compliance."""
    whole = {"quantity": trade.quantity, "printed_quantity": trade.printed_quantity, "capped": False}
    return PrintView.of(trade) | whole


def prints_as_seen_by(user: User, trades: Iterable[Trade]) -> list[dict[str, Any]]:
    trades = list(trades)
    hiding = {trade.pk for trade in trades if trade.printed_quantity > trade.public_printed_quantity}
    if hiding and not user.is_staff:
        hiding -= set(Fill.objects.seen_by(user).filter(trade__in=hiding).values_list("trade", flat=True))
    return [
        PrintView.of(each) if each.pk in hiding and not user.is_staff else whole_print(each)
        for each in trades
    ]


class FillView(MarkedView):
    """A trade, as one of its sides sees it."""

    id = serializers.CharField(source="uid")
    trade = serializers.CharField(source="trade.uid", help_text="Its id on the tape.")
    trader = serializers.CharField(source="trader.username")
    symbol = serializers.CharField(source="trade.instrument.symbol")
    side = Choice(Side)
    price = Price(source="trade.price")
    quantity = serializers.IntegerField(source="trade.quantity")
    notional = Price(source="trade.notional")
    broker = OptionalText(source="broker_number", help_text="R3: the dealer that clears it.")
    settlement_date = serializers.DateField(source="trade.settlement_date")
    yield_ = Rate(source="trade.yield_percent", allow_null=True, help_text="Per cent a year, to maturity.")
    accrued_interest = Price(
        source="trade.accrued_interest", allow_null=True, help_text="Y3: null if unknown."
    )
    net_money = Price(source="trade.net_money", allow_null=True, help_text="What the buyer pays the seller.")
    spread = Rate(source="trade.spread", allow_null=True, help_text="Y5: if it was agreed as a spread.")
    benchmark = OptionalText(source="trade.benchmark_symbol")
    benchmark_price = Price(source="trade.benchmark_price", allow_null=True)
    benchmark_yield = Rate(source="trade.benchmark_yield", allow_null=True)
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
    return [FillView.of(fill) | dict.fromkeys(hidden_from(user, fill)) for fill in fills]


def hidden_from(user: User, fill: Fill) -> tuple[str, ...]:
    """G12: a sponsor sees its clients' fills; never an indication, nor an order that it only clears."""
    if fill.trader.member_id == user.member_id:
        return ()
    sees_order = fill.order is None or user.member_id in (None, fill.order.broker_id)
    return ("indication",) if sees_order else ("indication", "order", "client_id")
