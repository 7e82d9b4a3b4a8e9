"""`/metrics`, for Prometheus. Even a count of requests shows hidden activity, so it needs a token (G12)."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.db import Error
from django.db.models import Count, Min
from django.http import Http404, HttpRequest, HttpResponse
from django.utils.crypto import constant_time_compare
from prometheus_client import CONTENT_TYPE_LATEST, REGISTRY, Histogram, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from upstairs.server.launcher.children import RESTARTS
from upstairs.server.launcher.folder import DataFolder
from venue import health
from venue.calendars.models import calendars
from venue.core import clock
from venue.core.models import Deadline
from venue.events.dispatcher import dispatcher
from venue.listings.halts import halted_by_faults
from venue.upkeep import LastBackup

METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")
REQUESTS = Histogram(
    "upstairs_request_seconds",
    "Requests to this process.",
    ["route", "method", "status"],
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5),
)


def timed(answer: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Middleware. A route is named by its pattern, never by its path."""

    def middleware(request: HttpRequest) -> HttpResponse:
        started = time.perf_counter()
        response = answer(request)
        route = request.resolver_match.route if request.resolver_match else ""
        if arrival := getattr(request, "scope", {}).get("arrival"):
            arrival.route = route
        method = request.method if request.method in METHODS else "other"
        REQUESTS.labels(route, method, response.status_code).observe(time.perf_counter() - started)
        return response

    return middleware


class Venue(Collector):
    def describe(self) -> list[GaugeMetricFamily]:
        return []  # Or registering it would ask the database.

    def collect(self) -> Iterator[Metric]:
        well = health.parts()
        parts = GaugeMetricFamily("upstairs_well", "1 if /healthz finds this part well.", labels=["part"])
        for part, is_well in well.items():
            parts.add_metric([part], is_well)
        yield parts
        yield GaugeMetricFamily("upstairs_sockets", "Open on this process.", len(dispatcher.subscriptions))
        yield from _of_the_launcher()
        with suppress(Error):
            yield from _of_the_database() if well["database"] else ()


def _of_the_launcher() -> Iterator[Metric]:
    if (free := health.free_bytes()) is not None:
        yield GaugeMetricFamily("upstairs_disk_free_bytes", "On the database's disk.", free)
    if settings.DATA_FOLDER:
        restarts = CounterMetricFamily("upstairs_restarts", "Since the launcher started.", labels=["child"])
        for child, count in (DataFolder(Path(settings.DATA_FOLDER)).read(RESTARTS) or {}).items():
            restarts.add_metric([child], count)
        yield restarts


def _of_the_database() -> Iterator[Metric]:
    now = clock.now()
    count, first = Deadline.objects.filter(due_at__lte=now).aggregate(Count("pk"), Min("due_at")).values()
    yield GaugeMetricFamily("upstairs_deadlines_overdue", "In the whole venue.", count)
    late_s = (now - (first or now)).total_seconds()
    yield GaugeMetricFamily("upstairs_deadline_late_seconds", "The most overdue one.", late_s)
    yield GaugeMetricFamily("upstairs_halted_by_faults", "Instruments (G18).", len(halted_by_faults()))
    is_open = any(calendar.is_open(now) for calendar in calendars().values())
    yield GaugeMetricFamily("upstairs_market_open", "1 while either calendar is in session.", is_open)
    backup = LastBackup.objects.first()
    saved_at = backup.at.timestamp() if backup else 0
    yield GaugeMetricFamily("upstairs_last_backup_timestamp_seconds", "0 if there has been none.", saved_at)


REGISTRY.register(Venue())


def metrics(request: HttpRequest) -> HttpResponse:
    given = request.headers.get("Authorization", "")
    if not (settings.METRICS_TOKEN and constant_time_compare(given, f"Bearer {settings.METRICS_TOKEN}")):
        raise Http404
    return HttpResponse(generate_latest(), content_type=CONTENT_TYPE_LATEST)
