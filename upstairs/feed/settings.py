"""The feed's settings file, in TOML: the venue, and each source."""

import re
import ssl
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from upstairs.feed.alpaca import Alpaca
from upstairs.feed.fix_session import FixMarketData
from upstairs.feed.options import BadSettings, Options, Secret
from upstairs.feed.recording import Recording
from upstairs.feed.source import Source
from venue.quotes.rules import SOURCE_NAME

KINDS: dict[str, Callable[[Options], Source]] = {"fix": FixMarketData, "alpaca": Alpaca, "file": Recording}
WEB_SCHEMES = ("https", "http")


@dataclass(frozen=True)
class SourceSettings:
    name: str
    source: Source
    symbols: dict[str, str]  # The source's name for each instrument, and the venue's.
    interval_s: float
    silence_s: float
    secrets: list[Secret]


@dataclass(frozen=True)
class Settings:
    url: str
    key: Secret
    tls: ssl.SSLContext
    sources: list[SourceSettings]


def read(file: Path) -> Settings:
    try:
        top = Options(tomllib.loads(file.read_text("utf-8-sig")), str(file), file.parent)
    except OSError as error:
        raise BadSettings(f"{file} cannot be read: {error.strerror}.") from error
    except UnicodeError as error:
        raise BadSettings(f"{file} is not in UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise BadSettings(f"{file} is not TOML: {error}.") from error
    tables = top.raw("sources")
    if not (tables and isinstance(tables, dict) and all(isinstance(each, dict) for each in tables.values())):
        raise top.fault("each source", "needs a table, such as [sources.vendor]")
    settings = Settings(
        top.url("url", WEB_SCHEMES, "http://127.0.0.1:8000"),
        top.secret("key", Secret("UPSTAIRS_FEED_KEY")),
        top.tls(),
        [
            _source(name, Options(each, f"{file}, [sources.{name}]", file.parent))
            for name, each in tables.items()
        ],
    )
    top.refuse_unknown()
    return settings


def _source(name: str, options: Options) -> SourceSettings:
    if not re.fullmatch(SOURCE_NAME, name):
        raise options.fault(
            "its name", "can have up to 40 letters, digits, full stops, hyphens and underscores"
        )
    source = KINDS[options.choice("kind", KINDS)](options)
    settings = SourceSettings(
        name,
        source,
        _symbols(options, source.symbols if isinstance(source, Recording) else None),
        options.number("interval", 0.25, least=0.01, most=5),
        options.number("silence", 5, least=0.1, most=300),
        options.secrets,
    )
    options.refuse_unknown()
    return settings


def _symbols(options: Options, default: list[str] | None) -> dict[str, str]:
    """A live source must list them: one ticker can name different companies in two countries."""
    given = options.raw("symbols") or default
    if isinstance(given, list) and all(isinstance(each, str) for each in given):
        given = {each: each for each in given}
    if not given or not isinstance(given, dict):
        raise options.fault("symbols", 'must be a list, or a table such as { "RY.TO" = "RY" }')
    for theirs, ours in given.items():
        if not (isinstance(ours, str) and ours and theirs and (theirs + ours).isprintable()):
            raise options.fault("symbols", 'must be text. Put one with a full stop in quotes: "RY.TO" = "RY"')
    if len({ours.upper() for ours in given.values()}) < len(given):
        raise options.fault("symbols", "gives one instrument two of the source's symbols")
    return given if default is None else {theirs.upper(): ours for theirs, ours in given.items()}
