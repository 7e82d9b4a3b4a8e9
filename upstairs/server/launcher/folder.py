"""A venue's data folder. All that is secret in it is closed to other users of the machine."""

import fcntl
import hashlib
import json
import os
import secrets
import shutil
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from upstairs.server.launcher import LaunchError


class InUse(LaunchError):
    pass


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()

    def __str__(self) -> str:
        return str(self.path)

    @property
    def node(self) -> str:
        """Tells this launcher's web process from others on the same database."""
        return hashlib.sha256(f"{socket.gethostname()} {self.path}".encode()).hexdigest()[:12]

    def private(self, name: str) -> Path:
        folder = self.path / name
        folder.mkdir(mode=0o700, exist_ok=True)
        return folder

    def read(self, name: str) -> Any:
        """A JSON file's content, or None if there is no such file."""
        try:
            return json.loads((self.path / name).read_text())
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError) as error:
            raise LaunchError(f"{self.path / name} cannot be read: {error}") from error

    def write(self, name: str, content: Any) -> None:
        """Whole or not at all, and for this user's eyes only."""
        draft = self.path / f"{name}.new"
        with open(draft, "w", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            json.dump(content, file, indent=2)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path / name)

    def remove(self, name: str) -> None:
        (self.path / name).unlink(missing_ok=True)

    def empty(self) -> None:
        for name in ("venue.json", "keys.json"):
            self.remove(name)
        shutil.rmtree(self.path / "postgres", ignore_errors=True)

    def identity(self, mode: str, *, outside_database: bool) -> dict[str, Any]:
        """What kind of venue lives here, and its secret key. The first start decides."""
        if (identity := self.read("venue.json")) is None:
            identity = {"mode": mode, "secret_key": secrets.token_urlsafe(50)}
        if identity["mode"] != mode:
            raise LaunchError(
                f"{self} was made by `upstairs {identity['mode']}`. Give --data another folder."
            )
        if identity.get("outside_database") and not outside_database:
            raise LaunchError(f"The venue in {self} keeps its data in an outside database. Set DATABASE_URL.")
        identity["outside_database"] = outside_database and not (self.path / "postgres").exists()
        self.write("venue.json", identity)
        return identity

    @contextmanager
    def lock(self) -> Iterator[None]:
        """The kernel releases it however the launcher ends."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            file = (self.private("run") / "lock").open("a+")
        except OSError as error:
            raise LaunchError(f"{self} cannot be used as a data folder: {error.strerror}.") from error
        with file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.seek(0)
                raise InUse(
                    f"The data folder {self} is in use by another upstairs (process {file.read()})."
                ) from None
            file.truncate(0)
            print(os.getpid(), end="", file=file, flush=True)
            yield
