"""The `upstairs feed` command. The launcher runs this module as a role."""

import asyncio
import io
import logging
import signal
import sys
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from upstairs.feed.options import BadSettings, is_url
from venue.money import price_text

if TYPE_CHECKING:
    from upstairs.feed.settings import Settings


def read_settings(file: Path) -> "Settings":
    from upstairs.feed import settings  # Here, so that no other command waits for the sources to load.

    try:
        return settings.read(file)
    except BadSettings as fault:
        sys.exit(f"upstairs: {fault}")


@click.command()
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option("--url", metavar="URL", help="The venue's address, instead of the one in FILE.")
@click.option("--check", is_flag=True, help="Print what FILE and its recordings say, and connect to nothing.")
@click.option("--supervised", is_flag=True, hidden=True)
def feed(file: Path, url: str | None, check: bool, supervised: bool) -> None:
    """Post outside quotes, sales and halts to a venue.

    FILE is in TOML, and names the sources: FIX market data, Alpaca's stream, or a recording.
    """
    if url and not is_url(url, ("https", "http")):
        raise click.BadParameter(
            "give a scheme and a host, such as https://venue.example.com", param_hint="--url"
        )
    settings = read_settings(file)
    if check:
        _describe(settings)
        return
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("upstairs.feed").setLevel(logging.INFO)
    with suppress(asyncio.CancelledError):
        asyncio.run(_run(settings, url or settings.url, supervised))


async def _run(settings: "Settings", url: str, supervised: bool) -> None:
    from upstairs.feed.relay import Relay
    from upstairs.feed.venue_client import VenueClient

    running = asyncio.current_task()
    assert running is not None
    for each in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(each, running.cancel)
    # The launcher's venue may listen on an address that is not one of its names.
    venue = VenueClient(url, settings.key, settings.tls, host="localhost" if supervised else None)
    async with venue.http, asyncio.TaskGroup() as tasks:
        for source in settings.sources:
            tasks.create_task(Relay(source, venue).run())
    if supervised:  # If it ended, the launcher would start it again, and its recordings would replay.
        await asyncio.Event().wait()


def _describe(settings: "Settings") -> None:
    from upstairs.feed.recording import Recording

    if isinstance(sys.stdout, io.TextIOWrapper):  # The terminal may not have every character.
        sys.stdout.reconfigure(errors="replace")
    for each in settings.sources:
        print(f"{each.name}: {', '.join(f'{theirs} as {ours}' for theirs, ours in each.symbols.items())}")
        if isinstance(each.source, Recording):
            for update in (update for _, updates in each.source.moments for update in updates):
                values = (_plain(value) for value in vars(update).values())
                print(" ", type(update).__name__.lower(), *values)


def _plain(value: object) -> str:
    if isinstance(value, bool):
        return "halted" if value else "trading"
    return price_text(value) if isinstance(value, Decimal) else str(value or "-")


if __name__ == "__main__":
    feed()
