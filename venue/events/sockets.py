"""The event sockets. They only send: commands go over HTTP, where a retry is safe.

A socket that is woken reads what is new from PostgreSQL, a page at a time, and only as fast as its client
reads. So it holds nothing for a slow client, and a lost wake-up delays an event and never loses it.
"""

import asyncio
import logging
from contextlib import ExitStack, suppress
from importlib import import_module
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from channels.generic.websocket import AsyncJsonWebsocketConsumer
from django.conf import settings
from django.contrib.auth import get_user
from django.db import Error
from django.http import HttpRequest, parse_cookie

from venue.access import keys
from venue.events import presence
from venue.events.api import parse_seq
from venue.events.dispatcher import POLL_S, Subscription, dispatcher, in_database
from venue.events.visible import events_after
from venue.members.models import User
from venue.members.rules import Scope

log = logging.getLogger(__name__)

PAGE = 500
SIGNED_OUT = 4401
TOO_MANY = 4429
FAILED = 4500


class Socket(AsyncJsonWebsocketConsumer):
    channel_layer_alias = ""  # The dispatcher listens for every socket.
    subscription: Subscription

    async def __call__(self, *args: Any) -> None:
        with ExitStack() as self.ending:
            try:
                await super().__call__(*args)
            finally:
                await self.ended()

    def identify(self) -> User | None:
        """Asked again before every send, so that signing out or revoking a key ends the stream."""
        raise NotImplementedError

    def header(self, name: bytes) -> str:
        return dict(self.scope["headers"]).get(name, b"").decode("latin-1")

    @property
    def query(self) -> dict[str, str]:
        return dict(parse_qsl(self.scope["query_string"].decode("latin-1")))

    def listen(self, user: User, **options: bool) -> bool:
        """Returns whether the user may have another socket."""
        if sum(each.users[0] == user.pk for each in dispatcher.by_user[user.pk]) >= settings.MOST_SOCKETS:
            return False
        self.subscription = Subscription(user.pk, **options)
        self.ending.enter_context(dispatcher.subscribed(self.subscription))
        return True

    async def refuse_as_one_too_many(self) -> None:
        reason = f"You have {settings.MOST_SOCKETS} sockets open on this process. Close one first."
        await self.close(TOO_MANY, reason)

    async def start(self) -> None:
        """If the stream fails, the socket closes and the client reconnects."""

        async def guarded() -> None:
            try:
                await self.stream()
            except Exception:
                log.exception("A socket failed.")
                await self.close(FAILED)
            else:
                await self.close(SIGNED_OUT)

        await self.accept()
        self.streaming = asyncio.create_task(guarded())

    async def stream(self) -> None:
        """Until the user is no longer who they were."""
        raise NotImplementedError

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None, **_: Any) -> None:
        """Whatever a client sends is ignored."""

    async def ended(self) -> None:
        """However the socket ends, by a fault too."""
        if hasattr(self, "streaming"):
            self.streaming.cancel()


class EventSocket(Socket):
    async def connect(self) -> None:
        after = parse_seq(self.query.get("after", "0"))
        user = await in_database(self.identify)
        if user is None or after is None:
            await self.close()
            return
        if not self.listen(user):
            await self.refuse_as_one_too_many()
            return
        self.user, self.after = user, after
        await in_database(self.arrive)  # Once a client sees its socket open, it counts as logged in.
        await self.start()

    def arrive(self) -> None:
        self.subscription.connection = presence.arrive(self.user, by_key=isinstance(self, ByKey))

    async def stream(self) -> None:
        again = asyncio.create_task(self.announce_again())
        self.ending.callback(again.cancel)
        while True:
            self.subscription.clear()
            try:
                events = await in_database(self.unsent)
            except Error:
                await asyncio.sleep(POLL_S)
                continue
            if events is None:
                return
            for event in events:
                await self.send_json(event)
                self.after = event["seq"]
            if len(events) < PAGE:
                await self.subscription.wait()

    def unsent(self) -> list[dict[str, Any]] | None:
        if not self.identify():
            return None
        if self.subscription.connection is None:  # The database was away for so long that it lapsed.
            self.arrive()
        return events_after(self.user, self.after, most=PAGE)

    async def announce_again(self) -> None:
        """A TI that was being sent just as this socket opened saw neither it nor its announcement."""
        await asyncio.sleep(presence.HEARTBEAT.total_seconds())
        with suppress(Error):
            await in_database(presence.announce, self.user)

    async def ended(self) -> None:
        await super().ended()
        if hasattr(self, "subscription") and (connection := self.subscription.connection):
            self.subscription.connection = None
            with suppress(Error):  # If the database is away, the row lapses by itself.
                await in_database(presence.leave, connection)


class ByKey(Socket):
    """For programs, which send a key and no Origin."""

    def identify(self) -> User | None:
        key = keys.from_header(self.header(b"authorization"))
        return key.user if key and Scope.READ in key.usable_scopes else None


class ByCookie(Socket):
    """For the blotter. Any page can make a browser send its cookie, so the Origin must be our own."""

    @property
    def session_key(self) -> str | None:
        return parse_cookie(self.header(b"cookie")).get(settings.SESSION_COOKIE_NAME)

    def identify(self) -> User | None:
        origin = self.header(b"origin")
        if not origin or (origin != settings.PUBLIC_URL and urlsplit(origin).netloc != self.header(b"host")):
            return None
        request = HttpRequest()
        request.session = import_module(settings.SESSION_ENGINE).SessionStore(self.session_key)
        user = get_user(request)
        return user if isinstance(user, User) else None


class KeySocket(ByKey, EventSocket):
    pass


class CookieSocket(ByCookie, EventSocket):
    pass
