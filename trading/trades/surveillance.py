from collections.abc import Iterator

from django.db.models import Count, Value
from django.db.models.functions import Coalesce

from trading.trades.models import Fill
from venue.alerts.detectors import Day, Finding, detector, grouped


@detector("wash_trades")
def wash_trades(day: Day) -> Iterator[Finding]:
    """One member on both sides, in one account or in none. Between two accounts it may be a fair cross."""
    washes = (
        Fill.objects.standing()
        .filter(trade__trading_day=day.date)
        .values_list("trader__member", "instrument", Coalesce("order__account", Value("")), "trade__uid")
        .annotate(sides=Count("pk"))
        .filter(sides=2)
        .order_by("trade_id")
    )
    for (member, instrument, account), rows in grouped(washes, lambda row: row[:3]).items():
        if len(rows) >= day.thresholds.wash_trades:
            summary = f"It traded with itself {'once' if len(rows) == 1 else f'{len(rows)} times'}."
            yield Finding(member, summary, [row[3] for row in rows], instrument, account or "no account")
