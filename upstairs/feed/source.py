"""What a source is, and what it can say. Symbols here are the source's own."""

from collections.abc import AsyncGenerator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal, InvalidOperation
from typing import Protocol

from venue.money import PRICE_PLACES, price_fault


@dataclass(frozen=True)
class Quote:
    symbol: str
    at: datetime | None  # By the source's clock. None is the time at which the venue takes it.
    bid: Decimal | None
    ask: Decimal | None


@dataclass(frozen=True)
class Sale:
    symbol: str
    at: datetime | None
    price: Decimal


@dataclass(frozen=True)
class Close:
    symbol: str
    at: datetime | None
    price: Decimal


@dataclass(frozen=True)
class Status:
    symbol: str
    at: datetime | None
    halted: bool
    reason: str


Update = Quote | Sale | Close | Status


class SourceError(Exception):
    """The source can no longer be believed. The text goes to the log and the console."""


class Source(Protocol):
    def listen(self, symbols: Sequence[str], probe_after_s: float) -> AsyncGenerator[list[Update], None]:
        """Connect, subscribe, and yield what each message says, until the connection fails.

        An empty list says only that the source is alive. After `probe_after_s` of quiet, ask it whether it
        is. Raise `SourceError` or `OSError` to be connected again; return when there will never be more.
        """


def price_of(value: object) -> Decimal | None:
    """None for what is no price: vendors send zero for an empty side."""
    try:
        price = round(Decimal(str(value)), PRICE_PLACES)  # Some print binary floats, with noise at the end.
    except InvalidOperation:
        return None
    return None if price_fault(price) else price


def check_delay(sent_at: datetime, most_s: float) -> None:
    """A source that is delayed, or has fallen behind, is alive but its prices are not the market's."""
    if (late_s := (datetime.now(UTC) - sent_at).total_seconds()) > most_s:
        raise SourceError(f"Its messages are {late_s:,.0f} s late.")
