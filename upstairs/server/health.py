"""`/healthz`: 200 once everything is up, else 503 and the name of what is not."""

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.deprecation import MiddlewareMixin
from django.views.decorators.cache import never_cache

from venue.health import unwell
from venue.listings.halts import halted_by_faults


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    """A failed deadline is named, but leaves the answer 200: its instrument's cancels must still get in."""
    ill = unwell()
    failed = [] if "database" in ill else halted_by_faults()
    status = "unwell" if ill else "degraded" if failed else "ok"
    body = {"status": status, "unwell": ill} | ({"failed_deadlines": failed} if failed else {})
    response = JsonResponse(body, status=503 if ill else 200)
    response._has_been_logged = True  # type: ignore[attr-defined]  # An answer, not a fault to log.
    return response


class Unavailable(MiddlewareMixin):
    """For pages, as `api.errors` is for the API."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, OperationalError | InterfaceError):
            return None
        words = "The venue is busy or its database is away. Try again in a moment."
        return HttpResponse(words, "text/plain", 503, headers={"Retry-After": "1"})
