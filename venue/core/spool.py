"""What a large command keeps until its commit. As objects, a deep book's close would take gigabytes."""

import zlib
from collections.abc import Iterator

from venue.core import storage


class Spool:
    """Lines of JSON, in order. Each full write's worth is compressed."""

    def __init__(self) -> None:
        self._full: list[bytes] = []
        self._lines: list[str] = []

    def append(self, line: str) -> None:
        if len(self._lines) >= storage.ROWS_PER_WRITE:
            self._full.append(zlib.compress("\n".join(self._lines).encode(), 1))
            self._lines = []
        self._lines.append(line)

    def __iter__(self) -> Iterator[str]:
        for full in self._full:
            yield from zlib.decompress(full).decode().split("\n")
        yield from self._lines
