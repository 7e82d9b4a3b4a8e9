"""What the book is given, and what it gives back."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Protocol


class TimeInForce(StrEnum):
    DAY = "day"
    IOC = "ioc"
    FOK = "fok"
    GTC = "gtc"
    GTD = "gtd"


class SelfTradeMode(StrEnum):
    CANCEL_NEWEST = "cancel_newest"
    CANCEL_OLDEST = "cancel_oldest"
    DECREMENT = "decrement"


DARK = 0
IMMEDIATE = frozenset({TimeInForce.IOC, TimeInForce.FOK})
OVERNIGHT = (TimeInForce.GTC, TimeInForce.GTD)  # The rest are day orders, if they rest at all.


@dataclass(slots=True, eq=False)
class Order:
    id: int  # Rises with entry.
    buying: bool
    price: int | None  # None: a market order.
    lots: int  # What is left of its board lots, in shares.
    odd: int = 0  # What is left of its odd part.
    time_in_force: str = TimeInForce.DAY
    display: int | None = None  # None shows all of it, and DARK none; otherwise it is an iceberg.
    minimum: int = 0
    stop: int | None = None  # None once it has been triggered.
    long_life: bool = False
    broker: Hashable = None  # None: it takes no part in broker preference.
    self_trade_key: Hashable = None
    self_trade_mode: str = SelfTradeMode.CANCEL_NEWEST
    owner: Hashable = None  # Its member.
    # Set by the book. A lower queue number is earlier in its queue.
    shown: int = 0
    queue_number: int = 0
    shown_queue_number: int = 0
    places: tuple[Any, ...] = ()

    @property
    def full_display(self) -> int:
        return self.lots if self.display is None else min(self.display, self.lots)


@dataclass(slots=True, frozen=True)
class Conditions:
    """What the book needs to know of the world outside it."""

    continuous: bool = True
    away_bid: int | None = None
    away_ask: int | None = None
    odd_lots_fill: bool = True  # There is a market maker, and the feed is not silent (G5).
    odd_lot_quote: tuple[int, int] | None = None  # L21: the market maker's own bid and ask.
    fair_prices: bool = False  # S1: an odd lot is not filled at a price that its own member made.


class Source(StrEnum):
    LIT = "lit"
    OPENING = "opening"
    ODD_LOT = "odd_lot"
    CROSS = "cross"


@dataclass(slots=True)
class Traded:
    buy: int | None  # An order's id. None is the market maker.
    sell: int | None
    quantity: int
    price: int
    source: Source


@dataclass(slots=True)
class Booked:
    """It has taken a new place in time."""

    order: int


@dataclass(slots=True)
class Triggered:
    order: int


@dataclass(slots=True)
class Reduced:
    order: int
    by: int


@dataclass(slots=True)
class Cancelled:
    order: int
    reason: str


Outcome = Traded | Booked | Triggered | Reduced | Cancelled


class Permissions(Protocol):
    """G14: what the book asks before any order trades. The answers come from outside it."""

    def prepare(self, orders: Iterable[Order]) -> None:
        """These orders are about to be asked about."""

    def why_not(self, order: Order, price: int) -> str | None:
        """The reason to cancel the order, if it may not trade at this price."""

    def forget_planned_trades(self) -> None:
        """The trades that were asked about will not happen, so they use up no limit."""

    def maker_may_fill(self, order: Order, price: int) -> bool:
        """Whether the market maker may take the other side of the order's odd part."""

    def may_meet_dark(self, order: Order, price: int, nbbo: tuple[int | None, int | None]) -> bool:
        """R6: whether the incoming order may trade with a dark one at this price."""

    def protection_price(self, order: Order) -> int | None:
        """The worst price at which an order without one may trade."""
