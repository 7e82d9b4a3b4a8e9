"""`upstairs backup` and `restore`. A backup is a zip of the database at one moment, and the secrets."""

import json
import os
import re
import shutil
import subprocess
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from typing import IO, Any

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from upstairs.server.launcher import LaunchError, postgres_tools, servers
from upstairs.server.launcher.folder import DataFolder

DUMP, IDENTITY, KEYS = "database.dump", "venue.json", "keys.json"
PLAIN = ("--no-owner", "--no-privileges")
COPY = re.compile(rb"COPY .* FROM stdin;\n")
SETTING = re.compile(rb"SET (\w+) = .*;\n")
FOR_PSQL = (b"\\restrict ", b"\\unrestrict ")


def save(folder: DataFolder, path: Path) -> None:
    """Whole or not at all, and for this user's eyes only. Trading goes on meanwhile."""
    url = os.environ["DATABASE_URL"]
    identity = {"mode": servers.mode_of(url), "secret_key": os.environ["UPSTAIRS_SECRET_KEY"]}
    if path.exists():
        raise LaunchError(f"{path} exists already. A backup never replaces a file.")
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as drafts:
            draft = Path(drafts, "backup")
            draft.touch(0o600)
            with draft.open("wb") as file:
                with zipfile.ZipFile(file, "w") as archive:
                    with archive.open(DUMP, "w", force_zip64=True) as entry, _dump(url) as dump:
                        shutil.copyfileobj(dump, entry)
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
    """Into an empty database, in one transaction. The server may be older than the one that was saved."""
    with psycopg.connect(url, prepare_threshold=None) as connection, tempfile.NamedTemporaryFile() as dump:
        if connection.execute("SELECT FROM pg_tables WHERE schemaname = 'public'").rowcount:
            raise LaunchError("That database is not empty. A restore never replaces a venue.")
        with _opened(path) as archive:
            shutil.copyfileobj(archive.open(DUMP), dump)
            dump.flush()
        command = [str(postgres_tools.restore_tool().path), *PLAIN, "--no-comments", "--file=-", dump.name]
        try:
            with _output_of(command, {}) as script:
                _run_script(connection, script)
        except psycopg.Error as error:
            raise LaunchError(f"The restore failed: {str(error).splitlines()[0]}") from error


def _run_script(connection: psycopg.Connection[Any], script: IO[bytes]) -> None:
    """As psql would, but passing over any setting that a newer pg_restore knows and this server does not."""
    known = {name.encode() for (name,) in connection.execute("SELECT name FROM pg_settings")}
    statements: list[bytes] = []
    for line in script:
        if COPY.fullmatch(line):
            connection.execute(b"".join(statements))
            statements.clear()
            with connection.cursor().copy(line) as copy:
                for row in takewhile(lambda row: row != b"\\.\n", script):
                    copy.write(row)
        elif not line.startswith(FOR_PSQL) and (not (found := SETTING.fullmatch(line)) or found[1] in known):
            statements.append(line)
    connection.execute(b"".join(statements))


@contextmanager
def _dump(url: str) -> Iterator[IO[bytes]]:
    """The password stays off the command line, which other users can read."""
    with psycopg.connect(url) as connection:
        tool = postgres_tools.dump_tool(connection.info.server_version // 10_000)
    parts: dict[str, Any] = conninfo_to_dict(url)
    secret = {"PGPASSWORD": parts.pop("password")} if "password" in parts else {}
    command = [str(tool.path), "--dbname", make_conninfo(**parts), *PLAIN, "--format=custom"]
    with _output_of(command, tool.environment | secret) as dump:
        yield dump


@contextmanager
def _output_of(command: list[str], environment: dict[str, str]) -> Iterator[IO[bytes]]:
    pipes: Any = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=os.environ | environment, **pipes) as process:
        output: Any = process.stdout
        yield output
        said = process.communicate()[1]
    if process.returncode:
        cause = os.fsdecode(said).strip().partition("\n")[0] or f"it ended with status {process.returncode}"
        if "SSL support" in cause:
            cause += ". Install PostgreSQL's own client, or name its folder in UPSTAIRS_POSTGRES_BIN."
        raise LaunchError(f"{Path(command[0]).name} failed: {cause}")
