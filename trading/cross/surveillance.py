from collections.abc import Iterator

from django.db.models import F

from trading.orders.models import Order
from venue.alerts.detectors import Day, Finding, detector, grouped


@detector("closing_orders_pulled", "C2")
def pulled_before_the_firm_up(day: Day) -> Iterator[Finding]:
    pulled = Order.objects.filter(
        cross__closes_at__range=day.span,
        reason="requested",
        ended_at__gte=F("cross__firm_up_at") - day.thresholds.pulled_within,
    )
    by_owner = grouped(pulled.order_by("pk"), lambda order: (order.member_id, order.instrument_id))
    for (member, instrument), orders in by_owner.items():
        total = sum(each.quantity for each in orders)
        summary = f"Closing orders for {total:,} were pulled just before the firm-up time."
        yield Finding(member, summary, [each.uid for each in orders], instrument)
