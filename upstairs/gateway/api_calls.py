"""Calls the API's own routes, in this process. So a request meets the very checks that REST does."""

import io
import logging
from typing import Any

from django.core.handlers.wsgi import WSGIRequest
from django.db.transaction import atomic, set_rollback
from django.urls import resolve

from invitations import urls as invitations_urls
from trading import urls as trading_urls
from venue.core import journal
from venue.refusals import Refused

log = logging.getLogger(__name__)

urlpatterns = [*trading_urls.urlpatterns, *invitations_urls.urlpatterns]


def call(secret: str, method: str, route: str, terms: dict[str, Any] | None = None) -> dict[str, Any]:
    """The route's answer, or its refusal raised."""
    body = journal.canonical(terms or {}).encode()
    request = WSGIRequest(
        {
            "REQUEST_METHOD": method,
            "PATH_INFO": f"/api/v1/{route}",
            "HTTP_AUTHORIZATION": f"Bearer {secret}",
            "CONTENT_TYPE": "application/json",
            "CONTENT_LENGTH": str(len(body)),
            "wsgi.input": io.BytesIO(body),
        }
    )
    found = resolve(f"/{route}", urlconf=__name__)
    try:
        with atomic():
            response = found.func(request, **found.kwargs)
            if response.status_code >= 500:
                set_rollback(True)
    except Exception as error:
        # Ending the session instead would have the client resend this request for ever.
        log.exception("A FIX request failed.")
        raise Refused("fault", "The venue could not handle this request. Nothing was done.") from error
    answer = response.data
    if response.status_code >= 400:
        raise Refused(answer["code"], answer["detail"], rule=answer.get("rule"), field=answer.get("field"))
    return answer
