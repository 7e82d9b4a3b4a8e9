"""All that Valkey carries: "look again". Losing one delays something, and loses nothing."""

import logging
import os
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache

import redis
from channels.layers import get_channel_layer
from django.conf import settings
from django.db.transaction import on_commit
from kombu.exceptions import KombuError

from venue.celery import app
from venue.core.valkey_watch import Watch

log = logging.getLogger(__name__)

GROUP = "switchboards"


@cache
def _sender() -> ThreadPoolExecutor:
    """Celery's own connections cannot be made to give up in a moment, so no command sends a task itself."""
    return ThreadPoolExecutor(1, "celery-sender")


@cache
def _watch() -> Watch:
    return Watch(settings.REDIS_URL)


for _has_a_thread in (_sender, _watch):  # A forked process inherits no threads.
    os.register_at_fork(after_in_child=_has_a_thread.cache_clear)


def valkey() -> redis.Redis:
    """While Valkey is dead or hung, its calls fail at once."""
    return _watch().client


def valkey_is_away() -> bool:
    """It asks nothing, so an event loop may call it."""
    return _watch().away


def wake_sockets(user_ids: Collection[int], instrument_ids: Collection[int]) -> None:
    """A plain publish in the pub/sub layer's format. From sync code, group_send would connect each time."""
    if user_ids or instrument_ids:
        message = {"type": "look.again", "users": list(user_ids), "instruments": list(instrument_ids)}
        try:
            valkey().publish(f"asgi__group__{GROUP}", _serialize()(message))
        except redis.RedisError:
            if not valkey_is_away():
                log.warning("Sockets were not woken, and will catch up within a second.")


@cache
def _serialize() -> Callable[[object], bytes]:
    return get_channel_layer().serialize


def close_sockets_of(user_id: int) -> None:
    """After the commit, each of their sockets looks again, and closes if its key or session has ended."""
    on_commit(lambda: wake_sockets([user_id], []))


def wake_instruments(instrument_ids: Collection[int], *, after: timedelta) -> None:
    with suppress(RuntimeError):  # The process is exiting. The sweep will find the deadline.
        _sender().submit(_send_task, list(instrument_ids), datetime.now(UTC) + after)


def _send_task(instrument_ids: list[int], at: datetime) -> None:
    try:
        if not valkey_is_away():
            app.send_task("wake", instrument_ids, eta=at, retry=False, ignore_result=True)
    except (KombuError, redis.RedisError):
        log.warning("A deadline was not sent to Celery, and is left to the sweep.")
