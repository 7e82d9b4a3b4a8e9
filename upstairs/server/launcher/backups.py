"""`upstairs backup` and `restore`. A backup is a zip of the database at one moment, and the secrets."""

import json
import os
import shutil
import subprocess
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from upstairs.server.launcher import LaunchError, servers
from upstairs.server.launcher.folder import DataFolder

DUMP, IDENTITY, KEYS = "database.dump", "venue.json", "keys.json"
PLAIN = ("--no-owner", "--no-privileges")


def save(folder: DataFolder, path: Path) -> None:
    """Whole or not at all, and for this user's eyes only. Trading goes on meanwhile."""
    url = os.environ["DATABASE_URL"]
    identity = {"mode": servers.mode_of(url), "secret_key": os.environ["UPSTAIRS_SECRET_KEY"]}
    if path.exists():
        raise LaunchError(f"{path} exists already. A backup never replaces a file.")
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as drafts:
            dump, draft = Path(drafts, DUMP), Path(drafts, "backup")
            _run("pg_dump", url, "--format=custom", "--file", str(dump))
            draft.touch(0o600)
            with draft.open("wb") as file:
                with zipfile.ZipFile(file, "w") as archive:
                    archive.write(dump, DUMP)
                    archive.writestr(IDENTITY, json.dumps(identity))
                    archive.writestr(KEYS, json.dumps(folder.read(KEYS) or {}))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
    except OSError as error:
        raise LaunchError(f"{path} cannot be written: {error.strerror}.") from error


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except OSError as error:
        raise LaunchError(f"{path} cannot be read: {error.strerror}.") from error
    except (zipfile.BadZipFile, KeyError, ValueError) as error:
        raise LaunchError(f"{path} is not a backup of a venue, or is damaged.") from error


def files_in(path: Path) -> tuple[dict[str, Any], dict[str, str]]:
    """The venue's identity, and a sandbox's keys."""
    with _opened(path) as archive:
        return json.loads(archive.read(IDENTITY)), json.loads(archive.read(KEYS))


def load(path: Path, url: str) -> None:
    """Into an empty database, in one transaction."""
    with psycopg.connect(url) as connection:
        if connection.execute("SELECT FROM pg_tables WHERE schemaname = 'public'").rowcount:
            raise LaunchError("That database is not empty. A restore never replaces a venue.")
    with _opened(path) as archive, tempfile.NamedTemporaryFile() as dump:
        shutil.copyfileobj(archive.open(DUMP), dump)
        dump.flush()
        _run("pg_restore", url, "--single-transaction", dump.name)


def _run(program: str, url: str, *arguments: str) -> None:
    """The password stays off the command line, which other users can read."""
    parts: dict[str, Any] = conninfo_to_dict(url)
    secret = {"PGPASSWORD": parts.pop("password")} if "password" in parts else {}
    command = [str(servers.programs() / program), "--dbname", make_conninfo(**parts), *PLAIN, *arguments]
    done = subprocess.run(command, env=os.environ | secret, capture_output=True, text=True, check=False)
    if done.returncode:
        raise LaunchError(f"{program} failed: {done.stderr.strip().splitlines()[0]}")
