"""Finds the `pg_dump` or `pg_restore` that suits a server, among the machine's and the embedded ones."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import psycopg

from upstairs.server.launcher import LaunchError, servers

USUAL_PLACES = ("usr/lib/postgresql/*/bin", "usr/pgsql-*/bin", "opt/homebrew/opt/postgresql@*/bin")
EMBEDDED_VERSIONS = ("", servers.NEW_POSTGRES)  # The wheel's names for the folders of its two.


class Tool(NamedTuple):
    path: Path
    version: int
    embedded: bool

    @property
    def environment(self) -> dict[str, str]:
        """The embedded ones are built without TLS. On Linux they can borrow psycopg's libpq, which has it."""
        if self.embedded and sys.platform == "linux" and psycopg.pq.version() // 10_000 >= self.version:
            for mapped in psutil.Process().memory_maps():
                if "psycopg_binary" in mapped.path and Path(mapped.path).name.startswith("libpq"):
                    return {"LD_PRELOAD": mapped.path}
        return {}


def installed(program: str) -> list[Tool]:
    """UPSTAIRS_POSTGRES_BIN, if it is set, is the only place looked in."""
    if chosen := os.environ.get("UPSTAIRS_POSTGRES_BIN"):
        paths = {Path(chosen, program): False}
    else:
        paths = {folder / program: False for place in USUAL_PLACES for folder in Path("/").glob(place)}
        # Debian's is a script that chooses among those found above.
        if (found := shutil.which(program)) and Path(found).resolve().name == program:
            paths[Path(found)] = False
        for name in EMBEDDED_VERSIONS:
            with suppress(LaunchError):
                paths[servers.programs(name) / program] = True
    return [Tool(path, version, embedded) for path, embedded in paths.items() if (version := _version(path))]


def _version(path: Path) -> int | None:
    try:
        said = subprocess.run([path, "--version"], capture_output=True, text=True, check=False).stdout
    except OSError:
        return None
    return int(found[1]) if (found := re.search(r"\) ([0-9]+)", said)) else None


def dump_tool(server_version: int) -> Tool:
    """The server's own version, or else the nearest after it. An older one would refuse."""
    if able := [tool for tool in installed("pg_dump") if tool.version >= server_version]:
        return min(able, key=lambda tool: (tool.version, tool.embedded))
    raise LaunchError(
        f"The server is PostgreSQL {server_version}, and no pg_dump here is that new. Install its client "
        f"(on Debian, postgresql-client-{server_version}), or name its folder in UPSTAIRS_POSTGRES_BIN."
    )


def restore_tool() -> Tool:
    """The newest, since it reads what any older version wrote. It never connects to the server."""
    if tools := installed("pg_restore"):
        return max(tools, key=lambda tool: tool.version)
    raise LaunchError(
        "There is no pg_restore here. Install one, or name its folder in UPSTAIRS_POSTGRES_BIN."
    )
