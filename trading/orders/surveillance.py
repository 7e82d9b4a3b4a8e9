"""Finding orders by time, for the detectors of every book."""

from datetime import datetime, timedelta

from django.db.models import Q, QuerySet

from trading.engine.orders import DARK
from trading.orders.models import Order
from venue.alerts.detectors import OVERLAP, Span

INSTANT = timedelta(microseconds=1)


def entered_in(span: Span) -> QuerySet[Order]:
    """Keys rise with time, so the last key from well before the span spares the table an index on times."""
    earlier = Order.objects.filter(entered_at__lt=span[0] - OVERLAP).order_by("-pk")
    return Order.objects.filter(
        pk__gt=earlier.values_list("pk", flat=True).first() or 0, entered_at__range=span
    )


def displayed(orders: QuerySet[Order]) -> QuerySet[Order]:
    shown = Q(display_quantity=None) | Q(display_quantity__gt=DARK)
    return orders.filter(shown, book="lit", odd_lot=False, booked_at__isnull=False)


def placed_at(order: Order) -> datetime:
    """When it took its present price, which is later than its entry if it was amended."""
    return order.booked_at or order.entered_at
