"""The event sockets. They only send: commands go over HTTP, where a retry is safe.

A push says "look again", and the socket reads what is new from PostgreSQL. It also looks at every
heartbeat, so a lost push delays an event and never loses it.
"""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from importlib import import_module
from typing import Any, TypeVar
from urllib.parse import parse_qsl, urlsplit

from channels.db import database_sync_to_async
from channels.generic.websocket import AsyncJsonWebsocketConsumer
from django.conf import settings
from django.contrib.auth import get_user
from django.db import Error
from django.http import HttpRequest, parse_cookie

from venue.core.wakeups import group_of
from venue.events import presence
from venue.events.api import parse_seq
from venue.events.models import Connection
from venue.events.visible import events_after
from venue.members import keys
from venue.members.models import User
from venue.members.rules import Scope

T = TypeVar("T")
log = logging.getLogger(__name__)

PAGE = 500
SIGNED_OUT = 4401
FAILED = 4500


async def in_database(work: Callable[..., T], *args: Any, **options: Any) -> T:
    """By default all sockets would queue for one thread."""
    return await database_sync_to_async(work, thread_sensitive=False)(*args, **options)


class Socket(AsyncJsonWebsocketConsumer):
    background: asyncio.Task[None] | None = None

    def identify(self) -> User | None:
        """Asked again before every send, so that signing out or revoking a key ends the stream."""
        raise NotImplementedError

    def header(self, name: bytes) -> str:
        return dict(self.scope["headers"]).get(name, b"").decode("latin-1")

    @property
    def query(self) -> dict[str, str]:
        return dict(parse_qsl(self.scope["query_string"].decode("latin-1")))

    async def join(self, *groups: str) -> None:
        self.groups = list(groups)  # Channels leaves these on disconnecting.
        for group in groups:
            await self.channel_layer.group_add(group, self.channel_name)

    def in_background(self, work: Coroutine[Any, Any, None]) -> None:
        """For as long as the socket lasts. If the work fails, the socket closes and the client reconnects."""

        async def guarded() -> None:
            try:
                await work
            except Exception:
                log.exception("A socket failed.")
                await self.close(FAILED)

        self.background = asyncio.create_task(guarded())

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None, **_: Any) -> None:
        """Whatever a client sends is ignored."""

    async def ended(self) -> None:
        """However the socket ends, by a fault too."""
        if self.background:
            self.background.cancel()

    async def __call__(self, *args: Any) -> None:
        try:
            await super().__call__(*args)
        finally:
            await self.ended()


class EventSocket(Socket):
    connection: Connection | None = None

    async def connect(self) -> None:
        after = parse_seq(self.query.get("after", "0"))
        user = await in_database(self.identify)
        if user is None or after is None:
            await self.close()
            return
        self.user, self.after = user, after
        await self.join(group_of(user.pk))
        # Before accepting: once a client sees its socket open, it counts as logged in.
        self.connection = await in_database(presence.arrive, user, by_key=isinstance(self, ByKey))
        await self.accept()
        self.sending = asyncio.Lock()
        self.in_background(self.beat(self.connection))
        await self.look_again()

    async def look_again(self, _message: object = None) -> None:
        async with self.sending:
            while events := await in_database(self.unsent):
                for event in events:
                    await self.send_json(event)
                self.after = events[-1]["seq"]
                if len(events) < PAGE:
                    return
            if events is None:
                await self.close(SIGNED_OUT)

    def unsent(self) -> list[dict[str, Any]] | None:
        return events_after(self.user, self.after, most=PAGE) if self.identify() else None

    async def beat(self, connection: Connection) -> None:
        announced_twice = False
        while True:
            await asyncio.sleep(presence.HEARTBEAT.total_seconds())
            try:
                await in_database(presence.stay, connection)
                if not announced_twice:
                    # A TI that was being sent just as this socket opened saw neither it nor its announcement.
                    await in_database(presence.announce, self.user)
                    announced_twice = True
                await self.look_again()
            except Error:
                log.warning("A socket's heartbeat could not reach the database.")

    async def ended(self) -> None:
        await super().ended()
        if self.connection:
            await in_database(presence.leave, self.connection)


class ByKey(Socket):
    """For programs, which send a key and no Origin."""

    def identify(self) -> User | None:
        key = keys.from_header(self.header(b"authorization"))
        return key.user if key and Scope.READ in key.usable_scopes else None


class ByCookie(Socket):
    """For the blotter. Any page can make a browser send its cookie, so the Origin must be our own."""

    def identify(self) -> User | None:
        origin = self.header(b"origin")
        if not origin or (origin != settings.PUBLIC_URL and urlsplit(origin).netloc != self.header(b"host")):
            return None
        request = HttpRequest()
        cookie = parse_cookie(self.header(b"cookie")).get(settings.SESSION_COOKIE_NAME)
        request.session = import_module(settings.SESSION_ENGINE).SessionStore(cookie)
        user = get_user(request)
        return user if isinstance(user, User) else None


class KeySocket(ByKey, EventSocket):
    pass


class CookieSocket(ByCookie, EventSocket):
    pass
