"""Starts a whole venue, restarts what dies, and connects other commands to it."""

from pathlib import Path

from venue.files.grids import MAX_BYTES


class LaunchError(Exception):
    """Something that the operator can put right. It is printed without a traceback."""


def read_file(path: Path) -> bytes:
    """No more of it than shows whether it is past the limit."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise LaunchError(f"{path} cannot be read: {error.strerror}.") from error
