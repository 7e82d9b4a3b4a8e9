"""`/metrics`, for Prometheus. Even a count of requests shows hidden activity, so it needs a token (G12)."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from django.conf import settings
from django.db import Error
from django.db.models import Count, Min
from django.http import Http404, HttpRequest, HttpResponse
from django.utils.crypto import constant_time_compare
from prometheus_client import CONTENT_TYPE_LATEST, REGISTRY, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from venue import health
from venue.core import clock
from venue.core.models import Deadline
from venue.events.dispatcher import dispatcher
from venue.listings.halts import halted_by_faults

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
        method = request.method if request.method in METHODS else "other"
        REQUESTS.labels(route, method, response.status_code).observe(time.perf_counter() - started)
        return response

    return middleware


class Venue(Collector):
    def describe(self) -> list[GaugeMetricFamily]:
        return []  # Or registering it would ask the database.

    def collect(self) -> Iterator[GaugeMetricFamily]:
        parts = GaugeMetricFamily("upstairs_well", "1 if /healthz finds this part well.", labels=["part"])
        for part, is_well in health.parts().items():
            parts.add_metric([part], is_well)
        yield parts
        yield GaugeMetricFamily("upstairs_sockets", "Open on this process.", len(dispatcher.subscriptions))
        with suppress(Error):
            now = clock.now()
            count, first = (
                Deadline.objects.filter(due_at__lte=now).aggregate(Count("pk"), Min("due_at")).values()
            )
            yield GaugeMetricFamily("upstairs_deadlines_overdue", "In the whole venue.", count)
            yield GaugeMetricFamily(
                "upstairs_halted_by_faults", "Instruments (G18).", len(halted_by_faults())
            )
            late_s = (now - (first or now)).total_seconds()
            yield GaugeMetricFamily("upstairs_deadline_late_seconds", "The most overdue one.", late_s)


REGISTRY.register(Venue())


def metrics(request: HttpRequest) -> HttpResponse:
    given = request.headers.get("Authorization", "")
    if not (settings.METRICS_TOKEN and constant_time_compare(given, f"Bearer {settings.METRICS_TOKEN}")):
        raise Http404
    return HttpResponse(generate_latest(), content_type=CONTENT_TYPE_LATEST)
