"""Keeps the children's logs to a bounded size."""

import gzip
import shutil
from contextlib import suppress
from pathlib import Path

MOST_BYTES = 20 * 2**20
KEPT = 10


def rotate(log: Path) -> None:
    """`web.log` becomes `web.log.1.gz`, and so on.

    The child keeps its file open, so the file is copied and emptied. A line that is written in the instant
    between the two is lost.
    """
    with suppress(OSError):  # On a full disk, it is left for later.
        if log.stat().st_size < MOST_BYTES:
            return
        older = [log.with_name(f"{log.name}.{number}.gz") for number in range(KEPT + 1)]
        with log.open("r+b") as current, gzip.open(older[0], "wb", compresslevel=1) as copy:
            shutil.copyfileobj(current, copy)
            copy.flush()
            last_lines = current.read()
            current.truncate(0)
            copy.write(last_lines)
        for number in reversed(range(KEPT)):
            with suppress(FileNotFoundError):
                older[number].replace(older[number + 1])
