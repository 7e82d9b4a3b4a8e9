from typing import Any, ClassVar

from django import forms
from django.contrib import admin

from trading.indications.models import Indication, IndicationState, NegotiationSettings
from trading.mid.models import MidPoolSettings
from trading.negotiation.models import CoolOff, Match, Proposal
from trading.trades import commands
from trading.trades.models import Correction, Fill, TapeSettings, Trade, TradeStatus
from upstairs.console.bases import Action, ReadOnly, ReadOnlyRows, SettingsPage, figure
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
    list_display = ["uid", "entered_at", "trader", "side", "instrument", figure("quantity"), figure("limit")]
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
        "uid",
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


def _stands(trade: Trade) -> bool:
    return trade.status != TradeStatus.BUSTED


@admin.register(Trade)
class TradePage(ReadOnly):
    has_timeline = True
    list_display = ["at", "instrument", "status", figure("quantity"), figure("price"), "source"]
    list_filter = ["source", "status", "instrument__kind"]
    search_fields = ["=uid", "instrument__symbol", "fills__trader__username"]
    readonly_fields: ClassVar[Any] = [
        *("uid", "at", "instrument", "source", "status", "reason", "buy_broker", "sell_broker"),
        *map(figure, ["quantity", "price", "printed_quantity", "printed_price"]),
        *(figure("nbbo_bid", "NBBO bid"), figure("nbbo_ask", "NBBO ask")),
    ]
    fields = readonly_fields
    inlines = [Fills, Corrections]
    row_actions = (
        Action("correct", "Correct the trade", "trade.correct", commands.correct, _stands, CorrectionForm),
        Action("bust", "Bust the trade", "trade.bust", commands.bust, _stands, BustForm),
    )

    def describe(self, row: Trade) -> str:
        return f"{row.quantity:,} {row.instrument} at {figure('price')(row)}"
