"""One clock, shared by all processes. Only a sandbox or a demo can set it."""

from datetime import datetime

from venue.core import storage
from venue.core.models import Clock


def now() -> datetime:
    return storage.read_clock()[0]


def set_to(time: datetime, *, running: bool) -> None:
    movable = Clock.objects.exclude(mode="serve")
    if running:
        movable.update(stopped_at=None, offset=time - storage.real_time())
    else:
        movable.update(stopped_at=time)
