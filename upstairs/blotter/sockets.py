"""The one socket that fills a screen: a snapshot, and then only the rows that change.

A frame is `{"rows": [[table, id, row], …]}`; a row that has gone is null. The first has `snapshot`, and
one has `clock` with an alert, or when the venue's time has jumped. The page may send
`{"view", "symbol"}`, to say what it is showing. Commands never come this way.
"""

import asyncio
import logging
import time
from contextlib import suppress
from itertools import count
from typing import Any

import orjson
from django.db import Error

from upstairs.blotter.board import Follower, board
from upstairs.blotter.rows import Encoded, encode, frame, in_pieces
from upstairs.blotter.screen import Screen
from venue.access import sessions
from venue.events import presence
from venue.events.dispatcher import POLL_S, dispatcher, in_database
from venue.events.sockets import FAILED, ByCookie, EventSocket
from venue.instruments.models import Instrument
from venue.instruments.rules import SYMBOL

log = logging.getLogger(__name__)

LEAST_GAP_S = 0.02  # Between two readings for one screen, so that a burst of commands is read once.
MOST_GAP_S = 0.5
SESSION_TURNS = 10  # Signing out wakes a socket at once. This is for a session that merely expires.


class ScreenSocket(ByCookie, EventSocket):
    """While it is open, its user is logged in (B4)."""

    async def stream(self) -> None:
        self.screen = Screen(self.user)
        self.show(self.query)
        self.subscription.minds_its_session = True
        self.follower, self.stamp = Follower(self.on_tick), board.public.stamp
        self.ending.callback(board.leave, self.follower)
        self.ending.callback(asyncio.create_task(self.announce_again()).cancel)
        self.ending.callback(lookout.sockets.discard, self)
        lookout.add(self)
        sending, unsent = None, Encoded()
        while True:
            self.subscription.clear()
            started = time.monotonic()
            try:
                if (rows := await in_database(self.look)) is None:
                    return
                unsent |= rows
                await self.follow()
            except Error:
                await asyncio.sleep(POLL_S)
                continue
            self.follower.add(unsent)
            unsent = {}
            if sending is None:
                self.ending.callback((sending := asyncio.create_task(self.send_or_close())).cancel)
            if not self.screen.wholly_stale:
                await asyncio.sleep(min(MOST_GAP_S, max(LEAST_GAP_S, time.monotonic() - started)))
                await self.subscription.wait()

    def look(self) -> Encoded | None:
        """None once the user is no longer who they were."""
        user = self.identify()
        if user is None or user.pk != self.user.pk:
            return None
        if self.subscription.connection is None:  # The database was away for so long that it lapsed.
            self.arrive()
        rows = encode(self.screen.news(user))
        self.topics = self.screen.topics()
        return rows

    async def follow(self) -> None:
        self.subscription.heard = dict(self.screen.heard)
        if not self.screen.heard.keys() <= set(self.subscription.users):
            dispatcher.widen(self.subscription, self.screen.heard)
            self.subscription.set()  # One of them may have had an event meanwhile.
        await board.follow(self.follower, *self.topics)
        if self.screen.now > board.now:  # A sandbox's clock may have been moved since the board last looked.
            board.set_clock(self.screen.now, self.screen.running)

    async def send_or_close(self) -> None:
        """A screen that has stopped being told must not go on looking live."""
        try:
            await self.send_frames()
        except Exception:
            log.exception("A screen could not be sent its rows.")
            await self.close(FAILED)

    async def send_frames(self) -> None:
        follower, clock_jumps = self.follower, 0
        fields: dict[str, Any] = {"snapshot": True}
        while True:
            await follower.has_news.wait()
            follower.has_news.clear()
            rows, follower.waiting = follower.waiting, {}
            if clock_jumps != board.clock_jumps or any(table == "rail" for table, _ in rows):
                clock_jumps = board.clock_jumps
                fields["clock"] = {"now": board.now, "running": board.running}
            if rows or fields:
                for piece in in_pieces(frame(rows, **fields)):
                    await self.send(piece)
            fields = {}

    def on_tick(self) -> None:
        screen, follower = self.screen, self.follower
        if follower.lost_an_instrument:
            screen.wholly_stale, follower.lost_an_instrument = True, False
        if self.stamp != board.public.stamp:
            screen.facts_stale, self.stamp = True, board.public.stamp
        if screen.wholly_stale or screen.facts_stale or (screen.next_look and board.now >= screen.next_look):
            self.subscription.set()

    def show(self, wanted: Any) -> None:
        view, symbol = (str(wanted.get(name) or "") for name in ("view", "symbol"))
        if self.screen.midnight is None or "alerts" not in (view, self.screen.view):
            self.screen.facts_stale |= view != self.screen.view or view == "firm"
            self.screen.view = view
        self.screen.symbol = symbol if SYMBOL.match(symbol) else ""

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None, **_: Any) -> None:
        with suppress(orjson.JSONDecodeError):
            if isinstance(wanted := orjson.loads(text_data or ""), dict) and hasattr(self, "screen"):
                self.show(wanted)
                self.subscription.set()


class Lookout:
    """Notices for all of a process's screens, in a few statements, what no event tells of."""

    def __init__(self) -> None:
        self.sockets: set[ScreenSocket] = set()
        self._task: asyncio.Task[None] | None = None

    def add(self, socket: ScreenSocket) -> None:
        self.sockets.add(socket)
        self._task = self._task or asyncio.create_task(self._watch())

    async def _watch(self) -> None:
        before = None
        for turn in count():
            await asyncio.sleep(2 * POLL_S)
            if not (sockets := list(self.sockets)):
                continue
            with suppress(Error):
                if (facts := await in_database(self._what_dealers_see)) != before:
                    for socket in sockets:
                        socket.screen.facts_stale |= not socket.user.at_institution
                    before = facts
                if turn % SESSION_TURNS == 0:
                    standing = await in_database(sessions.keep_active, [each.session_key for each in sockets])
                    for socket in (each for each in sockets if each.session_key not in standing):
                        socket.subscription.set()

    def _what_dealers_see(self) -> object:
        """How much is listed, and whose systems are connected."""
        answering = presence.logged_in().filter(by_key=True).values_list("user", flat=True)
        return Instrument.objects.filter(delisted=False).count(), set(answering)


lookout = Lookout()
