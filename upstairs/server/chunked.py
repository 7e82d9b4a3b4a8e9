"""A body that is sent in chunks has no Content-Length, and Django and DRF would read it as empty."""

import json
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any

from venue.files.grids import MAX_BYTES, too_large

MAX_BODY_BYTES = MAX_BYTES + 2**16  # The largest file, in a form.

Application = Callable[[Any, Any, Any], Awaitable[None]]


def with_content_length(application: Application) -> Application:
    """ASGI middleware. It reads such a body whole, and then gives its length as if the client had."""

    async def measured(scope: Any, receive: Any, send: Any) -> None:
        headers = [(name, value) for name, value in scope["headers"] if name != b"transfer-encoding"]
        if len(headers) == len(scope["headers"]) and any(name == b"content-length" for name, _ in headers):
            await application(scope, receive, send)
            return

        messages, length = deque[Any](), 0
        while not messages or messages[-1].get("more_body"):
            messages.append(await receive())
            length += len(messages[-1].get("body", b""))
            if length > MAX_BODY_BYTES:
                await _refuse(send)
                return

        async def replay() -> Any:
            return messages.popleft() if messages else await receive()

        headers = [header for header in headers if header[0] != b"content-length"]
        await application({**scope, "headers": [*headers, (b"content-length", b"%d" % length)]}, replay, send)

    return measured


async def _refuse(send: Any) -> None:
    await send(
        {"type": "http.response.start", "status": 413, "headers": [(b"content-type", b"application/json")]}
    )
    await send({"type": "http.response.body", "body": json.dumps(too_large().as_dict()).encode()})
