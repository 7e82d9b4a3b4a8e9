"""Today at a glance."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from django.db.models import Count, F, Min, Sum
from django.db.models.functions import ExtractHour
from django.utils.timezone import localdate
from redis import RedisError

from trading.trades.models import Trade, TradeStatus
from upstairs.console.alert_queue import gravest_first
from venue.alerts.models import Alert, Survey
from venue.core import lateness
from venue.core.models import Deadline
from venue.events import presence
from venue.health import unwell
from venue.instruments.models import ExchangeRate, Halt, Instrument
from venue.instruments.rules import notional
from venue.members.models import Member
from venue.quotes import sources

MECHANISMS = {
    "negotiation": "Negotiation",
    "mid": "Mid pool",
    "ioi": "Directed IOIs",
    "lit": "Lit book",
    "opening": "Opening",
    "odd_lot": "Odd lots",
    "cross": "Closing cross",
}
HOURS = range(8, 17)
MINUTES = range(29, -1, -1)
STUCK_AFTER = timedelta(seconds=5)
MOST_SHOWN = 8


def overview(now: datetime) -> dict[str, Any]:
    alerts = Alert.objects.filter(closed_at=None)
    overdue = Deadline.objects.filter(due_at__lte=now - STUCK_AFTER).values("instrument__symbol")
    return {
        "now": now,
        **_volume(now),
        **_lateness(),
        "open_alerts": alerts.count(),
        "alerts": gravest_first(alerts.in_full())[:MOST_SHOWN],
        "halts": Halt.objects.filter(until=None).select_related("instrument", "by").order_by("pk"),
        "halted": Instrument.objects.filter(halted=True).count(),
        "stopped": Member.objects.filter(stopped=True),
        "sources": sources.health_of_all(now),
        "unwell": unwell(),
        "survey": Survey.objects.first(),
        "logged_in": presence.logged_in().values("user").distinct().count(),
        "overdue": overdue.annotate(since=Min("due_at")).order_by("since")[:MOST_SHOWN],
    }


def _volume(now: datetime) -> dict[str, Any]:
    """In CAD. A currency with no rate is named, and left out."""
    rates, trades, unrated = ExchangeRate.table(), Counter[str](), set()
    by_source: dict[str, Decimal] = defaultdict(Decimal, dict.fromkeys(MECHANISMS, Decimal()))
    by_hour: dict[int, Decimal] = defaultdict(Decimal, dict.fromkeys(HOURS, Decimal()))
    totals = (
        Trade.objects.filter(trading_day=localdate(now))
        .exclude(status=TradeStatus.BUSTED)
        .values_list("source", ExtractHour("at"), "instrument__kind", "instrument__currency")
        .annotate(count=Count("pk"), value=Sum(F("quantity") * F("price")))
    )
    for source, hour, kind, currency, count, value in totals:
        in_cad = notional(kind, 1, value) * rates.get(currency, 0)
        trades[source], by_source[source], by_hour[hour] = (
            trades[source] + count,
            by_source[source] + in_cad,
            by_hour[hour] + in_cad,
        )
        unrated |= {currency} - rates.keys()
    return {
        "trades": trades.total(),
        "notional": round(sum(by_source.values())),
        "unrated": sorted(unrated),
        "mechanisms": [
            {**bar, "name": MECHANISMS.get(bar["label"], bar["label"]), "trades": trades[bar["label"]]}
            for bar in bars(by_source)
        ],
        "hours": bars(dict(sorted(by_hour.items()))),
    }


def _lateness() -> dict[str, Any]:
    try:
        samples = [(minutes, late_ms) for minutes, late_ms in lateness.recent() if minutes in MINUTES]
    except RedisError:
        samples = []
    in_order = sorted(late_ms for _, late_ms in samples)
    worst = {minute: max((ms for ago, ms in samples if ago == minute), default=0) for minute in MINUTES}
    return {
        "minutes": bars(worst),
        "late": in_order and {"median": in_order[len(in_order) // 2], "worst": in_order[-1]},
    }


def bars(values: Mapping[Any, Decimal | int]) -> list[dict[str, Any]]:
    """Each with its share of the tallest, in percent. Anything but nothing can be seen."""
    most = max(values.values(), default=0) or 1
    return [
        {
            "label": label,
            "value": round(value),
            "percent": value and max(1, round(100 * Decimal(value) / most)),
        }
        for label, value in values.items()
    ]
