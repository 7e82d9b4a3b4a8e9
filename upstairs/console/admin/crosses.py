from decimal import Decimal
from typing import Any, ClassVar

from django.contrib import admin
from django.http import HttpRequest

from trading.cross import lifecycle, queries, rules
from trading.cross.models import Cross, CrossSettings, ScheduledCross
from upstairs.console.bases import Editable, ReadOnly, SettingsPage, figure
from venue.core.reference import Reader
from venue.core.transaction import Transaction
from venue.money import price_text

WIDTH, HEIGHT = 640, 240


class Reschedules(Editable):
    def after_change(self, tx: Transaction) -> None:
        lifecycle.schedule_changed(tx)


@admin.register(CrossSettings)
class CrossSettingsPage(Reschedules, SettingsPage):
    pass


@admin.register(ScheduledCross)
class SchedulePage(Reschedules):
    list_display = ["instrument", "at", "firm_up_minutes"]
    fixed = ("instrument",)
    deletable = True


@admin.register(Cross)
class CrossPage(ReadOnly):
    change_form_template = "console/cross.html"
    list_display = ["closes_at", "instrument", "done", figure("price"), figure("quantity")]
    search_fields = ["instrument__symbol"]
    readonly_fields: ClassVar[Any] = [
        *("instrument", "firm_up_at", "closes_at", "done", "called_off"),
        *map(figure, ["price", "quantity", "imbalance", "collar_low", "collar_high"]),
    ]
    fields = readonly_fields

    def get_object(self, request: HttpRequest, object_id: str, from_field: str | None = None) -> Any:
        """One that is still to come is shown as it would go now."""
        cross = super().get_object(request, object_id, from_field)
        if cross and not cross.done:
            entries, market = (
                queries.totals(cross),
                queries.market_of(Reader(), cross),
            )
            lifecycle.describe(cross, entries, market, rules.find_price(entries, market))
        if cross:
            cross.chart = _chart(cross)
        return cross


def _chart(cross: Cross) -> dict[str, Any] | None:
    """Demand and supply against price, as SVG coordinates."""
    prices = [Decimal(point[0]) for point in cross.curve]
    most = max((quantity for point in cross.curve for quantity in point[1:]), default=0)
    if len(prices) < 2 or not most:
        return None

    def x(price: Decimal) -> int:
        return round(WIDTH * (min(max(price, prices[0]), prices[-1]) - prices[0]) / (prices[-1] - prices[0]))

    def line(column: int) -> str:
        heights = (HEIGHT - HEIGHT * point[column] // most for point in cross.curve)
        return " ".join(f"{x(price)},{height}" for price, height in zip(prices, heights, strict=True))

    chart = {
        "demand": line(1),
        "supply": line(2),
        "most": most,
        "low": cross.curve[0][0],
        "high": cross.curve[-1][0],
    }
    if cross.collar_low and cross.collar_high:
        chart["collar"] = {
            "x": x(cross.collar_low),
            "width": max(0, x(cross.collar_high) - x(cross.collar_low)),
        }
    if cross.price:
        chart["price"] = {"x": x(cross.price), "text": price_text(cross.price)}
    return chart
