"""`/healthz`: 200 once everything is up, else 503 and the name of what is not."""

from django.db import Error
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from redis import RedisError

from venue.core import clock, wakeups
from venue.core.tasks import SWEEP_SEEN


def unwell() -> list[str]:
    well = {"database": True, "valkey": True, "deadlines": False}
    try:
        clock.now()
    except Error:
        well["database"] = False
    try:
        # Beat has sent a sweep, and a worker has run it.
        well["deadlines"] = bool(wakeups.valkey().exists(SWEEP_SEEN))
    except RedisError:
        well["valkey"] = False
    return [part for part, is_well in well.items() if not is_well]


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    parts = unwell()
    response = JsonResponse(
        {"status": "unwell" if parts else "ok", "unwell": parts}, status=503 if parts else 200
    )
    response._has_been_logged = True  # type: ignore[attr-defined]  # An answer, not a fault to log.
    return response
