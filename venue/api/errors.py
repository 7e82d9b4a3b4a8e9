"""Every failure, in one shape."""

from typing import Any

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from rest_framework.exceptions import APIException, NotAuthenticated, Throttled
from rest_framework.response import Response

from venue.refusals import Refused


def render_refusal(error: Exception, context: dict[str, Any]) -> Response | None:
    detail: object
    match error:
        case Refused():
            return Response(error.as_dict(), error.status)
        case Throttled():
            wait_s = getattr(error, "wait", 1)
            detail = f"Too many requests. Try again in {wait_s} s. A cancel is always taken."
            return Response(
                {"code": "throttled", "detail": detail}, 429, headers={"Retry-After": str(wait_s)}
            )
        case APIException():
            detail = (
                "Send 'Authorization: Bearer <key>'." if isinstance(error, NotAuthenticated) else error.detail
            )
            headers = {"WWW-Authenticate": "Bearer"} if error.status_code == 401 else None
            return Response(
                {"code": error.default_code, "detail": str(detail)}, error.status_code, headers=headers
            )
        case OperationalError() | InterfaceError():
            detail = "The venue is busy or its database is away. Try again, with the same client_id."
            return Response({"code": "unavailable", "detail": detail}, 503, headers={"Retry-After": "1"})
    return None


@csrf_exempt
def no_such_route(request: HttpRequest) -> JsonResponse:
    hint = "" if request.path.endswith("/") else " Routes end with a slash."
    return JsonResponse({"code": "not_found", "detail": f"There is no such route.{hint}"}, status=404)
