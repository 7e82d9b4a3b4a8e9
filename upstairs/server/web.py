"""The web process: Daphne, with the limits that it lacks."""

import asyncio
import gc
import json
import socket
import struct
import sys
import time
from argparse import ArgumentParser
from contextlib import suppress
from typing import Any

from daphne.server import Server  # First: it installs Twisted's reactor.

from autobahn.websocket import ConnectionDeny  # isort: skip
from daphne.endpoints import build_endpoint_description_strings  # isort: skip
from daphne.http_protocol import WebRequest
from twisted.internet.defer import Deferred

from venue.files.grids import MAX_BYTES, too_large

MAX_BODY_BYTES = MAX_BYTES + 2**16  # The largest file, in a form.
MAX_FRAME_BYTES = 2**16
MAX_UNSENT_BYTES = 2**20
STALLS_WITHIN_S = 20
FINISH_WITHIN_S = 3
# Autobahn rounds a timer down to a whole second, so its own 1 s could cut a socket off before it heard why.
CLOSE_WITHIN_S = 5
LAST_DATA_RECEIVED = struct.Struct("52xI")  # In Linux's tcp_info: how many milliseconds ago.


class Request(WebRequest):
    """Daphne would keep a body of any size. Past the limit, it is counted and thrown away."""

    received = 0

    def handleContentChunk(self, data: bytes) -> None:
        self.received += len(data)
        if self.received <= MAX_BODY_BYTES:
            super().handleContentChunk(data)

    def process(self) -> Any:
        if self.received <= MAX_BODY_BYTES:
            return super().process()
        self.setResponseCode(413)
        self.setHeader(b"content-type", b"application/json")
        self.write(json.dumps(too_large().as_dict()).encode())
        return self.finish()


class Web(Server):
    def listen_success(self, port: Any) -> None:
        self.port, build = port, self.http_factory.buildProtocol

        def with_limits(address: Any) -> Any:
            channel = build(address)
            channel.requestFactory = Request
            return channel

        self.http_factory.buildProtocol = with_limits
        self.ws_factory.setProtocolOptions(closeHandshakeTimeout=CLOSE_WITHIN_S)

    def create_application(self, protocol: Any, scope: dict[str, Any]) -> Any:
        if isinstance(protocol, Request):
            scope |= {"arrived_at": _arrived_at(protocol.transport), "body_bytes": protocol.received}
        return super().create_application(protocol, scope)

    async def handle_reply(self, protocol: Any, message: dict[str, Any]) -> None:
        """Daphne would buffer without end for a client that does not read. The sender waits instead."""
        if message["type"] == "http.response.body" and protocol.method == b"HEAD":
            message = {**message, "body": b""}
        if message["type"] == "websocket.close" and protocol.state == protocol.STATE_CONNECTING:
            self._explain_refusal(protocol, message)
        give_up_at = time.monotonic() + STALLS_WITHIN_S
        while _unsent(transport := protocol.transport) > MAX_UNSENT_BYTES:
            if time.monotonic() > give_up_at:
                transport.abortConnection()
                return
            await asyncio.sleep(0.02)
        await super().handle_reply(protocol, message)

    def _explain_refusal(self, protocol: Any, close: dict[str, Any]) -> None:
        """Daphne would answer a bare 403, whatever the cause."""
        from upstairs.server.arrival import refusal_status

        def refuse() -> None:
            denial = ConnectionDeny(refusal_status(close), close.get("reason") or "Access denied")
            vars(protocol).pop("handshake_deferred").errback(denial)
            self.protocol_disconnected(protocol)

        protocol.serverReject = refuse

    def kill_all_applications(self) -> Any:
        return Deferred.fromFuture(asyncio.ensure_future(self._finish()))

    async def _finish(self) -> None:
        """Take no more, end the sockets, and let the requests that are under way be answered."""
        if hasattr(self, "port"):
            self.port.stopListening()
        running = {each: kept.get("application_instance") for each, kept in self.connections.items()}
        for protocol, application in running.items():
            if application and not isinstance(protocol, WebRequest):
                application.cancel()
        if applications := [each for each in running.values() if each]:
            await asyncio.wait(applications, timeout=FINISH_WITHIN_S)
            await asyncio.sleep(0.05)  # For the last answers to be written.


def _arrived_at(transport: Any) -> float:
    """If this process has been stalled, a request may have waited long in the kernel. Only Linux says so."""
    waited_ms = 0
    with suppress(AttributeError, OSError, struct.error):
        facts = transport.getHandle().getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, LAST_DATA_RECEIVED.size)
        (waited_ms,) = LAST_DATA_RECEIVED.unpack(facts)
    return time.monotonic() - waited_ms / 1000


def _unsent(transport: Any) -> int:
    if transport is None or not transport.connected or getattr(transport, "_aborting", False):
        return 0
    return len(transport.dataBuffer) - transport.offset + transport._tempDataLen


def main() -> None:
    parser = ArgumentParser(description="Serve the API, the pages and the sockets.")
    parser.add_argument("--host", required=True)
    parser.add_argument("--port", type=int, required=True)
    options = parser.parse_args()
    from upstairs.server.asgi import application  # First: it sets Django up.

    from upstairs.server.arrival import with_arrival  # isort: skip

    # A command gives up the interpreter at each round trip. At the usual 5 ms, it would wait that long to get
    # it back whenever another thread is busy.
    sys.setswitchinterval(0.001)
    gc.freeze()  # What is loaded by now stays, and need not slow every collection.
    server = Web(
        with_arrival(application),
        build_endpoint_description_strings(host=options.host, port=options.port),
        websocket_max_message_size=MAX_FRAME_BYTES,
        websocket_max_frame_size=MAX_FRAME_BYTES,
        request_buffer_size=2**18,
        verbosity=0,
    )
    server.run()
    # A command that is still running ends before the process does. Its caller can safely send it again.
    sys.exit(0 if hasattr(server, "port") else 1)


if __name__ == "__main__":
    main()
