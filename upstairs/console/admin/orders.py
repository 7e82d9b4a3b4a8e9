from typing import Any, ClassVar

from django.contrib import admin

from trading.book.models import BookSettings
from trading.ledger.ledger import ledger_of
from trading.ledger.models import OddLotMarket
from trading.mid.models import FirmUpRequest
from trading.order_entry import commands
from trading.orders.models import Order
from trading.trades.models import Fill
from upstairs.console.bases import Action, Editable, ReadOnly, ReadOnlyRows, SettingsPage, figure
from venue.core.transaction import Transaction
from venue.listings.commands import InstrumentChanged

admin.site.register(BookSettings, SettingsPage)


class Fills(ReadOnlyRows):
    model = Fill
    fields = ["trade", "side"]


class FirmUps(ReadOnlyRows):
    model = FirmUpRequest
    ordering = ["pk"]


def _cancel(tx: Transaction, order: Order, **_: object) -> None:
    with ledger_of(tx, order.instrument) as ledger:
        commands.cancel_for_staff(ledger, *ledger.track([order]))


@admin.register(Order)
class OrderPage(ReadOnly):
    has_timeline = True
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
        *("origin", "entered_by", "indication", "invite", "conditional", "meets_conditionals"),
    ]
    fields = readonly_fields
    inlines = [Fills, FirmUps]
    row_actions = (
        Action("cancel", "Cancel the order", "order.staff_cancel", _cancel, lambda order: order.open),
    )

    def describe(self, row: Order) -> str:
        return f"{row.trader}'s, to {row.side} {row.leaves_quantity:,} {row.instrument}"


@admin.register(OddLotMarket)
class OddLotConsentPage(Editable):
    list_display = ["instrument", "reason", figure("bid"), figure("ask")]
    autocomplete_fields = ["instrument"]
    fixed = ("instrument",)
    deletable = True

    def delete(self, tx: Transaction, row: OddLotMarket) -> None:
        tx.publish(InstrumentChanged(row.instrument))
        tx.delete(row)
