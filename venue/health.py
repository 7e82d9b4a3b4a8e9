"""Which of the venue's parts are working, and in plain words what is wrong with the others."""

import shutil
from contextlib import suppress
from functools import cache

import redis
from django.conf import settings
from django.db import Error, connection

from venue.core import clock
from venue.core.valkey_watch import plain_client
from venue.database import hangs
from venue.quotes.sources import health_of_all, instruments_of
from venue.tasks import SWEEP_SEEN

PARTS = ("database", "replica", "disk", "valkey", "deadlines", "feed")
NEEDED_FOR_ANY_COMMAND = ("database", "replica", "disk")
FULL_BELOW_BYTES = 64 * 2**20  # PostgreSQL takes room for its log 16 MB at a time, and stops if it cannot.
FULL_FOR_S = 60

_STANDING = """SELECT current_setting('transaction_read_only') = 'on',
    current_setting('synchronous_standby_names') <> ''
    AND current_setting('synchronous_commit') NOT IN ('off', 'local')
    AND NOT EXISTS (
        SELECT FROM pg_stat_replication WHERE coalesce(sync_state, 'sync') IN ('sync', 'quorum')
    )"""  # A role without pg_monitor sees a replica's row, but not its state.


def problems() -> dict[str, str]:
    """For anybody's eyes, so it names no host, source or instrument."""
    found = _in_the_database() | _on_the_disk() | _in_valkey()
    return {part: found[part] for part in PARTS if part in found}


def parts() -> dict[str, bool]:
    found = problems()
    return {part: part not in found for part in PARTS}


def unwell() -> list[str]:
    """The venue's own parts. Without the feed it is not ready to trade, but nothing in it needs repair."""
    return [part for part in problems() if part != "feed"]


def free_bytes() -> int | None:
    """On the embedded PostgreSQL's disk. An outside server's cannot be seen from here."""
    with suppress(OSError):
        return shutil.disk_usage(settings.DATABASE_FOLDER).free if settings.DATABASE_FOLDER else None
    return None


def _in_the_database() -> dict[str, str]:
    try:
        with connection.cursor() as cursor:
            read_only, lacks_replica = cursor.execute(_STANDING).fetchone()
        found = _of_the_feed()
    except Error:
        return {"database": "PostgreSQL does not answer."}
    if read_only:
        found["database"] = "PostgreSQL is read-only. It may be a replica that has not been promoted."
    elif lacks_replica:
        found["replica"] = "Every commit waits for a synchronous replica, and none is connected."
    return found


def _of_the_feed() -> dict[str, str]:
    """A source that another has replaced no longer matters."""
    sources = health_of_all(clock.now())
    lost = [each for each in sources if each.state != "live"]
    if lost and (len(lost) == len(sources) or any(instruments_of(each.source) for each in lost)):
        return {"feed": "A source of prices is silent or down, so nothing trades at its instruments' mid."}
    return {}


def _on_the_disk() -> dict[str, str]:
    free = free_bytes()
    if (free is not None and free < FULL_BELOW_BYTES) or hangs.disk_was_full(within_s=FULL_FOR_S):
        return {"disk": "The database's disk is full."}
    return {}


@cache
def _patient_valkey() -> redis.Redis:
    """The commands' own client gives up at once, which would make a moment's slowness look like an outage."""
    return plain_client(settings.REDIS_URL, within_s=1)


def _in_valkey() -> dict[str, str]:
    late = {"deadlines": "No sweep has run for 10 s, so expiries and auctions may be late."}
    try:
        return {} if _patient_valkey().exists(SWEEP_SEEN) else late  # Beat sent it, and a worker ran it.
    except redis.RedisError:
        return {"valkey": "Valkey does not answer. Trading goes on."} | late
