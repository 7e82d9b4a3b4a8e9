"""A request's time limit. Its sender stops waiting at some point, and no command may begin after that.

A request of several commands, such as a long sync, is held to it only for the first: it is not left half done
for being long.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from django.db import OperationalError

from venue.database import hangs

WITHIN_S = 8
BYTES_A_SECOND = 20_000  # A large body takes long to read, and earns more time.
AFTER_HANGING_UP_S = 2  # A sender may hang up without waiting. Its request still counts if it is this fresh.


class TimeLimit:
    """All times are on the monotonic clock."""

    def __init__(self, arrived_at: float, body_bytes: int = 0) -> None:
        self.arrived_at = arrived_at
        self.ends_at = arrived_at + WITHIN_S + body_bytes / BYTES_A_SECOND
        self.begun = False

    def sender_hung_up(self) -> None:
        self.ends_at = min(self.ends_at, self.arrived_at + AFTER_HANGING_UP_S)


_current: ContextVar[TimeLimit | None] = ContextVar("time_limit", default=None)


@contextmanager
def limited(limit: TimeLimit | None = None) -> Iterator[None]:
    """For what runs inside, in this thread or in one that it is handed to. By default it starts now."""
    limit = limit or TimeLimit(time.monotonic())
    ours, databases = _current.set(limit), hangs.answer_by.set(limit.ends_at)
    try:
        yield
    finally:
        _current.reset(ours)
        hangs.answer_by.reset(databases)


def check() -> None:
    """The runner calls this once it holds a command's locks."""
    if (limit := _current.get()) and not limit.begun:
        if time.monotonic() >= limit.ends_at:
            raise OperationalError("The request's time was up before its command could run.")
        limit.begun = True
