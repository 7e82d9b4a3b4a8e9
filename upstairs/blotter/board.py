"""One process's public rows. Each is read and encoded once, however many screens follow it.

The board also keeps the time for every screen, so that an idle one asks the database nothing.
"""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable, Collection
from datetime import datetime, timedelta
from itertools import chain, count

from django.db import Error
from more_itertools import chunked

from upstairs.blotter.public import HOURS, TAPE, PublicRows, Topic
from upstairs.blotter.rows import Encoded, difference, removals
from venue.core.wakeups import valkey_is_away
from venue.events.dispatcher import POLL_S, Subscription, dispatcher, in_database

log = logging.getLogger(__name__)


# Prices come less often if reading them takes over their share of the time, so that alerts go first.
CLOSELY_EVERY_S, CLOSELY_SHARE = 0.15, 0.15  # For the instruments in a ticket or an alert.
LISTS_EVERY_S, LISTS_SHARE = 1.0, 0.1  # For the others, and the tape.
MOST_SLOWED = 10  # Times.
SWEEP_TICKS = 5
AT_ONCE = 200
CLOCK_JUMP = timedelta(seconds=1)


class Follower:
    """One screen's rows that are waiting to be sent. A later row replaces an earlier, so few ever wait."""

    def __init__(self, on_tick: Callable[[], None]) -> None:
        self.on_tick = on_tick
        self.topics: set[Topic] = set()
        self.closely: set[Topic] = set()
        self.waiting: Encoded = {}
        self.has_news = asyncio.Event()
        self.lost_an_instrument = False

    def add(self, rows: Encoded) -> None:
        if rows:
            self.waiting.update(rows)
            self.has_news.set()


