"""`/healthz`: 200 once everything is up, else 503 and the name of what is not."""

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.deprecation import MiddlewareMixin
from django.views.decorators.cache import never_cache

from venue.health import unwell


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    ill = unwell()
    response = JsonResponse({"status": "unwell" if ill else "ok", "unwell": ill}, status=503 if ill else 200)
    response._has_been_logged = True  # type: ignore[attr-defined]  # An answer, not a fault to log.
    return response


class Unavailable(MiddlewareMixin):
    """For pages, as `api.errors` is for the API."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, OperationalError | InterfaceError):
            return None
        words = "The venue is busy or its database is away. Try again in a moment."
        return HttpResponse(words, "text/plain", 503, headers={"Retry-After": "1"})
