"""L3: price, broker, Long Life, time."""

from collections import OrderedDict
from collections.abc import Hashable, Iterator
from enum import IntEnum

from sortedcontainers import SortedDict, SortedList

from trading.book.core.orders import DARK, Order


class Tier(IntEnum):
    OWN_LONG_LIFE = 1
    OWN_DISPLAYED = 2
    LONG_LIFE = 3
    LONG_LIFE_RESERVE = 4
    DISPLAYED = 5
    RESERVE = 6
    DARK_WITH_MINIMUM = 7
    DARK = 8


OWN = (Tier.OWN_LONG_LIFE, Tier.OWN_DISPLAYED)
ON_DISPLAY = (Tier.LONG_LIFE, Tier.DISPLAYED)
TIERS = tuple(Tier)

Level = dict[Hashable, "OrderedDict[int, Order]"]  # One price's queues, each by ticket.


def queues_of(order: Order, *, time_alone: bool) -> list[tuple[Hashable, int]]:
    """The queues that an order's board lots stand in, with its ticket in each.

    Each broker has its own queues for tiers 1 and 2, so broker preference searches nothing.
    """
    if order.display == DARK:
        tier = Tier.DARK_WITH_MINIMUM if order.minimum else Tier.DARK
        return [
            (Tier.RESERVE if time_alone else tier, order.ticket)
        ]  # L1: in treasuries, hidden is one tier.
    own, displayed, reserve = (
        (Tier.OWN_LONG_LIFE, Tier.LONG_LIFE, Tier.LONG_LIFE_RESERVE)
        if order.long_life
        else (Tier.OWN_DISPLAYED, Tier.DISPLAYED, Tier.RESERVE)
    )
    queues: list[tuple[Hashable, int]] = [(displayed, order.shown_ticket)]
    if order.broker is not None:
        queues.append(((own, order.broker), order.shown_ticket))
    if order.display is not None:
        queues.append((reserve, order.ticket))
    return queues


def in_priority(level: Level, broker: Hashable) -> Iterator[tuple[Order, int, bool]]:
    """What this broker's order meets at one price: each order, a volume, and whether that is displayed."""
    for tier in TIERS:
        queue = level.get((tier, broker) if tier in OWN else tier)
        for order in queue.values() if queue else ():
            if tier in OWN:
                yield order, order.shown, True
            elif tier in ON_DISPLAY:
                if broker is None or order.broker != broker:  # Else it was met in tier 1 or 2.
                    yield order, order.shown, True
            elif order.lots > order.shown:
                yield order, order.lots - order.shown, False


class Ladder:
    """Levels by rank, the first in line lowest."""

    def __init__(self) -> None:
        self.levels: SortedDict[int, Level] = SortedDict()
        self.displayed: SortedList[int] = SortedList()  # So that finding the quote skips no dark levels.

    def add(self, rank: int, name: Hashable, ticket: int, order: Order) -> None:
        level = self.levels.get(rank) or self.levels.setdefault(rank, {})
        if (queue := level.get(name)) is None:
            level[name] = OrderedDict({ticket: order})
            if name in ON_DISPLAY:
                self.displayed.add(rank)
        elif ticket in queue or ticket > next(reversed(queue)):
            queue[ticket] = order
        else:  # Only when an amendment makes an iceberg of an order, whose reserve then keeps its old time.
            level[name] = OrderedDict(sorted([*queue.items(), (ticket, order)]))

    def remove(self, rank: int, name: Hashable, ticket: int) -> None:
        level = self.levels[rank]
        del level[name][ticket]
        if not level[name]:
            del level[name]
            if name in ON_DISPLAY:
                self.displayed.remove(rank)
            if not level:
                del self.levels[rank]

    def up_to(self, rank: int) -> list[Order]:
        """For a ladder with one queue to a level."""
        ranks = self.levels.irange(maximum=rank) if self.levels else ()
        return [order for each in ranks for queue in self.levels[each].values() for order in queue.values()]
