"""A trader's tables as CSV, with the API's own fields."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Q
from django.http import Http404, HttpRequest
from django.utils.timezone import localdate

from trading.indications.models import Indication
from trading.indications.visible import IndicationView
from trading.orders.visible import OrderView, orders_seen_by
from trading.trades.models import Fill
from trading.trades.visible import FillView, fills_as_seen_by
from upstairs.blotter.pages import page
from venue.calendars.rules import local_midnight
from venue.core import clock
from venue.files.export import csv_response
from venue.members.models import User


@page
def export(request: HttpRequest, user: User, name: str) -> Any:
    """What is live, and what is today's."""
    now = clock.now()
    indications = Indication.objects.live().filter(user.sees("trader")).order_by("pk")
    orders = (
        orders_seen_by(user).filter(Q(status="open") | Q(ended_at__gte=local_midnight(now))).order_by("pk")
    )
    fills = Fill.objects.seen_by(user).filter(trade__trading_day=localdate(now)).order_by("pk")
    tables: dict[str, tuple[Any, Iterable[dict[str, Any]]]] = {
        "indications": (IndicationView, map(IndicationView.of, indications.iterator())),
        "orders": (OrderView, map(OrderView.of, orders.iterator())),
        "fills": (FillView, (fills_as_seen_by(user, [fill])[0] for fill in fills.iterator())),
    }
    if name not in tables:
        raise Http404
    view, rows = tables[name]
    fields = list(view().fields)
    return csv_response(
        f"{name}-{localdate(now)}.csv", fields, ([row.get(each) for each in fields] for row in rows)
    )
