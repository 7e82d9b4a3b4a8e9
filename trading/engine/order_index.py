"""Where each live order stands: on display, hidden, among the odd lots, or among the stops."""

from collections.abc import Hashable, Iterable, Iterator
from heapq import merge
from itertools import groupby

from trading.engine.ladder import Ladder, Level
from trading.engine.orders import DARK, Order
from trading.engine.priority import hidden_tier

FIRST = 10**30  # The rank of a market order, ahead of every limit.
NOTHING: Level = {}

Place = tuple[Ladder, int, Hashable, int]  # A ladder, a rank, a queue and a queue number.


def rank(buying: bool, price: int | None) -> int:
    """The higher trades sooner."""
    return FIRST if price is None else price if buying else -price


class OrderIndex:
    def __init__(self, *, time_alone: bool) -> None:
        self.time_alone = time_alone
        self.orders: dict[int, Order] = {}
        # Each is indexed by `buying`.
        self._shown, self._hidden, self._odd, self._stops = ((Ladder(), Ladder()) for _ in range(4))
        # The ladders' own lists, so that the hot path can read them without a call.
        self.ask_ranks = self._shown[False].ranks, self._hidden[False].ranks
        self.bid_ranks = self._shown[True].ranks, self._hidden[True].ranks
        self.odd_ranks = self._odd[False].ranks, self._odd[True].ranks
        self.stop_ranks = self._stops[False].ranks, self._stops[True].ranks

    def add(self, order: Order) -> None:
        """For an order that is not in the index, and has the latest queue number."""
        self.orders[order.id] = order
        order.places = places = self._places(order)
        for ladder, at, queue, queue_number in places:
            ladder.append(at, queue, queue_number, order)

    def remove(self, order: Order) -> None:
        if order.places:
            for ladder, at, queue, queue_number in order.places:
                ladder.remove(at, queue, queue_number)
            order.places = ()
            del self.orders[order.id]

    def update(self, order: Order) -> None:
        """Make the index agree with the order. It keeps each place whose queue number has not changed."""
        old = order.places
        for place in self._move(order, old):
            if place not in old:
                place[0].insert(*place[1:], order)

    def restore(self, orders: Iterable[Order]) -> None:
        """Take these orders as they were stored, in place of any with their ids."""
        places = []
        for order in orders:
            earlier = self.orders.get(order.id)
            places += [(place, order) for place in self._move(order, earlier.places if earlier else ())]
        for (ladder, at, queue, queue_number), order in sorted(places, key=lambda each: each[0][3]):
            ladder.insert(at, queue, queue_number, order)

    def levels(self, buying: bool, best: int | None, worst: int | None) -> Iterator[tuple[int, Level, Level]]:
        """One side's prices, best to worst (None is no bound), with what is shown and what is hidden."""
        shown, hidden = self._shown[buying], self._hidden[buying]
        bounds = rank(buying, best), -FIRST if worst is None else rank(buying, worst)
        ranks = shown.between(*bounds)
        if hidden.ranks:
            ranks = (each for each, _ in groupby(merge(ranks, hidden.between(*bounds), reverse=True)))
        for each in ranks:
            yield abs(each), shown.levels.get(each, NOTHING), hidden.levels.get(each, NOTHING)

    def best_displayed(self, buying: bool) -> int | None:
        ranks = self._shown[buying].ranks
        return abs(ranks[-1]) if ranks else None

    def first_at_best(self, buying: bool) -> Order | None:
        """Any one of the orders at the best displayed price."""
        ladder = self._shown[buying]
        queues = ladder.levels[ladder.ranks[-1]].values() if ladder.ranks else ()
        return next((order for queue in queues for order in queue.values()), None)

    def best_displayed_by_others(self, buying: bool, owner: Hashable) -> int | None:
        ladder = self._shown[buying]
        for at in reversed(ladder.ranks):
            if any(each.owner != owner for queue in ladder.levels[at].values() for each in queue.values()):
                return abs(at)
        return None

    def odd_lots_tradeable_at(self, buying: bool, price: int) -> list[Order]:
        return self._odd[buying].down_to(rank(buying, price))

    def stops_reached(self, low: int, high: int) -> list[Order]:
        """L9: a buy by a print at or over its stop, and a sell by one at or under it. In order of entry."""
        sells, buys = self._stops
        return sorted(buys.down_to(-high) + sells.down_to(low), key=lambda order: order.id)

    def _move(self, order: Order, old: tuple[Place, ...]) -> tuple[Place, ...]:
        """Leave the places that the order no longer has. Returns those that it has."""
        order.places = new = self._places(order) if order.queue_number else ()
        if new:
            self.orders[order.id] = order
        else:
            self.orders.pop(order.id, None)
        for place in old:
            if place not in new:
                place[0].remove(*place[1:])
        return new

    def _places(self, order: Order) -> tuple[Place, ...]:
        buying, display, price = order.buying, order.display, order.price
        if order.stop is not None:
            place = self._stops[buying], rank(not buying, order.stop), None, order.queue_number
            return (place,) if order.lots or order.odd else ()
        at = FIRST if price is None else price if buying else -price
        places: tuple[Place, ...] = ()
        if order.lots and display != DARK:
            places = ((self._shown[buying], at, (order.long_life, order.broker), order.shown_queue_number),)
        if order.lots and display is not None:
            places += (
                (
                    self._hidden[buying],
                    at,
                    hidden_tier(order, time_alone=self.time_alone),
                    order.queue_number,
                ),
            )
        if order.odd:
            places += ((self._odd[buying], at, None, order.queue_number),)
        return places
