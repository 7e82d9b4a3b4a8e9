from typing import Any, ClassVar

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from trading.book.ledger import ledger_of
from trading.book.models import BookSettings, OddLotMarket, Order
from trading.orders import commands
from trading.trades.models import Fill
from venue.console.bases import Editable, ReadOnly, ReadOnlyRows, ReasonForm, SettingsPage, figure
from venue.core.transaction import Transaction
from venue.instruments.commands import InstrumentChanged

admin.site.register(BookSettings, SettingsPage)


class Fills(ReadOnlyRows):
    model = Fill
    fields = ["trade", "side"]


@admin.register(Order)
class OrderPage(ReadOnly):
    change_form_template = "console/order.html"
    list_display = ["entered_at", "trader", "side", "instrument", figure("quantity"), figure("price")]
    list_display += [figure("filled_quantity", "filled"), "long_life", "status", "reason"]
    list_filter = ["book", "status", "time_in_force", "long_life", "odd_lot"]
    search_fields = ["=uid", "=client_id", "instrument__symbol", "trader__username", "account"]
    readonly_fields: ClassVar[Any] = [
        *(
            "uid",
            "client_id",
            "entered_at",
            "trader",
            "broker",
            "account",
            "instrument",
            "side",
            "status",
            "reason",
        ),
        *map(figure, ["quantity", "price", "filled_quantity", "leaves_quantity", "average_price"]),
        *map(figure, ["display_quantity", "min_quantity", "stop_price"]),
        *("time_in_force", "expires_at", "long_life", "booked_at", "requests", "anonymous", "jitney"),
        *("self_trade_key", "self_trade_mode", "book", "imbalance_only", "cross", "note"),
    ]
    fields = readonly_fields
    inlines = [Fills]

    def get_urls(self) -> list[Any]:
        return [
            path("<int:pk>/cancel/", self.admin_site.admin_view(self.cancel), name="cancel"),
            *super().get_urls(),
        ]

    def cancel(self, request: HttpRequest, pk: int) -> HttpResponse:
        def cancel(tx: Transaction, order: Order, reason: str) -> None:
            with ledger_of(tx, order.instrument) as ledger:
                commands.cancel_for_staff(ledger, *ledger.adopt([order]))

        order = get_object_or_404(Order, pk=pk)
        title = f"Cancel {order.trader}'s order to {order.side} {order.leaves_quantity:,} {order.instrument}"
        return self.confirm(
            request, order, "order.staff_cancel", cancel, ReasonForm, title, "Cancel the order"
        )


@admin.register(OddLotMarket)
class OddLotConsentPage(Editable):
    list_display = ["instrument", "reason", figure("bid"), figure("ask")]
    autocomplete_fields = ["instrument"]
    fixed = ("instrument",)
    deletable = True

    def delete(self, tx: Transaction, row: OddLotMarket) -> None:
        tx.publish(InstrumentChanged(row.instrument))
        tx.delete(row)
