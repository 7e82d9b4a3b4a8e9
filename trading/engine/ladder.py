"""Orders by price, then by queue, then by time."""

from bisect import bisect_left, bisect_right, insort
from collections import OrderedDict
from collections.abc import Hashable, Iterator

from trading.engine.orders import Order

Queue = OrderedDict[int, Order]  # By queue number. A plain dict finds its first slowly once many have left.
Level = dict[Hashable, Queue]


class Ladder:
    __slots__ = ("levels", "ranks")

    def __init__(self) -> None:
        self.levels: dict[int, Level] = {}
        self.ranks: list[int] = []  # The best is last, where a list is cheapest to change.

    def append(self, rank: int, name: Hashable, queue_number: int, order: Order) -> None:
        """For the latest queue number."""
        if (level := self.levels.get(rank)) is None:
            level = self.levels[rank] = {}
            insort(self.ranks, rank)
        if (queue := level.get(name)) is None:
            queue = level[name] = OrderedDict()
        queue[queue_number] = order

    def insert(self, rank: int, name: Hashable, queue_number: int, order: Order) -> None:
        """For any queue number: an order that is amended into an iceberg keeps its old one."""
        queue = self.levels.get(rank, {}).get(name)
        if queue and queue_number not in queue and queue_number < next(reversed(queue)):
            self.levels[rank][name] = OrderedDict(sorted([*queue.items(), (queue_number, order)]))
        else:
            self.append(rank, name, queue_number, order)

    def remove(self, rank: int, name: Hashable, queue_number: int) -> None:
        level = self.levels[rank]
        queue = level[name]
        del queue[queue_number]
        if not queue:
            del level[name]
            if not level:
                del self.levels[rank], self.ranks[bisect_left(self.ranks, rank)]

    def between(self, best: int, worst: int) -> Iterator[int]:
        ranks = self.ranks
        return map(ranks.__getitem__, reversed(range(bisect_left(ranks, worst), bisect_right(ranks, best))))

    def down_to(self, worst: int) -> list[Order]:
        """For a ladder with one queue to a level."""
        ranks = reversed(self.ranks[bisect_left(self.ranks, worst) :])
        return [order for rank in ranks for queue in self.levels[rank].values() for order in queue.values()]
