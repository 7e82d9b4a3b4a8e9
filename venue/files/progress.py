"""How far a long import has come."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")

STAGES = ("reading", "checking", "matching", "comparing", "saving")
EVERY_S = 0.2

Listener = Callable[[str, int, int], None]  # The stage, the rows done, and their total: 0 while unknown.


class Progress:
    def __init__(self, listener: Listener | None = None) -> None:
        self.listener, self.stage, self.told_at = listener, "", 0.0

    def tell(self, stage: str, done: int, total: int = 0) -> None:
        if self.listener and (stage != self.stage or time.monotonic() - self.told_at >= EVERY_S):
            self.stage, self.told_at = stage, time.monotonic()
            self.listener(stage, done, total)

    def through(self, stage: str, rows: Sequence[T]) -> Iterator[T]:
        for done, row in enumerate(rows):
            self.tell(stage, done, len(rows))
            yield row
