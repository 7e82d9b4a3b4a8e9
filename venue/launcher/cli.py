"""The command line. Django is set up only later, once the servers' addresses are known."""

import argparse
import os
import sys
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import httpx
from platformdirs import user_data_path

from venue.demo.client import ApiRefusal, Client
from venue.launcher import LaunchError, backups, imports, launch, read_file, roles
from venue.launcher.folder import DataFolder
from venue.members.rules import Role, Scope
from venue.refusals import Refused
from venue.sandbox import replay

VENUES = {
    "serve": "run a real venue",
    "demo": "run a venue with invented instruments and simulated counterparties",
    "sandbox": "run a venue with a fixed cast, and a clock that its clients move",
}
SUBCOMMANDS = (
    *VENUES,
    "run",
    "backup",
    "restore",
    "import",
    "audit",
    "user",
    "key",
    "replay",
    "fix",
    "django",
)


def main() -> None:
    options = _parser().parse_args()
    name = {"demo": "demo", "sandbox": "sandbox", "replay": "sandbox"}.get(options.command, "venue")
    folder = DataFolder(getattr(options, "data", None) or user_data_path("upstairs") / name)
    try:
        if options.command in VENUES:
            launch.run_venue(folder, launch.Plan.of(options))
        elif options.command == "fix":
            os.execv(sys.executable, [*roles.PYTHON, "invitations.fix.dictionary"])
        elif options.command == "run":
            launch.migrate(folder) if options.role == "migrate" else roles.become(options)
        elif options.command == "backup":
            with launch.reach_venue(folder):
                backups.save(folder, options.file)
            print(f"Saved {options.file}. It holds every secret of the venue: keep it as safe.")
        elif options.command == "replay":
            sys.exit(0 if _replay(folder, options) else 1)
        else:
            restoring = options.command == "restore"
            with launch.restore_venue(folder, options.file) if restoring else launch.reach_venue(folder):
                from venue.launcher import chores

                (options.run if "run" in options else getattr(chores, options.chore))(options)
    except (LaunchError, Refused) as error:
        sys.exit(f"upstairs: {error}")
    except (KeyboardInterrupt, launch.Stopped):
        sys.exit(130)


