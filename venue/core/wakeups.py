"""All that Valkey carries: "look again". Losing one delays something, and loses nothing."""

import logging
from collections.abc import Callable, Collection
from datetime import timedelta
from functools import cache

import redis
from channels.layers import get_channel_layer
from django.conf import settings
from django.db.transaction import on_commit
from kombu.exceptions import KombuError
from redis.backoff import NoBackoff
from redis.retry import Retry

from venue.celery import app

log = logging.getLogger(__name__)

GROUP = "switchboards"


@cache
def valkey() -> redis.Redis:
    """One retry, at once, replaces a connection that has gone stale. More would hold up a command."""
    return redis.Redis.from_url(
        settings.REDIS_URL, socket_timeout=1, socket_connect_timeout=1, retry=Retry(NoBackoff(), 1)
    )


def wake_sockets(user_ids: Collection[int], instrument_ids: Collection[int]) -> None:
    """A plain publish in the pub/sub layer's format. From sync code, group_send would connect each time."""
    if user_ids or instrument_ids:
        message = {"type": "look.again", "users": list(user_ids), "instruments": list(instrument_ids)}
        try:
            valkey().publish(f"asgi__group__{GROUP}", _serialize()(message))
        except redis.RedisError:
            log.warning("Sockets were not woken, and will catch up within a second.")


@cache
def _serialize() -> Callable[[object], bytes]:
    return get_channel_layer().serialize


def close_sockets_of(user_id: int) -> None:
    """After the commit, each of their sockets looks again, and closes if its key or session has ended."""
    on_commit(lambda: wake_sockets([user_id], []))


def wake_instruments(instrument_ids: Collection[int], *, after: timedelta) -> None:
    try:
        app.send_task(
            "wake", list(instrument_ids), countdown=after.total_seconds(), retry=False, ignore_result=True
        )
    except (KombuError, redis.RedisError):
        log.warning("A deadline was not sent to Celery, and is left to the sweep.")
