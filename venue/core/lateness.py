"""How late deadlines run. It is kept in Valkey, since losing it loses only a chart."""

import time
from contextlib import suppress
from datetime import timedelta
from typing import Any

from redis import RedisError

from venue.core.wakeups import valkey

KEY = "upstairs:lateness"
KEPT = 2_000


def note(latest: timedelta) -> None:
    with suppress(RedisError), valkey().pipeline(transaction=False) as batch:
        batch.lpush(KEY, f"{time.time():.0f} {latest // timedelta(milliseconds=1)}")
        batch.ltrim(KEY, 0, KEPT - 1)
        batch.execute()


def recent() -> list[tuple[int, int]]:
    """How many minutes ago, and how many milliseconds late."""
    samples: Any = valkey().lrange(KEY, 0, -1)
    pairs = (map(int, sample.split()) for sample in samples)
    return [(max(0, int(time.time() - at) // 60), late_ms) for at, late_ms in pairs]
