"""The options that several subcommands share, and the checks of their values."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import click
from platformdirs import user_data_path

from upstairs.server.launcher.folder import DataFolder

FILE = click.Path(path_type=Path, readable=False, allow_dash=True)  # Its reader says what is wrong with it.
PORT = click.IntRange(1, 65_535)

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def data_option(default_name: str = "venue") -> Decorator:
    """Gives the command a `folder`."""
    return click.option(
        "--data",
        "folder",
        type=click.Path(path_type=Path, readable=False),
        metavar="DIR",
        callback=lambda _, __, path: DataFolder(path or user_data_path("upstairs") / default_name),
        help="The venue's folder. The default is in your data directory.",
    )


def port_option(default: int) -> Decorator:
    return click.option("--port", type=PORT, default=default, show_default=True, metavar="N")


host_option = click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
feed_option = click.option("--feed", type=FILE, metavar="TOML", help="Also run `upstairs feed` on this file.")


def venue_options(default_name: str) -> Decorator:
    """For the commands that run a whole venue."""
    options = [
        data_option(default_name),
        port_option(8000),
        click.option("--fix-port", type=PORT, metavar="N", help="Also take FIX sessions here."),
        click.option("--fix-tls", type=FILE, metavar="PEM", help="The FIX port's certificate and key."),
    ]

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def public_url(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.path.strip("/"):
        raise click.BadParameter("give a scheme and a host, such as https://venue.example.com")
    return text.rstrip("/")


def time_with_offset(text: str) -> datetime:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = None
    if time is None or time.tzinfo is None or not 2002 <= time.year < 2100:
        raise click.BadParameter("give a time from 2002 to 2099 with its offset: 2026-03-02T10:00:00-05:00")
    return time
