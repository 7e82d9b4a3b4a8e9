"""PostgreSQL cannot hold a NUL in text, so no page may pass one on. The API's own fields refuse it."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest


def refuse_nul(answer: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Middleware."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if not request.path.startswith("/api/"):
            given = [*request.GET.lists(), *request.POST.lists()]
            if any("\0" in text for name, values in [(request.path, []), *given] for text in (name, *values)):
                return HttpResponseBadRequest(
                    "The address or the form has a NUL character in it.", "text/plain"
                )
        return answer(request)

    return middleware
