from typing import Any, ClassVar

from django import forms
from django.contrib import admin
from django.db.models import Prefetch, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html

from trading.indications.models import Indication, IndicationState, NegotiationSettings
from trading.mid.models import MidPoolSettings
from trading.negotiation.models import CoolOff, Match, Proposal
from trading.trades import commands
from trading.trades.models import Correction, Fill, TapeSettings, Trade, TradeStatus
from upstairs.console.bases import (
    Action,
    ReadOnly,
    ReadOnlyRows,
    SettingsPage,
    figure,
    marked_side,
    marker_list,
    timeline_link,
)
from upstairs.console.overview import MECHANISMS
from venue.core.transaction import Transaction
from venue.listings.commands import thresholds_changed
from venue.records import validate_price

admin.site.register(MidPoolSettings, SettingsPage)
admin.site.register(TapeSettings, SettingsPage)


@admin.register(NegotiationSettings)
class NegotiationSettingsPage(SettingsPage):
    def after_change(self, tx: Transaction) -> None:
        thresholds_changed(tx)


class States(ReadOnlyRows):
    model = IndicationState
    fields = [
        "since",
        "until",
        "trading_day",
        "working_quantity",
        "available_quantity",
        "tolerance",
        "in_pool",
    ]
    ordering = ["pk"]


@admin.register(Indication)
class IndicationPage(ReadOnly):
    has_timeline = True
    list_display = ["entered_at", "trader", marked_side, "instrument", figure("quantity"), figure("limit")]
    list_display += [figure("executed_quantity", "executed"), "in_pool", "status"]
    list_filter = ["status", "side", "instrument__kind"]
    search_fields = ["=uid", "instrument__symbol", "trader__username", "trader__member__name"]
    inlines = [States]


class Proposals(ReadOnlyRows):
    model = Proposal
    ordering = ["pk"]


@admin.register(Match)
class MatchPage(ReadOnly):
    has_timeline = True
    list_display = [
        "opened_at",
        "instrument",
        "buyer",
        "seller",
        "from_invitation",
        "ended_at",
        "why_ended",
    ]
    search_fields = ["=uid", "instrument__symbol", "buy__trader__username", "sell__trader__username"]
    inlines = [Proposals]

    def buyer(self, match: Match) -> str:
        return match.party("buy").trader.username

    def seller(self, match: Match) -> str:
        return match.party("sell").trader.username


@admin.register(CoolOff)
class CoolOffPage(ReadOnly):
    list_display = ["instrument", "first", "second", "until"]


class Fills(ReadOnlyRows):
    model = Fill
    fields: ClassVar[Any] = [marked_side, "trader", "broker_number", marker_list, "record"]

    @admin.display(description="made by")
    def record(self, fill: Fill) -> str:
        made_by = fill.order or fill.indication
        return timeline_link(made_by) if made_by else "The market maker's duty"


class Corrections(ReadOnlyRows):
    model = Correction
    ordering = ["pk"]


class BustForm(forms.Form):
    reason = forms.CharField(max_length=200, help_text="Both sides are told it.")


class CorrectionForm(BustForm):
    price = forms.DecimalField(required=False, validators=[validate_price], help_text="Left empty, it stays.")
    quantity = forms.IntegerField(
        required=False, min_value=1, help_text="Left empty, it stays. It cannot rise."
    )


class Mechanism(admin.SimpleListFilter):
    title, parameter_name = "mechanism", "source"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return list(MECHANISMS.items())

    def queryset(self, request: HttpRequest, trades: QuerySet[Trade]) -> QuerySet[Trade]:
        return trades.filter(source=self.value()) if self.value() else trades


def _stands(trade: Trade) -> bool:
    return trade.status != TradeStatus.BUSTED


@admin.register(Trade)
class TradePage(ReadOnly):
    has_timeline = True
    list_display = ["at", "instrument", figure("quantity"), figure("price"), "buyer", "seller", "mechanism"]
    list_display += [figure("nbbo_bid", "NBBO bid"), figure("nbbo_ask", "NBBO ask"), "status"]
    list_filter = [Mechanism, "status", "instrument__kind"]
    search_fields = ["=uid", "instrument__symbol", "fills__trader__username"]
    readonly_fields: ClassVar[Any] = [
        *(
            "uid",
            "at",
            "instrument",
            "buyer",
            "seller",
            "mechanism",
            "status",
            "reason",
            "buy_broker",
            "sell_broker",
        ),
        *map(figure, ["quantity", "price", "printed_quantity", "printed_price"]),
        *(figure("nbbo_bid", "NBBO bid"), figure("nbbo_ask", "NBBO ask")),
    ]
    fields = readonly_fields
    inlines = [Fills, Corrections]
    row_actions = (
        Action("correct", "Correct the trade", "trade.correct", commands.correct, _stands, CorrectionForm),
        Action("bust", "Bust the trade", "trade.bust", commands.bust, _stands, BustForm),
    )

    def get_queryset(self, request: HttpRequest) -> QuerySet[Trade]:
        fills = Fill.objects.select_related(None).select_related("trader__member").order_by("side")
        return super().get_queryset(request).prefetch_related(Prefetch("fills", fills))

    def buyer(self, trade: Trade) -> str:
        return _party(trade.fills.all()[0])

    def seller(self, trade: Trade) -> str:
        return _party(trade.fills.all()[1])

    @admin.display(ordering="source")
    def mechanism(self, trade: Trade) -> str:
        return MECHANISMS.get(trade.source, trade.source)


def _party(fill: Fill) -> str:
    """The member, its trader, and the dealer that clears for it."""
    trader = fill.trader
    who = f" ({trader})" if trader.username != str(trader.member) else ""
    who += f" · {fill.broker_number}" * bool(fill.broker_number) + " · SHORT" * ("short" in fill.markers)
    return format_html(
        '<a href="{}">{}</a>{}', reverse("admin:member", args=[trader.member_id]), trader.member, who
    )
