"""A call auction, over integer prices. Callers choose the candidate prices and how ties are broken."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple, TypeVar

from venue.money import MAX_PRICE, PRICE_PLACES

T = TypeVar("T")

HIGHEST = int(MAX_PRICE.scaleb(PRICE_PLACES))  # A price that the venue works out must fit where it is stored.

Interest = tuple[int | None, int]  # A limit (None: any price) and a quantity.
TickAt = Callable[[int], int]


class Uncrossing(NamedTuple):
    price: int
    demand: int
    supply: int

    @property
    def volume(self) -> int:
        return min(self.demand, self.supply)

    @property
    def imbalance(self) -> int:
        return abs(self.demand - self.supply)


def candidates(limits: Iterable[int], reference: int | None, tick_at: TickAt) -> set[int]:
    """Between two limits every tick clears alike, so only the ends and the reference can win."""
    prices = {
        near for limit in limits for near in (limit - tick_at(limit - 1), limit, limit + tick_at(limit))
    }
    if reference is not None:
        below = reference - reference % tick_at(reference)
        prices |= {below, below + tick_at(below)}
    return {price for price in prices if 0 < price <= HIGHEST}


def sweep(buys: Iterable[Interest], sells: Iterable[Interest], prices: Iterable[int]) -> list[Uncrossing]:
    """Demand and supply at each price, in one pass up and one down. The prices include every limit."""
    rising = sorted(prices)

    def cumulative(interest: Iterable[Interest], along: Sequence[int]) -> list[int]:
        at = Counter[int | None]()
        for limit, quantity in interest:
            at[limit] += quantity
        return list(accumulate((at[price] for price in along), initial=at[None]))[1:]

    return list(map(Uncrossing, rising, cumulative(buys, rising[::-1])[::-1], cumulative(sells, rising)))


def opening(
    buys: Sequence[Interest], sells: Sequence[Interest], previous_close: int | None, tick_at: TickAt
) -> Uncrossing | None:
    """L10: the most volume; the least imbalance; the nearest to the given price; the lower."""
    limits = {limit for limit, _ in (*buys, *sells) if limit is not None}
    prices = limits if previous_close is None else candidates(limits, previous_close, tick_at)
    return min(
        (each for each in sweep(buys, sells, prices) if each.volume),
        key=lambda each: (-each.volume, each.imbalance, abs(each.price - (previous_close or 0)), each.price),
        default=None,
    )


def allocate(
    buys: Iterable[tuple[T, int]], sells: Iterable[tuple[T, int]], volume: int
) -> Iterator[tuple[T, T, int]]:
    """Pair off the volume. Each side comes in priority order, with its quantities."""
    offers, offered = iter(sells), 0
    for buyer, wanted in buys:
        while wanted and volume:
            if not offered:
                seller, offered = next(offers)
            quantity = min(wanted, offered, volume)
            wanted, offered, volume = wanted - quantity, offered - quantity, volume - quantity
            yield buyer, seller, quantity
