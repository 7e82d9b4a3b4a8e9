"""Reference data: settings, calendars, rates, members and their controls. It seldom changes.

A model says `reference = True`. A command that writes such a row gives the venue a new stamp, and each
process keeps what it has read for as long as the stamp stands. What is kept is shared: never change it.
"""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")


class ReferenceCache:
    def __init__(self, values: dict[Any, Any] | None = None) -> None:
        self.values = {} if values is None else values
        self.invalidated = False

    def invalidate(self) -> None:
        """What is read from now on is not committed, so it is not shared."""
        self.values, self.invalidated = {}, True


_kept: tuple[str | None, dict[Any, Any]] = (None, {})


def cache_for(stamp: str) -> ReferenceCache:
    global _kept
    kept = _kept
    if kept[0] != stamp:
        kept = _kept = (stamp, {})
    return ReferenceCache(kept[1])


class Reader:
    """Loads each piece of reference data once, however often it is asked for."""

    def __init__(self, cache: ReferenceCache | None = None) -> None:
        self._cache = cache or ReferenceCache()

    def read(self, load: Callable[..., T], *arguments: Hashable) -> T:
        values, key = self._cache.values, (load, arguments)
        if key not in values:
            values[key] = load(*arguments)
        return values[key]
