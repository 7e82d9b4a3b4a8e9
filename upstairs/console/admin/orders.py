from typing import Any, ClassVar

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from trading.book.models import BookSettings
from trading.ledger.ledger import ledger_of
from trading.ledger.models import OddLotMarket
from trading.mid.models import FirmUpRequest
from trading.order_entry import commands
from trading.orders.models import Order
from trading.trades.models import Fill
from upstairs.console.bases import (
    Action,
    Editable,
    ReadOnly,
    ReadOnlyRows,
    figure,
    marked_side,
    marker_list,
)
from upstairs.console.sentences import BOOKS
from upstairs.console.thresholds import TriedFirst
from venue.core.transaction import Transaction
from venue.listings.commands import InstrumentChanged

admin.site.register(BookSettings, TriedFirst)


class Fills(ReadOnlyRows):
    model = Fill
    fields = ["trade"]


class FirmUps(ReadOnlyRows):
    model = FirmUpRequest
    ordering = ["pk"]


class Book(admin.SimpleListFilter):
    """Django would read the whole table to find the choices."""

    title = parameter_name = "book"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [*BOOKS.items(), ("ioi", "from an IOI")]

    def queryset(self, request: HttpRequest, orders: QuerySet[Order]) -> QuerySet[Order]:
        return orders.filter(book=self.value()) if self.value() else orders


def _cancel(tx: Transaction, order: Order, **_: object) -> None:
    with ledger_of(tx, order.instrument) as ledger:
        commands.cancel_for_staff(ledger, *ledger.track([order]))


@admin.register(Order)
class OrderPage(ReadOnly):
    has_timeline = True
    list_display = [
        "entered_at",
        "trader",
        "book",
        marked_side,
        "instrument",
        figure("quantity"),
        figure("price"),
    ]
    list_display += [figure("filled_quantity", "filled"), "long_life", "status", "reason"]
    list_filter = [Book, "status", "time_in_force", "long_life", "odd_lot"]
    search_fields = ["=uid", "=client_id", "instrument__symbol", "trader__username", "account"]
    readonly_fields: ClassVar[Any] = [
        *(
            "uid",
            "client_id",
            "entered_at",
            "trader",
            "broker",
            "clearing_number",
            "account",
            marker_list,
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


@admin.register(OddLotMarket)
class OddLotConsentPage(Editable):
    list_display = ["instrument", "reason", figure("bid"), figure("ask")]
    autocomplete_fields = ["instrument"]
    fixed = ("instrument",)
    deletable = True

    def delete(self, tx: Transaction, row: OddLotMarket) -> None:
        tx.publish(InstrumentChanged(row.instrument))
        tx.delete(row)
