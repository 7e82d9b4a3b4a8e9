"""The sockets. Each has a `FixConnection`, whose steps run in a thread, one at a time."""

import asyncio
import logging
import signal
import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime

from django.db import Error

from upstairs.gateway.connection import LOGON_WITHIN, FixConnection, Superseded
from upstairs.gateway.market_data import INTERVAL
from upstairs.gateway.wire import MAX_BYTES
from venue.access import caller
from venue.core import time_limit
from venue.events.dispatcher import Subscription, dispatcher, in_database

log = logging.getLogger(__name__)

THREADS = 16  # Under the database pool's size.
WRITE_WITHIN_S = 10  # A client that reads nothing for so long is dropped, and can ask for a resend.


def _now() -> datetime:
    return datetime.now(UTC)


class SocketHandler:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.reader, self.writer = reader, writer
        self.connection = FixConnection(str((writer.get_extra_info("peername") or ["?"])[0]), _now())
        self.inbox: asyncio.Queue[bytes] = asyncio.Queue(maxsize=2)  # An empty one is the end.
        self.woken = asyncio.Event()
        self.stopping = False
        self.market = Subscription(hears_market=True)
        self.tasks: list[asyncio.Task[None]] = []

    def stop(self) -> None:
        self.stopping = True
        self.woken.set()

    async def run(self) -> None:
        caller.address.set(self.connection.address)
        self.tasks.append(asyncio.create_task(self._listen()))
        try:
            await self._talk()
        except (OSError, Superseded):
            pass
        except Exception:
            log.exception("A FIX session failed. Its client can log on again and carry on.")
        finally:
            for task in self.tasks:
                task.cancel()
            await self._hang_up()

    async def _talk(self) -> None:
        connection, watching, watching_market = self.connection, False, False
        while not connection.closed:
            if connection.wants_input and self.inbox.empty():
                with suppress(TimeoutError):
                    async with asyncio.timeout((connection.due_at - _now()).total_seconds()):
                        await self.woken.wait()
            self.woken.clear()
            if self.stopping:
                await self._write(await in_database(connection.stop, _now()))
                return
            if connection.wants_input and not self.inbox.empty():
                if not (data := self.inbox.get_nowait()):
                    return
                connection.feed(data)
            connection.market_data.notice(self.market.instruments)
            self.market.instruments.clear()
            with time_limit.limited():  # From here, before any wait for a thread.
                answer = await in_database(lambda: connection.step(_now()))
            await self._write(answer)
            if connection.presence_row and not watching:
                watching = True
                events = Subscription(*connection.watched)
                self.tasks.append(asyncio.create_task(self._watch(events)))
            if connection.market_data.is_subscribed and not watching_market:
                watching_market = True
                self.tasks.append(asyncio.create_task(self._watch(self.market)))

    async def _write(self, data: bytes) -> None:
        if data:
            self.writer.write(data)
            async with asyncio.timeout(WRITE_WITHIN_S):
                await self.writer.drain()

    async def _listen(self) -> None:
        with suppress(OSError):
            while data := await self.reader.read(MAX_BYTES):
                await self.inbox.put(data)
                self.woken.set()
        await self.inbox.put(b"")
        self.woken.set()

    async def _watch(self, subscription: Subscription) -> None:
        with dispatcher.subscribed(subscription):
            while True:
                subscription.clear()
                self.woken.set()
                if subscription.hears_market:  # A busy market must not keep the connection's thread busy.
                    await asyncio.sleep(INTERVAL.total_seconds())
                await subscription.wait()

    async def _hang_up(self) -> None:
        """The session is free before the client sees the socket close."""
        try:
            if self.connection.presence_row:
                await in_database(self.connection.hang_up)
        except Error:
            log.warning("A FIX session's end could not be recorded, and is left to lapse.")
        finally:
            self.writer.close()
            try:
                async with asyncio.timeout(1):
                    await self.writer.wait_closed()
            except OSError:
                self.writer.transport.abort()


async def serve(host: str, port: int, tls: ssl.SSLContext | None) -> None:
    """Until SIGINT or SIGTERM, when every session is logged out."""
    loop, stopping = asyncio.get_running_loop(), asyncio.Event()
    loop.set_default_executor(ThreadPoolExecutor(THREADS))
    for each in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(each, stopping.set)
    handlers: dict[SocketHandler, asyncio.Task[None]] = {}

    def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        handler = SocketHandler(reader, writer)
        handlers[handler] = asyncio.create_task(handler.run())
        handlers[handler].add_done_callback(lambda _: handlers.pop(handler))

    handshake_s = LOGON_WITHIN.total_seconds() if tls else None
    server = await asyncio.start_server(answer, host, port, ssl=tls, ssl_handshake_timeout=handshake_s)
    await stopping.wait()
    server.close()
    for handler in handlers:
        handler.stop()
    await asyncio.gather(*handlers.values())
