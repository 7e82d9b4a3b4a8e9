from collections.abc import Iterator

from invitations.equities.models import TwoWay
from invitations.equities.two_way import BY_THE_SENDER
from venue.alerts.detectors import Day, Figure, Finding, detector, grouped


@detector("ti_cancellations", "E10")
def repeated_cancellations(day: Day) -> Iterator[Finding]:
    cancelled = TwoWay.objects.filter(ti__sent_at__range=day.span, reason__in=BY_THE_SENDER).order_by("pk")
    rows = cancelled.values_list("ti__indication__trader__member", "ti__uid")
    for member, theirs in grouped(rows, lambda row: row[0]).items():
        if len(theirs) >= day.thresholds.ti_cancellations:
            figure = Figure("Two-way TIs cancelled", len(theirs), day.thresholds.ti_cancellations)
            summary = f"It cancelled {len(theirs)} two-way TIs."
            yield Finding(member, summary, [uid for _, uid in theirs], figures=[figure])