class Board:
    def __init__(self) -> None:
        self.public = PublicRows()
        self.rows: dict[Topic, Encoded] = {}
        self.followers: dict[Topic, set[Follower]] = {}
        self.closely = Counter[Topic]()
        self.stale: set[Topic] = set()
        self.reading = asyncio.Lock()
        self.clock_jumps = 0
        self._clock: tuple[datetime, bool, float] | None = None
        self._tasks: list[asyncio.Task[None]] = []

    @property
    def now(self) -> datetime:
        assert self._clock is not None
        at, running, read_at = self._clock
        return at + timedelta(seconds=time.monotonic() - read_at) if running else at

    @property
    def running(self) -> bool:
        return self._clock is not None and self._clock[1]

    @property
    def screens(self) -> Collection[Follower]:
        return self.followers.get(HOURS, ())

    def set_clock(self, now: datetime, running: bool) -> None:
        """Screens count down by themselves, and are told the time again only when it has jumped."""
        if self._clock is None or running != self.running or abs(now - self.now) > CLOCK_JUMP * running:
            self.clock_jumps += 1
            for follower in self.screens:
                follower.has_news.set()
        self._clock = now, running, time.monotonic()

    async def follow(self, follower: Follower, topics: set[Topic], closely: set[Topic]) -> None:
        """From now on the follower has these topics' rows, and no others."""
        if not self._tasks:
            self._tasks = [
                asyncio.create_task(work) for work in (self._hear(), self._lists(), self._keep_time())
            ]
        if not self.screens:
            await self._tick()
        self._keep_only(follower, topics)
        for some in chunked(topics - follower.topics, AT_ONCE):
            if all(topic in self.rows for topic in some):
                self._join(follower, some)
                continue
            async with self.reading:
                self._join(follower, [topic for topic in some if topic in self.rows])
                new = [topic for topic in some if topic not in self.rows]
                self.rows |= await in_database(self.public.read, new)
                self._join(follower, new)
        only_listed_so_far = {topic for topic in closely if self.closely[topic] <= 0}
        self.closely.subtract(follower.closely)
        self.closely.update(closely)
        follower.closely = closely
        await self._read(self.stale & only_listed_so_far)

    def leave(self, follower: Follower) -> None:
        self._keep_only(follower, set())
        self.closely.subtract(follower.closely)

    def _join(self, follower: Follower, topics: list[Topic]) -> None:
        follower.topics.update(topics)
        for topic in topics:
            self.followers.setdefault(topic, set()).add(follower)
            follower.add(self.rows[topic])

    def _keep_only(self, follower: Follower, topics: set[Topic]) -> None:
        for topic in follower.topics - topics:
            follower.add(removals(self.rows[topic]))
            self.followers[topic].discard(follower)
            if not self.followers[topic]:
                del self.followers[topic], self.rows[topic]
        follower.topics &= topics

    async def _read(self, topics: Collection[Topic]) -> None:
        """In parts, so that a long list keeps no alert waiting. A screen's list is sent in one frame."""
        told: set[Follower] = set()
        try:
            for some in chunked(list(topics), AT_ONCE):
                async with self.reading:
                    self.stale.difference_update(some)
                    try:
                        wanted = [each for each in some if each in self.rows]
                        told |= self._take(await in_database(self.public.read, wanted))
                    except Error:
                        self.stale.update(some)
                        return
        finally:
            for follower in told:
                follower.has_news.set()

    def _take(self, fresh: dict[Topic, Encoded]) -> set[Follower]:
        """Returns the followers for whom it has changed something."""
        told: set[Follower] = set()
        for topic, rows in fresh.items():
            if topic in self.rows and (changed := difference(self.rows[topic], rows)):
                self.rows[topic] = rows
                told |= self.followers[topic]
                for follower in self.followers[topic]:
                    follower.waiting.update(changed)
                    if topic in follower.closely:
                        follower.has_news.set()
                    follower.lost_an_instrument |= not rows and topic.kind == "price"
        return told

    async def _hear(self) -> None:
        with dispatcher.subscribed(subscription := Subscription(hears_market=True)):
            while True:
                await subscription.wait()
                subscription.clear()
                async with self.reading:  # An instrument that is being read just now is known by then.
                    changed, subscription.instruments = subscription.instruments, set()
                topics = chain([TAPE] if changed else [], *map(self.public.topics_of, changed))
                self.stale.update(filter(self.rows.__contains__, topics))
                urgent = [each for each in self.stale & self.closely.keys() if self.closely[each] > 0]
                await self._read_and_rest(urgent, CLOSELY_EVERY_S, CLOSELY_SHARE)

    async def _lists(self) -> None:
        while True:
            await self._read_and_rest(self.stale, LISTS_EVERY_S, LISTS_SHARE)

    async def _read_and_rest(self, topics: Collection[Topic], every_s: float, share: float) -> None:
        started = time.monotonic()
        await self._guarded(topics)
        await asyncio.sleep(min(MOST_SLOWED * every_s, max(every_s, (time.monotonic() - started) / share)))

    async def _guarded(self, topics: Collection[Topic]) -> None:
        try:
            await self._read(topics)
        except Exception:
            log.exception("Public rows could not be read.")

    async def _keep_time(self) -> None:
        turns = count()
        for tick in count():
            await asyncio.sleep(POLL_S)
            if not self.screens:
                continue
            try:
                await self._tick()
                if tick % SWEEP_TICKS == 0 or valkey_is_away():
                    await self._sweep(next(turns))
            except Exception:
                log.exception("The screens' clock could not be read.")
                continue
            await self._guarded([each for each in +self.closely if self.public.moves_with_the_clock(each)])
            for follower in list(self.screens):
                follower.on_tick()

    async def _tick(self) -> None:
        async with self.reading:
            basis = self.public.basis
            self.set_clock(*await in_database(self.public.tick))
        if basis != self.public.basis:
            self.stale.update(self.rows)
            await self._read([HOURS])

    async def _sweep(self, turn: int) -> None:
        """A wake-up can be lost. So what is followed closely is read again, and the rest a part at a time."""
        self.closely = +self.closely
        parts = list(chunked(self.rows, AT_ONCE)) or [[]]
        self.stale.update(self.closely, parts[turn % len(parts)], [TAPE])
        async with self.reading:
            for symbol in self.public.known.keys() - {topic.symbol for topic in self.rows}:
                self.public.forget(symbol)


board = Board()
