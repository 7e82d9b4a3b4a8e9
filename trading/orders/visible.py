from django.db.models import Q, QuerySet
from rest_framework import serializers

from trading.engine.orders import TimeInForce
from trading.orders.models import Order, OrderStatus
from venue.api.fields import Choice, OptionalText, Price, Rate, Time, View
from venue.markers.fields import MarkedView
from venue.members.models import User
from venue.money import Side


def orders_seen_by(user: User) -> QuerySet[Order]:
    """G12: a sponsor also sees its clients' orders under its own broker number."""
    sponsored = Q(broker=user.member_id) if user.supervises else Q()
    return Order.objects.filter(user.sees("trader") | Q(entered_by=user) | sponsored)


class OrderView(MarkedView):
    """An order, as its own firm and its sponsor see it. When a queued request will act is not shown (L14)."""

    id = serializers.CharField(source="uid")
    client_id = OptionalText()
    trader = serializers.CharField(source="trader.username")
    symbol = serializers.CharField(source="instrument.symbol")
    book = serializers.CharField()
    side = Choice(Side)
    quantity = serializers.IntegerField()
    price = Price(allow_null=True)
    yield_ = Rate(
        source="price_as_yield", allow_null=True, help_text="Y4: of its price, on the day it was entered."
    )
    time_in_force = Choice(TimeInForce)
    expires_at = Time(allow_null=True)
    display_quantity = serializers.IntegerField(allow_null=True)
    min_quantity = serializers.IntegerField(allow_null=True)
    stop_price = Price(allow_null=True)
    awaiting_stop = serializers.BooleanField()
    long_life = serializers.BooleanField(
        help_text="Whether it is in effect. If it was asked for in vain, see `note`."
    )
    imbalance_only = serializers.BooleanField()
    anonymous = serializers.BooleanField()
    jitney = serializers.BooleanField()
    broker = OptionalText(source="clearing_number", help_text="R3: the dealer whose limits bind it.")
    self_trade_key = OptionalText()
    self_trade_mode = OptionalText()
    conditional = serializers.BooleanField()
    meets_conditionals = serializers.BooleanField()
    origin = OptionalText()
    invite = serializers.BooleanField(help_text="E12: whether a one-way TI went out is never shown.")
    indication = serializers.CharField(
        source="indication.uid", allow_null=True, help_text="M6: the one that it draws on."
    )
    for_ti = serializers.BooleanField(help_text="E7: a two-way TI made it.")
    firm_up_by = Time(allow_null=True, help_text="M5: while it is invited to firm up, or is firm.")
    firm_quantity = serializers.IntegerField(help_text="M5: what a conditional has firmed up.")
    status = Choice(OrderStatus)
    filled_quantity = serializers.IntegerField()
    leaves_quantity = serializers.IntegerField()
    average_price = Price(allow_null=True)
    pending = Choice(["amend", "cancel"], allow_null=True)
    reason = OptionalText(help_text="Why it ended, unless by simply filling.")
    note = OptionalText(
        help_text="Why the venue cancelled it, why Long Life has no effect, or how it fared in a cross."
    )
    entered_at = Time()


class ErrorView(View):
    code = serializers.CharField()
    detail = serializers.CharField()
    rule = serializers.CharField(required=False)
    field = serializers.CharField(required=False)


class CommandResultView(View):
    order = OrderView(required=False)
    error = ErrorView(required=False)


class BatchResultView(View):
    results = CommandResultView(many=True)


class OddLotQuoteView(View):
    symbol = serializers.CharField(source="instrument.symbol")
    bid = Price(allow_null=True)
    ask = Price(allow_null=True)
