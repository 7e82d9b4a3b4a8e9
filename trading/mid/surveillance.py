from collections.abc import Iterator

from django.db.models import F, Q

from trading.mid.models import FirmUpRequest
from venue.alerts.detectors import Day, Finding, detector, grouped


@detector("seldom_firmed_up", "M5")
def seldom_firmed_up(day: Day) -> Iterator[Finding]:
    """An invitation tells a conditional that a contra is there. An open window does not count yet."""
    over = Q(quantity__gt=0) | Q(due_at__lte=day.now) | Q(order__ended_at__isnull=False)
    not_its_doing = Q(quantity=0, order__reason__in=["staff", "kill_switch", "close"]) & Q(
        order__ended_at__lte=F("due_at")
    )
    asked = FirmUpRequest.objects.filter(over, asked_at__range=day.span, excused=False).exclude(not_its_doing)
    rows = asked.order_by("pk").values_list("order__member", "order__uid", "quantity")
    for member, theirs in grouped(rows, lambda row: row[0]).items():
        missed, limits = [uid for _, uid, quantity in theirs if not quantity], day.thresholds
        if len(missed) >= limits.missed_firm_ups and 100 * len(missed) >= limits.missed_firm_up_percent * len(
            theirs
        ):
            yield Finding(
                member,
                f"Its conditionals did not firm up on {len(missed)} of {len(theirs)} invitations.",
                missed,
            )
