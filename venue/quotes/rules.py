"""G5: the national best bid and offer."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

SOURCE_NAME = "[A-Za-z0-9._-]{1,40}"


@dataclass(frozen=True)
class Nbbo:
    bid: Decimal | None = None
    ask: Decimal | None = None
    feed_is_silent: bool = False  # In this instrument, at least: the away quote is stale (G5, G15).
    from_own_book: bool = field(default=False, compare=False)  # No good away quote stands behind it.

    @property
    def mid(self) -> Decimal | None:
        """None while it is one-sided, locked or crossed. It may fall on half a tick."""
        if self.bid is None or self.ask is None or self.bid >= self.ask or self.feed_is_silent:
            return None
        return (self.bid + self.ask) / 2

    @property
    def good(self) -> bool:
        return not (self.bid is None or self.ask is None or self.bid >= self.ask or self.feed_is_silent)

    @property
    def backed(self) -> bool:
        """Good, and within a good away quote, so that no one member can move its mid far."""
        return self.good and not self.from_own_book

    def with_better_of(self, other: "Nbbo") -> "Nbbo":
        """For the away quote: the NBBO that it makes with the venue's own book."""
        bid = max(self.bid, other.bid) if self.bid and other.bid else self.bid or other.bid
        ask = min(self.ask, other.ask) if self.ask and other.ask else self.ask or other.ask
        return Nbbo(bid, ask, from_own_book=not self.good)

    def surrounds(self, price: Decimal) -> bool:
        return self.contains(price) and price not in (self.bid, self.ask)

    def contains(self, price: Decimal) -> bool:
        return self.bid is not None and self.ask is not None and self.bid <= price <= self.ask


class Reference(NamedTuple):
    """G15: the reference price, and where it comes from."""

    price: Decimal | None
    source: str
    nbbo: Nbbo = Nbbo()  # The one that it is the mid of, if it is a mid.
