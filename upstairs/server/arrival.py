"""As it arrives, a request gets an id, its client's address, a time limit and a line in the log."""

import logging
import re
import secrets
import time
from contextlib import nullcontext
from typing import Any

from django.conf import settings

from upstairs.server.chunked import Application
from venue.access import caller
from venue.core import time_limit

access_log = logging.getLogger("upstairs.access")

METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")
UNLIMITED = re.compile("^/console/|/import/")  # A report or a file may rightly take longer than any order.


def with_arrival(application: Application) -> Application:
    """ASGI middleware, for requests and sockets."""

    async def arrived(scope: Any, receive: Any, send: Any) -> None:
        if "arrival" not in scope:
            await Arrival(scope, receive, send).serve(application)
        else:
            await application(scope, receive, send)

    return arrived


def client_address(peer: str, forwarded_for: str, trusted: list[str]) -> str:
    """The nearest address that is not a trusted proxy's. Anything further back is only the client's word."""
    address = peer
    for earlier in reversed(forwarded_for.split(",")):
        if not caller.is_among(address, trusted) or (parsed := caller.parse_address(earlier)) is None:
            break
        address = str(parsed)
    return address


class Arrival:
    def __init__(self, scope: Any, receive: Any, send: Any) -> None:
        self._scope, self._receive, self._send = scope, receive, send
        peer = (scope.get("client") or [""])[0]
        self.address = client_address(peer, self._header(b"x-forwarded-for"), settings.TRUSTED_PROXIES)
        given_id = self._header(b"x-request-id") if caller.is_among(peer, settings.TRUSTED_PROXIES) else ""
        self.id = given_id if re.fullmatch(r"[A-Za-z0-9-]{8,64}", given_id) else secrets.token_hex(8)
        length = self._header(b"content-length")
        self.limit = time_limit.TimeLimit(
            scope.get("arrived_at") or time.monotonic(),
            scope.get("body_bytes") or (int(length) if re.fullmatch("[0-9]{1,9}", length) else 0),
        )
        self.route = ""  # Its pattern, once it is known. A path or a query could name an instrument.
        self.answered = False

    def _header(self, wanted: bytes) -> str:
        return b",".join(value for name, value in self._scope["headers"] if name == wanted).decode("latin-1")

    async def serve(self, application: Application) -> None:
        caller.address.set(self.address)
        caller.request_id.set(self.id)
        scope = {**self._scope, "arrival": self, "client": [self.address, 0]}
        has_limit = scope["type"] == "http" and not UNLIMITED.search(scope["path"])
        with time_limit.limited(self.limit) if has_limit else nullcontext():
            await application(scope, self.receive, self.send)

    async def receive(self) -> Any:
        message = await self._receive()
        if message["type"] == "http.disconnect":
            self.limit.sender_hung_up()
            self._log(499)  # As nginx writes it.
        return message

    async def send(self, message: Any) -> None:
        if message["type"] == "http.response.start":
            message = {**message, "headers": [*message["headers"], (b"X-Request-Id", self.id.encode())]}
            self._log(message["status"])
        elif message["type"] == "websocket.accept":
            self.route = self._scope["path"].lstrip("/")
            self._log(101)
        elif message["type"] == "websocket.close":
            self._log(refusal_status(message))
        await self._send(message)

    def _log(self, status: int) -> None:
        if not self.answered and access_log.isEnabledFor(logging.INFO):
            method = self._scope.get("method", "GET")
            facts = {
                "address": self.address,
                "method": method if method in METHODS else "other",
                "route": self.route,
                "status": status,
                "ms": round(1000 * (time.monotonic() - self.limit.arrived_at), 1),
            }
            access_log.info("A request.", extra={"facts": facts})
        self.answered = True


def refusal_status(close: Any) -> int:
    """For a socket that is closed before it is accepted."""
    return 429 if close.get("code") == 4429 else 403