def _replay(folder: DataFolder, options: argparse.Namespace) -> bool:
    environment = folder.read(launch.ENVIRONMENT) or {}
    if environment.get("UPSTAIRS_MODE") != "sandbox":
        raise LaunchError(
            f"No sandbox is running in {folder}. Start one with `upstairs sandbox`, or check --data."
        )
    steps = replay.read_flow(read_file(options.file), options.symbol)
    resting, taking = (
        Client(environment["UPSTAIRS_URL"], folder.read("keys.json")[name]) for name in ("north", "south")
    )
    try:
        resting.rows(
            "trades/", symbol=options.symbol
        )  # An unknown symbol fails here, once, and not on every line.
        return replay.replay(steps, resting, taking, options.symbol)
    except (ApiRefusal, httpx.HTTPError) as error:
        raise LaunchError(f"The replay stopped: {error}") from error


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="upstairs", description="A venue for trading large blocks.")
    parser.add_argument("--version", action="version", version=f"upstairs {version('upstairs')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    data = argparse.ArgumentParser(add_help=False)
    data.add_argument(
        "--data", type=Path, metavar="DIR", help="the venue's folder (default: in your data directory)"
    )

    venues = {
        name: commands.add_parser(name, parents=[data], help=text, description=text)
        for name, text in VENUES.items()
    }
    for venue in venues.values():
        venue.add_argument("--port", type=_port, default=8000, metavar="N", help="default: 8000")
        venue.add_argument("--fix-port", type=_port, metavar="N", help="also take FIX 4.4 sessions here")
        venue.add_argument(
            "--fix-tls", type=Path, metavar="PEM", help="the FIX port's certificate and key, for TLS"
        )
    venues["serve"].add_argument(
        "--host", default="127.0.0.1", help="the address to listen on (default: loopback)"
    )
    venues["serve"].add_argument(
        "--url",
        type=_url,
        default=os.environ.get("UPSTAIRS_URL"),
        help="the address that users open, if another",
    )
    venues["sandbox"].add_argument(
        "--at",
        type=_time,
        metavar="TIME",
        help="where a new clock starts (default: 10:00 on the latest trading day)",
    )
    venues["sandbox"].add_argument("--real-time", action="store_true", help="let the clock run")

    _add_roles(commands, data)
    for name, about in (
        ("backup", "save a venue, running or stopped, in one file"),
        ("restore", "make a new venue from a backup, and verify it"),
    ):
        copying = commands.add_parser(name, parents=[data], help=about, description=about)
        copying.add_argument("file", type=Path)
        copying.set_defaults(chore="verify", heads=None)

    verbs_of: dict[str, Any] = {}

    def chore(command: str, about: str, verb: str, function: str) -> argparse.ArgumentParser:
        if command not in verbs_of:
            verbs_of[command] = commands.add_parser(command, help=about).add_subparsers(
                required=True, dest="verb"
            )
        action = verbs_of[command].add_parser(verb, parents=[data], help=about, description=about)
        action.set_defaults(chore=function)
        return action

    imports.add_command(commands, data)

    verify = chore("audit", "check the journal against the tables, and print its heads", "verify", "verify")
    verify.add_argument("--heads", type=Path, metavar="FILE", help="an earlier run's output, to check too")

    user = chore("user", "add a user, such as the first administrator", "add", "add_user")
    user.add_argument("name")
    user.add_argument("--role", choices=[*map(str, Role)], required=True)
    user.add_argument("--member", help="the firm of a trader or supervisor")
    user.add_argument("--no-password", action="store_true", help="for a user who only has API keys")

    unlock = chore("user", "let a user who is locked out sign in again", "unlock", "unlock_user")
    unlock.add_argument("name")
    unlock.add_argument("--second-factor", action="store_true", help="also forget their second factor")

    key = chore("key", "issue an API key, and print it", "issue", "issue_key")
    key.add_argument("user")
    key.add_argument(
        "--scope", action="append", choices=[*map(str, Scope)], help="repeatable (default: all theirs)"
    )
    key.add_argument("--label", default="")

    about = "send a file of order flow to a running sandbox, and check its fills"
    replay = commands.add_parser("replay", parents=[data], help=about, description=about)
    replay.add_argument(
        "file", type=Path, help="with the columns action, order, side, quantity, price and fills"
    )
    replay.add_argument("--symbol", default="FLOW", help="default: FLOW")

    about = "print the FIX data dictionary, in QuickFIX's format"
    commands.add_parser("fix", help=about, description=about).add_argument("verb", choices=["dictionary"])

    django = commands.add_parser("django", parents=[data], help="run one of Django's commands on a venue")
    django.add_argument("arguments", nargs=argparse.REMAINDER, metavar="COMMAND ...")
    django.set_defaults(chore="django")
    return parser


def _add_roles(commands: Any, data: argparse.ArgumentParser) -> None:
    about = f"run one process of a venue, on the servers in the environment: {', '.join(roles.NEEDED)}"
    run = commands.add_parser("run", help=about, description=about).add_subparsers(dest="role", required=True)
    run.add_parser("migrate", parents=[data], help="create or upgrade the tables, and exit. Run it first")
    run.add_parser("worker", help="run deadlines and surveillance")
    run.add_parser("beat", help="give the workers their periodic tasks. Run only one")
    for name, about, port in (
        ("web", "serve the API, pages and sockets", 8000),
        ("fix", "take FIX sessions", 9878),
    ):
        role = run.add_parser(name, help=about)
        role.add_argument("--host", default="127.0.0.1", help="default: loopback")
        role.add_argument("--port", type=_port, default=port, metavar="N", help=f"default: {port}")
    role.add_argument("--tls", type=Path, metavar="PEM", help="a certificate and its key")


def _port(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 65_536):
        raise argparse.ArgumentTypeError("give a port from 1 to 65535")
    return int(text)


def _url(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.path.strip("/"):
        raise argparse.ArgumentTypeError("give a scheme and a host, such as https://venue.example.com")
    return text.rstrip("/")


def _time(text: str) -> datetime:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = None
    if time is None or time.tzinfo is None or not 2002 <= time.year < 2100:
        raise argparse.ArgumentTypeError(
            "give a time from 2002 to 2099 with its offset: 2026-03-02T10:00:00-05:00"
        )
    return time
