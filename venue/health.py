"""Which of the venue's parts are working."""

from django.db import Error
from redis import RedisError

from venue.core import clock, wakeups
from venue.tasks import SWEEP_SEEN


def parts() -> dict[str, bool]:
    well = {"database": True, "valkey": True, "deadlines": False}
    try:
        clock.now()
    except Error:
        well["database"] = False
    try:
        # Beat has sent a sweep, and a worker has run it.
        well["deadlines"] = bool(wakeups.valkey().exists(SWEEP_SEEN))
    except RedisError:
        well["valkey"] = False
    return well


def unwell() -> list[str]:
    return [part for part, is_well in parts().items() if not is_well]
