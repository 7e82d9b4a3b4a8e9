"""G5: the national best bid and offer."""

from dataclasses import dataclass, field, replace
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
        best = best_of(self.bid, self.ask, other.bid, other.ask)
        return replace(best, from_own_book=True) if self.feed_is_silent else best

    def surrounds(self, price: Decimal) -> bool:
        return self.contains(price) and price not in (self.bid, self.ask)

    def contains(self, price: Decimal) -> bool:
        return self.bid is not None and self.ask is not None and self.bid <= price <= self.ask


def best_of(
    away_bid: Decimal | None, away_ask: Decimal | None, own_bid: Decimal | None, own_ask: Decimal | None
) -> Nbbo:
    bid = max(away_bid, own_bid) if away_bid and own_bid else away_bid or own_bid
    ask = min(away_ask, own_ask) if away_ask and own_ask else away_ask or own_ask
    return Nbbo(bid, ask, False, away_bid is None or away_ask is None or away_bid >= away_ask)


class Reference(NamedTuple):
    """G15: the reference price, and where it comes from."""

    price: Decimal | None
    source: str
    nbbo: Nbbo = Nbbo()  # The one that it is the mid of, if it is a mid.
