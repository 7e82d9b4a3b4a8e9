"""Django's ASGI handler, with each request on one thread from start to end.

Django's own passes a request between its thread and the event loop at each middleware. That is slow, and a
thread that is waiting for the loop when the loop stops keeps the process from ever exiting.
"""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from typing import IO, Any

from asgiref.sync import sync_to_async
from django.core import signals
from django.core.exceptions import RequestAborted
from django.core.handlers.asgi import ASGIHandler
from django.http import HttpRequest, HttpResponseBase

# Each starts when it is needed. With so many, a cancel never queues behind requests that wait for locks.
_threads = ThreadPoolExecutor(1_000, "request")


class Handler(ASGIHandler):
    def load_middleware(self, is_async: bool = False) -> None:
        super().load_middleware(is_async=False)

    async def get_response_async(self, request: HttpRequest) -> HttpResponseBase:
        return await sync_to_async(self.get_response)(request)

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        """Django starts a thread for each request and calls it three times. The API's share threads instead.

        A GET is left to Django, since a download reads the database on its own thread as it is sent. So no
        other method of the API may answer with a stream.
        """
        if scope["method"] in ("GET", "HEAD") or not scope["path"].startswith("/api/"):
            await super().__call__(scope, receive, send)
            return
        with suppress(RequestAborted), await self.read_body(receive) as body:
            hanging_up = asyncio.ensure_future(receive())  # The request's time limit hears of it.
            try:
                loop = asyncio.get_running_loop()
                response = await loop.run_in_executor(_threads, copy_context().run, self._answer, scope, body)
                if not hanging_up.done():
                    await self.send_response(response, send)
            finally:
                hanging_up.cancel()

    def _answer(self, scope: Any, body: IO[bytes]) -> Any:
        signals.request_started.send(sender=type(self), scope=scope)
        request, refusal = self.create_request(scope, body)
        response: Any = refusal or self.get_response(request)  # type: ignore[arg-type]
        response.close()
        return response
