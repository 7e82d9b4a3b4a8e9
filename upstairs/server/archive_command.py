"""`upstairs archive`, and the options of `audit verify` that go with it."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from upstairs.server.launcher import LaunchError, launch
from upstairs.server.launcher.folder import DataFolder
from upstairs.server.options import FILE, data_option


@click.command()
@click.argument("file", type=FILE)
@click.option(
    "--before",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="Seal the days before this one into FILE. Without it, FILE is only checked.",
)
@click.option("--drop", is_flag=True, help="Then remove from the database what FILE holds.")
@data_option()
def archive(folder: DataFolder, file: Path, before: datetime | None, drop: bool) -> None:
    """Seal old days of the journal, events and quotes into a file."""
    if not (before or file.exists()):
        raise LaunchError(f"{file} does not exist. To make it, give --before.")
    with launch.connect_to_venue(folder):
        from upstairs.server import archives
        from venue.audit import Difference

        try:
            if before:
                archives.seal(file, before.date())
            sealed = archives.drop(file) if drop else archives.check(file)[0]
        except Difference as difference:
            raise LaunchError(f"The archive failed. {difference}") from difference
    print(
        f"{file} is sealed and whole. It ends where {sealed.before} begins. Its SHA-256 is {sealed.sha256}."
    )
    if sealed.dropped:
        print("What it holds has been dropped from the database, and is in no later backup: keep a copy.")
    else:
        print("Nothing has been dropped. It holds trading interest: keep it as safe as a backup.")


def verify_options(command: Callable[..., Any]) -> Callable[..., Any]:
    from_seal = click.option(
        "--from-seal", is_flag=True, help="Start where the latest archive ends, even if it was not dropped."
    )
    archives = click.option(
        "--archive",
        "archives",
        type=FILE,
        multiple=True,
        metavar="FILE",
        help="An archive to check too. Repeatable.",
    )
    return from_seal(archives(command))
