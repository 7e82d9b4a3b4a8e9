"""Where each live order stands: among the board lots, the odd lots, or the stops."""

from collections.abc import Hashable, Iterable, Iterator

from trading.book.core.orders import Order
from trading.book.core.priority import Ladder, Level, queues_of

ANY_PRICE = -(10**30)  # The rank of a market order, ahead of every limit.

Place = tuple[Ladder, int, Hashable, int]  # A ladder, a rank, a queue and a ticket.


def rank(buying: bool, price: int | None) -> int:
    return ANY_PRICE if price is None else -price if buying else price


class Shelves:
    def __init__(self, *, time_alone: bool) -> None:
        self.time_alone = time_alone
        self.orders: dict[int, Order] = {}
        self._lots, self._odd, self._stops = ({True: Ladder(), False: Ladder()} for _ in range(3))

    def file(self, order: Order) -> None:
        """Make the shelves agree with the order. It keeps each place whose ticket has not changed."""
        for ladder, at, queue, ticket in self._move(order, order.places):
            ladder.add(at, queue, ticket, order)

    def restore(self, orders: Iterable[Order]) -> None:
        """Take these orders as they were stored, in place of any with their ids."""
        places = []
        for order in orders:
            earlier = self.orders.get(order.id)
            self._move(order, earlier.places if earlier else ())
            places += [(place, order) for place in order.places]
        for (ladder, at, queue, ticket), order in sorted(places, key=lambda each: each[0][3]):
            ladder.add(at, queue, ticket, order)

    def levels(self, buying: bool, best: int | None, worst: int | None) -> Iterator[tuple[int, Level]]:
        """One side's prices, from the best to the worst, where None is no bound."""
        levels = self._lots[buying].levels
        first, last = (None if price is None else rank(buying, price) for price in (best, worst))
        return ((abs(each), levels[each]) for each in levels.irange(first, last))

    def best_displayed(self, buying: bool) -> int | None:
        displayed = self._lots[buying].displayed
        return abs(displayed[0]) if displayed else None

    def odd_lots_tradeable_at(self, buying: bool, price: int) -> list[Order]:
        return self._odd[buying].up_to(rank(buying, price))

    @property
    def has_odd_lots(self) -> bool:
        return bool(self._odd[True].levels or self._odd[False].levels)

    def stops_reached(self, low: int, high: int) -> list[Order]:
        """L9: a buy by a print at or over its stop, and a sell by one at or under it. In order of entry."""
        return sorted(
            self._stops[True].up_to(high) + self._stops[False].up_to(-low), key=lambda order: order.id
        )

    def _move(self, order: Order, old: tuple[Place, ...]) -> list[Place]:
        """Leave the places that the order no longer has. Returns those that it must join."""
        order.places = new = self._places(order)
        if new:
            self.orders[order.id] = order
        else:
            self.orders.pop(order.id, None)
        for place in old:
            if place not in new:
                place[0].remove(*place[1:])
        return [place for place in new if place not in old]

    def _places(self, order: Order) -> tuple[Place, ...]:
        if not order.ticket or not (order.lots or order.odd):
            return ()
        if order.stop is not None:
            return ((self._stops[order.buying], rank(not order.buying, order.stop), None, order.ticket),)
        at = rank(order.buying, order.price)
        queues = queues_of(order, time_alone=self.time_alone) if order.lots else []
        places: list[Place] = [(self._lots[order.buying], at, name, ticket) for name, ticket in queues]
        if order.odd:
            places.append((self._odd[order.buying], at, None, order.ticket))
        return tuple(places)
