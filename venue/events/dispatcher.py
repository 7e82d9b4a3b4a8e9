"""One process's listeners: sockets and FIX sessions. It tells each when to look in the database again.

A wake-up can be lost, and none comes while Valkey is away. So it also reads the event counters itself,
each second, in one query for them all.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any, TypeVar

from channels.db import database_sync_to_async
from channels.layers import get_channel_layer
from django.db import Error
from redis import RedisError

from venue.core.wakeups import GROUP, valkey_is_away
from venue.events import presence
from venue.events.models import Connection, EventCounter

T = TypeVar("T")
log = logging.getLogger(__name__)

POLL_S = 1
LOOKS_WITHOUT_VALKEY = 10  # In each POLL_S.
WAKE_ALL_S = 60  # So that a session that has merely expired is noticed.


async def in_database(work: Callable[..., T], *args: Any, **options: Any) -> T:
    """By default all sockets would queue for one thread."""
    return await database_sync_to_async(work, thread_sensitive=False)(*args, **options)


class Subscription(asyncio.Event):
    """Set for these users' events and, if it `hears_market`, for changes in any instrument."""

    def __init__(self, *users: int, hears_market: bool = False) -> None:
        super().__init__()
        self.users, self.hears_market = users, hears_market
        self.instruments: set[int] = set()
        self.heard: Mapping[
            int, int
        ] = {}  # Each user's last event, if it says. It is not woken again for that.
        self.minds_its_session = False  # If it does, it is not woken each minute to check it.
        self.connection: Connection | None = None  # B4: kept alive. If it lapses all the same, None again.

    async def wait_at_most(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self.wait()


class Dispatcher:
    def __init__(self) -> None:
        self.subscriptions: set[Subscription] = set()
        self.by_user: dict[int, set[Subscription]] = defaultdict(set)
        self._market: set[Subscription] = set()
        self._latest: dict[int, int] = {}
        self._tasks: list[asyncio.Task[None]] = []

    def start(self) -> None:
        if not self._tasks:
            self._tasks = [asyncio.create_task(work) for work in (self._listen(), self._poll())]

    @contextmanager
    def subscribed(self, subscription: Subscription) -> Iterator[None]:
        self.start()
        places = [self.subscriptions, *(self.by_user[user] for user in subscription.users)]
        places += [self._market] if subscription.hears_market else []
        for place in places:
            place.add(subscription)
        try:
            yield
        finally:
            for place in [*places, *(self.by_user[user] for user in subscription.users)]:
                place.discard(subscription)

    def widen(self, subscription: Subscription, users: Collection[int]) -> None:
        """While it is subscribed, it is set for these users' events too."""
        for user in set(users).difference(subscription.users):
            subscription.users += (user,)
            self.by_user[user].add(subscription)

    def _wake(self, users: Collection[int], instruments: Collection[int] = ()) -> None:
        for user in users:
            for subscription in self.by_user.get(user, ()):
                subscription.set()
        for subscription in self._market if instruments else ():
            subscription.instruments.update(instruments)
            subscription.set()

    def _wake_those_behind(self, latest: Mapping[int, int]) -> None:
        for user, last in latest.items():
            for subscription in self.by_user.get(user, ()):
                if subscription.heard.get(user) != last:
                    subscription.set()

    async def _listen(self) -> None:
        layer = get_channel_layer()
        while True:
            try:
                channel = await layer.new_channel()
                await layer.group_add(GROUP, channel)
                self._wake(self.by_user)
                while True:  # The layer connects again by itself.
                    message = await layer.receive(channel)
                    self._wake(message["users"], message["instruments"])
            except (RedisError, OSError):
                await asyncio.sleep(POLL_S)

    async def _poll(self) -> None:
        for beat in count(1):
            try:
                await self._read_counters_for_a_beat()
                if beat % (presence.HEARTBEAT.seconds // POLL_S) == 0:
                    await self._keep_logged_in()
            except Error:
                log.warning("Sockets could not reach the database.")
            for subscription in self.subscriptions:
                its_turn = (beat + id(subscription) // 16) % (WAKE_ALL_S // POLL_S) == 0  # Not all at once.
                if its_turn and not subscription.minds_its_session:
                    subscription.set()

    async def _read_counters_for_a_beat(self) -> None:
        """While Valkey is away, often enough that a dealer still hears within its second."""
        for step in range(1, LOOKS_WITHOUT_VALKEY + 1):
            await asyncio.sleep(POLL_S / LOOKS_WITHOUT_VALKEY)
            users = (step == LOOKS_WITHOUT_VALKEY or valkey_is_away()) and [
                user for user, subscriptions in self.by_user.items() if subscriptions
            ]
            if users:
                known, self._latest = self._latest, await in_database(_latest_events, users)
                self._wake_those_behind(
                    {pk: last for pk, last in self._latest.items() if known.get(pk) != last}
                )

    async def _keep_logged_in(self) -> None:
        if present := {
            subscription.connection.pk: subscription
            for subscription in self.subscriptions
            if subscription.connection
        }:
            for lapsed in present.keys() - await in_database(presence.keep, list(present)):
                present[lapsed].connection = None
                present[lapsed].set()


def _latest_events(users: list[int]) -> dict[int, int]:
    return dict(EventCounter.objects.filter(user__in=users).values_list("user", "last"))


dispatcher = Dispatcher()
