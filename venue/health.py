"""`/healthz`: 200 once everything is up, else 503 and the name of what is not."""

from django.db import Error
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from redis import RedisError

from venue.core import clock, wakeups
from venue.core.tasks import SWEEP_SEEN


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    well = {"database": True, "valkey": True, "deadlines": False}
    try:
        clock.now()
    except Error:
        well["database"] = False
    try:
        well["deadlines"] = bool(
            wakeups.valkey().exists(SWEEP_SEEN)
        )  # Beat sent a sweep, and a worker ran it.
    except RedisError:
        well["valkey"] = False
    unwell = [part for part, is_well in well.items() if not is_well]
    response = JsonResponse(
        {"status": "unwell" if unwell else "ok", "unwell": unwell}, status=503 if unwell else 200
    )
    response._has_been_logged = True  # type: ignore[attr-defined]  # An answer, not a fault to log.
    return response
