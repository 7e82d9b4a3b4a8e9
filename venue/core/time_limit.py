"""A request's time limit. Its sender stops waiting at some point, and no command may begin after that."""

import time
from contextvars import ContextVar

from django.db import OperationalError

ends_at: ContextVar[float | None] = ContextVar("ends_at", default=None)  # On the monotonic clock.


def check() -> None:
    if (end := ends_at.get()) is not None and time.monotonic() >= end:
        raise OperationalError("The request's time was up before its command could run.")
