"""L3: price, broker, Long Life, time.

Displayed volume has a queue for each broker, with and without Long Life, so broker preference searches
nothing. Hidden volume has a queue for each tier.
"""

from collections.abc import Hashable, Iterable, Iterator
from enum import IntEnum
from heapq import merge

from trading.engine.ladder import Level
from trading.engine.orders import DARK, Order


class Hidden(IntEnum):
    LONG_LIFE_RESERVE = 4
    RESERVE = 6
    DARK_WITH_MINIMUM = 7
    DARK = 8


Volume = tuple[Order, int, bool]  # An order, so much of it, and whether that is displayed.


def hidden_tier(order: Order, *, time_alone: bool) -> Hidden:
    if time_alone:  # L1: in fixed income, hidden is one tier.
        return Hidden.RESERVE
    if order.display == DARK:
        return Hidden.DARK_WITH_MINIMUM if order.minimum else Hidden.DARK
    return Hidden.LONG_LIFE_RESERVE if order.long_life else Hidden.RESERVE


def in_priority(displayed: Level, hidden: Level, broker: Hashable) -> Iterator[Volume]:
    """What this broker's order meets at one price."""
    own = () if broker is None else ((True, broker), (False, broker))
    for ours in own:
        if ours in displayed:
            for order in displayed[ours].values():
                yield order, order.shown, True
    for long_life, tiers in _AFTER_OWN:
        others = []
        for name, queue in displayed.items():
            if name[0] is long_life and name not in own:  # type: ignore[index]
                others.append(queue.items())
        if others:
            for _, order in merge(*others) if len(others) > 1 else others[0]:
                yield order, order.shown, True
        if hidden:
            yield from _hidden(hidden, tiers)


# Tiers 3 and 4; then 5 to 8.
_AFTER_OWN = (
    (True, (Hidden.LONG_LIFE_RESERVE,)),
    (False, (Hidden.RESERVE, Hidden.DARK_WITH_MINIMUM, Hidden.DARK)),
)


def _hidden(level: Level, tiers: Iterable[Hidden]) -> Iterator[Volume]:
    for tier in tiers:
        for order in level[tier].values() if tier in level else ():
            if order.lots > order.shown:
                yield order, order.lots - order.shown, False
