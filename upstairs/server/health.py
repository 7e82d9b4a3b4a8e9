"""Three questions: is this process alive, should it be sent requests, and is the venue ready to trade?"""

from contextlib import suppress

from django.db import Error, InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.deprecation import MiddlewareMixin
from django.views.decorators.cache import never_cache

from venue import health
from venue.listings.halts import halted_by_faults


@never_cache
def livez(request: HttpRequest) -> JsonResponse:
    """For whatever restarts this process. It asks no other part."""
    return JsonResponse({"status": "alive"})


@never_cache
def readyz(request: HttpRequest) -> JsonResponse:
    """For a load balancer: 503 only if no command, not even a cancel, could be taken."""
    return _report(fails_for=health.NEEDED_FOR_ANY_COMMAND)


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    """For a monitor. A lost feed or a failed deadline is named, but leaves the answer 200."""
    return _report(fails_for=health.PARTS)


def _report(fails_for: tuple[str, ...]) -> JsonResponse:
    problems, failed = health.problems(), []
    ill = [part for part in problems if part != "feed"]
    if "database" not in ill:
        with suppress(Error):
            failed = halted_by_faults()
    body = {
        "status": "unwell" if ill else "degraded" if problems or failed else "ok",
        "ready_to_trade": not problems,
        "unwell": ill,
        "problems": problems,
    } | ({"failed_deadlines": failed} if failed else {})
    response = JsonResponse(body, status=503 if set(ill) & set(fails_for) else 200)
    response._has_been_logged = True  # type: ignore[attr-defined]  # An answer, not a fault to log.
    return response


class Unavailable(MiddlewareMixin):
    """For pages, as `api.errors` is for the API."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, OperationalError | InterfaceError):
            return None
        words = "The venue is busy or its database is away. Try again in a moment."
        return HttpResponse(words, "text/plain", 503, headers={"Retry-After": "1"})
