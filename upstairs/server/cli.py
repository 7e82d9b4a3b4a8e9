"""The command line. Django is set up only later, once the servers' addresses are known."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from types import ModuleType
from typing import Any

import click
import httpx

from upstairs.demo.client import ApiRefusal, Client
from upstairs.demo.sandbox import replay
from upstairs.feed.cli import feed
from upstairs.server import archive_command, import_command, options
from upstairs.server.doctor import examination
from upstairs.server.launcher import LaunchError, backups, launch, read_file, roles
from upstairs.server.launcher.folder import DataFolder
from upstairs.server.options import FILE, data_option, host_option, port_option, venue_options
from venue.members.rules import Role, Scope
from venue.refusals import Refused


class Upstairs(click.Group):
    def invoke(self, context: click.Context) -> Any:
        """What the operator can put right is printed without a traceback."""
        try:
            return super().invoke(context)
        except (LaunchError, Refused) as error:
            sys.exit(f"upstairs: {error}")
        except (KeyboardInterrupt, launch.Stopped):
            sys.exit(130)


@click.group(cls=Upstairs, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="upstairs", message="upstairs %(version)s")
def upstairs() -> None:
    """A venue for trading large blocks."""


def main() -> None:
    upstairs(prog_name="upstairs")


@contextmanager
def _admin_commands(folder: DataFolder) -> Iterator[ModuleType]:
    """They use models, so they can be imported only once Django is set up on the venue."""
    with launch.connect_to_venue(folder):
        from upstairs.server import admin_commands

        yield admin_commands


# Whole venues


@upstairs.command()
@venue_options("venue")
@host_option
@options.feed_option
@click.option(
    "--url",
    type=options.public_url,
    envvar="UPSTAIRS_URL",
    metavar="URL",
    help="The address that users open.",
)
def serve(folder: DataFolder, **plan: Any) -> None:
    """Run a real venue."""
    launch.run_venue(folder, launch.Plan("serve", **plan))


@upstairs.command()
@venue_options("demo")
def demo(folder: DataFolder, **plan: Any) -> None:
    """Run a venue with simulated counterparties."""
    launch.run_venue(folder, launch.Plan("demo", **plan))


@upstairs.command()
@venue_options("sandbox")
@options.feed_option
@click.option(
    "--at",
    type=options.time_with_offset,
    metavar="TIME",
    help="Where a new clock starts. The default is 10:00 on the latest trading day.",
)
@click.option("--real-time", is_flag=True, help="Let the clock run.")
@click.option("--strict", is_flag=True, help="Turn every protective setting on.")
def sandbox(folder: DataFolder, **plan: Any) -> None:
    """Run a venue with a fixed cast and a movable clock."""
    launch.run_venue(folder, launch.Plan("sandbox", **plan))


# Single processes


@upstairs.group()
def run() -> None:
    """Run one process of a venue, on outside servers.

    Set DATABASE_URL, REDIS_URL and UPSTAIRS_SECRET_KEY.
    """


@run.command()
@data_option()
def migrate(folder: DataFolder) -> None:
    """Create or upgrade the tables, and exit. Run it first."""
    launch.migrate(folder)


@run.command()
@host_option
@port_option(8000)
def web(host: str, port: int) -> None:
    """Serve the API, the pages and the sockets."""
    roles.exec_role("web", host, port)


@run.command("fix")
@host_option
@port_option(9878)
@click.option("--tls", type=FILE, metavar="PEM", help="A certificate and its key.")
def gateway(host: str, port: int, tls: Path | None) -> None:
    """Take FIX sessions."""
    roles.exec_role("fix", host, port, tls)


@run.command()
def worker() -> None:
    """Run deadlines and surveillance."""
    roles.exec_role("worker")


@run.command()
def beat() -> None:
    """Give the workers their periodic tasks. Run only one."""
    roles.exec_role("beat")


# Commands that act on a venue, running or stopped


@upstairs.command()
@click.argument("file", type=FILE)
@data_option()
def backup(folder: DataFolder, file: Path) -> None:
    """Save a venue, running or stopped, in one file."""
    with _admin_commands(folder) as commands:
        backups.save(folder, file)
        commands.record_backup(file)
    print(f"Saved {file}. It holds every secret of the venue: keep it as safe.")


@upstairs.command()
@click.argument("file", type=FILE)
@data_option()
def restore(folder: DataFolder, file: Path) -> None:
    """Make a new venue from a backup, and verify it."""
    with launch.restore_venue(folder, file):
        from upstairs.server import admin_commands

        admin_commands.verify_journal(heads=None)
        admin_commands.record("cli.restore", file=file.name)


@upstairs.command()
@click.option("--url", type=options.public_url, metavar="URL", help="The address that users open.")
@data_option()
def doctor(folder: DataFolder, url: str | None) -> None:
    """Check a deployment, and say what to do.

    The exit status is 1 if anything is wrong. A warning alone leaves it 0.
    """
    sys.exit(examination.examine(folder, url))


@upstairs.group()
def audit() -> None:
    """Check the journal."""


@audit.command()
@click.option("--heads", type=FILE, metavar="FILE", help="An earlier run's output, to check too.")
@archive_command.verify_options
@data_option()
def verify(folder: DataFolder, heads: Path | None, **start: Any) -> None:
    """Check the journal against the tables, and print its heads."""
    with _admin_commands(folder) as commands:
        commands.verify_journal(heads, **start)
        commands.record("cli.verify")


@upstairs.group()
def user() -> None:
    """Add, invite, unlock or sign out a user."""


@user.command()
@click.argument("name")
@click.option("--role", type=click.Choice([*map(str, Role)]), required=True)
@click.option("--member", help="The firm of a trader or supervisor.")
@click.option("--no-password", is_flag=True, help="For a user who only has API keys.")
@click.option("--invite", is_flag=True, help="Print a one-time link, at which they choose a password.")
@data_option()
def add(folder: DataFolder, **given: Any) -> None:
    """Add a user, such as the first administrator."""
    with _admin_commands(folder) as commands:
        commands.add_user(**given)


@user.command()
@click.argument("name")
@click.option("--second-factor", is_flag=True, help="Also forget their second factor.")
@data_option()
def unlock(folder: DataFolder, name: str, second_factor: bool) -> None:
    """Let a user who is locked out sign in again."""
    with _admin_commands(folder) as commands:
        commands.unlock_user(name, second_factor)


@user.command()
@click.argument("name")
@data_option()
def invite(folder: DataFolder, name: str) -> None:
    """Print a one-time link, at which a user chooses a password."""
    with _admin_commands(folder) as commands:
        commands.invite_user(name)


@user.command("sign-out")
@click.argument("name")
@data_option()
def sign_out(folder: DataFolder, name: str) -> None:
    """End all of a user's browser sessions."""
    with _admin_commands(folder) as commands:
        commands.sign_out_user(name)


