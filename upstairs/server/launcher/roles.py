"""A venue's processes. The launcher starts one of each; `upstairs run` starts one alone."""

import hashlib
import os
import socket
import sys
from pathlib import Path

from upstairs.server.launcher import LaunchError, servers

NEEDED = ("DATABASE_URL", "REDIS_URL", "UPSTAIRS_SECRET_KEY")
MODES = ("serve", "sandbox")
PYTHON = [sys.executable, "-P", "-m"]  # -P: nothing is imported from the working directory.
_CELERY = [*PYTHON, "celery", "--quiet", "--skip-checks"]
_BEAT = "upstairs.server.beat"


def command(role: str, host: str = "", port: int | None = None, tls: Path | None = None) -> list[str]:
    address = ["--host", host, "--port", str(port)]
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    return {
        "web": [*PYTHON, "upstairs.server.web", *address],
        "fix": [*PYTHON, "upstairs.gateway.main", *address, *(["--tls", str(tls)] if tls else [])],
        # Threads, since forked workers and the connection pool do not mix.
        "worker": [
            *_CELERY,
            "--app",
            "venue.celery",
            "worker",
            "--pool",
            "threads",
            "--concurrency",
            "4",
            *alone,
        ],
        "beat": [*_CELERY, "--app", _BEAT, "beat", "--scheduler", "celery.beat.Scheduler"],
    }[role]


def feed_command(settings: Path, url: str) -> list[str]:
    return [*PYTHON, "upstairs.feed.cli", str(settings.absolute()), "--url", url, "--supervised"]


def outside_environment() -> dict[str, str]:
    """For a venue that has no folder, and lives in the servers that the environment names."""
    if lacking := [name for name in NEEDED if not os.environ.get(name)]:
        raise LaunchError(f"Set {', '.join(lacking)}. Every process of one venue needs the same values.")
    if (mode := os.environ.get("UPSTAIRS_MODE", "serve")) not in MODES:
        raise LaunchError(f"UPSTAIRS_MODE is {' or '.join(MODES)}.")
    if fault := servers.postgres_fault(os.environ["DATABASE_URL"]):
        raise LaunchError(f"The server that DATABASE_URL names cannot be used: {fault}")
    return {"UPSTAIRS_MODE": mode}


def exec_role(role: str, host: str = "", port: int | None = None, tls: Path | None = None) -> None:
    """This process turns into the role's, so that signals reach it."""
    mode = outside_environment()["UPSTAIRS_MODE"]
    if (found := servers.mode_of(os.environ["DATABASE_URL"])) != mode:
        made = f"holds a `{found}` venue, not a `{mode}` one" if found else "holds no venue"
        raise LaunchError(f"That database {made}. See `upstairs run migrate`, and UPSTAIRS_MODE.")
    node = hashlib.sha256(f"{socket.gethostname()} {port}".encode()).hexdigest()[:12]
    os.environ.setdefault("UPSTAIRS_NODE", node)
    arguments = command(role, host, port, tls)
    os.execv(arguments[0], arguments)