@upstairs.group()
def key() -> None:
    """Issue, list and revoke API keys."""


@key.command("list")
@click.argument("user", required=False)
@data_option()
def list_keys(folder: DataFolder, user: str | None) -> None:
    """Show the keys that are not revoked, with their last use."""
    with _admin_commands(folder) as commands:
        commands.list_keys(user)


@key.command()
@click.argument("key", required=False)
@click.option("--user", help="Revoke all of this user's keys.")
@data_option()
def revoke(folder: DataFolder, key: str | None, user: str | None) -> None:
    """Revoke a key, named by its first ten characters. Its sockets and FIX session end."""
    if bool(key) == bool(user):
        raise click.UsageError("Give either a KEY or --user.")
    with _admin_commands(folder) as commands:
        commands.revoke_keys(key, user)


@key.command()
@click.argument("user")
@click.option(
    "--scope",
    type=click.Choice([*map(str, Scope)]),
    multiple=True,
    help="Repeatable. The default is all theirs.",
)
@click.option("--label", default="")
@click.option("--expires-in-days", type=click.IntRange(1, 3_650), metavar="N")
@click.option(
    "--address", multiple=True, help="Repeatable. The only addresses or networks that it works from."
)
@data_option()
def issue(folder: DataFolder, **given: Any) -> None:
    """Issue an API key, and print it."""
    with _admin_commands(folder) as commands:
        commands.issue_key(**given)


@upstairs.command(context_settings={"ignore_unknown_options": True, "help_option_names": []})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="COMMAND ...")
@data_option()
@click.pass_context
def django(context: click.Context, folder: DataFolder, arguments: tuple[str, ...]) -> None:
    """Run one of Django's commands on a venue."""
    if arguments in (("-h",), ("--help",)):  # After a command's name, it is Django's to answer.
        print(context.get_help())
        return
    with _admin_commands(folder) as commands:
        commands.run_django(arguments)


@upstairs.command("replay")
@click.argument("file", type=FILE)
@click.option("--symbol", default="FLOW", show_default=True)
@data_option("sandbox")
def replay_flow(folder: DataFolder, file: Path, symbol: str) -> None:
    """Send order flow to a running sandbox, and check its fills.

    FILE has the columns action, order, side, quantity, price and fills.
    """
    environment = folder.read(launch.ENVIRONMENT) or {}
    if environment.get("UPSTAIRS_MODE") != "sandbox":
        raise LaunchError(
            f"No sandbox is running in {folder}. Start one with `upstairs sandbox`, or check --data."
        )
    steps = replay.read_flow(read_file(file), symbol)
    resting, taking = (
        Client(environment["UPSTAIRS_URL"], folder.read("keys.json")[name]) for name in ("north", "south")
    )
    try:
        resting.rows("trades/", symbol=symbol)  # An unknown symbol fails here once, and not on every line.
        sys.exit(0 if replay.replay(steps, resting, taking, symbol) else 1)
    except (ApiRefusal, httpx.HTTPError) as error:
        raise LaunchError(f"The replay stopped: {error}") from error


@upstairs.group()
def fix() -> None:
    """Tools for FIX clients."""


@fix.command()
@click.option("--fix-version", type=click.Choice(["4.4", "4.2"]), default="4.4", show_default=True)
def dictionary(fix_version: str) -> None:
    """Print the FIX data dictionary, in QuickFIX's format."""
    os.execv(sys.executable, [*roles.PYTHON, "upstairs.gateway.dictionary", f"FIX.{fix_version}"])


@fix.command()
@click.argument("message", required=False)
@click.option(
    "--data", type=click.Path(path_type=Path), metavar="DIR", help="A venue, to check the instrument against."
)
def explain(message: str | None, data: Path | None) -> None:
    """Say what the venue would make of a FIX message.

    MESSAGE, or else standard input, has its fields separated by | or SOH. Nothing is sent or changed.
    The exit status is 1 if it would not be taken.
    """
    from django import setup

    pasted = sys.stdin.buffer.read().decode(errors="surrogateescape") if message is None else message
    with launch.connect_to_venue(DataFolder(data)) if data else nullcontext():
        if not data:
            os.environ.setdefault("DJANGO_SETTINGS_MODULE", "venue.settings")
            setup()
        from upstairs.gateway.explain import explain as explain_message

        explanation = explain_message(pasted, on_a_venue=data is not None)
    print(explanation.text)
    sys.exit(0 if explanation.is_taken else 1)


upstairs.add_command(archive_command.archive)
upstairs.add_command(feed)
upstairs.add_command(import_command.import_group)
SUBCOMMANDS = tuple(upstairs.commands)
