"""M1, M2: trading in the pool. After any change it looks again, whatever the cause."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from itertools import product
from typing import NamedTuple

from django.db.models import QuerySet

from trading.indications import commands as indications
from trading.ledger.ledger import Ledger
from trading.mid import rules
from trading.orders import dark
from trading.orders.models import Order
from trading.trades.commands import Party
from venue.core.transaction import Transaction
from venue.database.prepared import Prepared
from venue.instruments.models import Instrument
from venue.money import Side, limit_allows
from venue.quotes.rules import Nbbo


@Prepared
def _resting(instrument: int) -> QuerySet[Order]:
    orders = Order.objects.open().filter(instrument=instrument, book="mid")
    return orders.select_related(
        "member", "trader__member", "indication__instrument", "indication__trader"
    ).order_by("ticket")


def resting_in(instrument: Instrument) -> list[Order]:
    """Oldest first."""
    return _resting(instrument.pk)


def limit_of(order: Order) -> Decimal | None:
    """The tighter of its own and its indication's."""
    limits = filter(None, (order.price, order.indication.limit if order.indication else None))
    return min(limits, default=None) if order.side == Side.BUY else max(limits, default=None)


def allows(order: Order, price: Decimal) -> bool:
    """M6: an order also keeps within the limit of the indication that it draws on."""
    return limit_allows(order.side, limit_of(order), price)


def interest_of(order: Order, *, as_if_firm: bool = False) -> rules.Interest:
    quantity, left = order.lots if as_if_firm else order.firm_leaves, order.lots
    if indication := order.indication:  # N2: it trades no more than its indication has available.
        quantity, left = min(quantity, indication.available_quantity), min(left, indication.working_quantity)
    return rules.Interest(
        id=order.number,
        member=order.member_id,
        side=order.side,
        quantity=quantity,
        left=left,
        minimum=order.min_quantity or 0,
        conditional=order.conditional,
        meets_conditionals=order.meets_conditionals,
        from_dealer=order.broker_id is not None,
        shuns_dealers=order.for_ti,
    )


class Meeting(NamedTuple):
    """S1: a price, and the orders that meet at it."""

    mid: Decimal
    takes_in: Callable[[Order], bool]


def meetings(ledger: Ledger) -> Iterator[Meeting]:
    """Most often one: every order, at the NBBO's mid.

    A member whose own quote has moved that mid its way comes after the others, at the mid without its quote.
    """
    best, makers = ledger.nbbo, dict(zip(Side, ledger.makers_of_the_nbbo(), strict=True))
    for buyer, seller in product(*(dict.fromkeys([None, maker]) for maker in makers.values())):
        mid = ledger.nbbo_for(buyer, seller).mid
        if mid and best.surrounds(mid):
            yield Meeting(mid, partial(_is_among, makers, {Side.BUY: buyer, Side.SELL: seller}))


def _is_among(makers: dict[Side, int | None], wanted: dict[Side, int | None], order: Order) -> bool:
    side = Side(order.side)
    return (order.member_id == makers[side]) == (wanted[side] is not None)


def at_the_mid(ledger: Ledger, meeting: Meeting | None = None) -> list[Order]:
    """The orders that could trade now, as far as their limits and the gate go."""
    mid = meeting.mid if meeting else ledger.nbbo.mid
    if mid is None or not ledger.continuous:
        return []
    ledger.write()
    stored = resting_in(ledger.instrument)
    # Several orders may draw on one indication. They share one fresh copy of it.
    drawn_on = {order.indication_id: order.indication for order in stored}
    orders = ledger.track(stored)
    for order in orders:
        order.indication = drawn_on[order.indication_id]
    orders = list(filter(meeting.takes_in, orders)) if meeting else orders
    passing = [order for order in orders if allows(order, mid) and passes_the_gate(ledger, order, mid)]
    ledger.gate.uncounted.clear()
    return passing


def passes_the_gate(ledger: Ledger, order: Order, mid: Decimal) -> bool:
    """G14: an order waits while the mid is beyond its limits. A cancel would tell that a contra had come.

    R6: a small one also waits while a spread that is off the tick leaves the mid too little better.
    """
    barred = ledger.permissions.why_not_trade(order, mid) is not None or not dark.allows(
        ledger.tx, ledger.instrument, order.side, order.lots, mid, ledger.nbbo
    )
    # S1: while a member's own quote may keep two orders apart, the pool looks again at each move.
    held_back = barred or any(ledger.makers_of_the_nbbo())
    if held_back != order.held_back:
        order.held_back = held_back
        ledger.save_quietly(order)
    return not barred


def trade(ledger: Ledger) -> None:
    ledger.tx.once(_Trading, ledger).trade()


class _Trading:
    """The pool is read once for a whole batch. After that, only the orders that change are judged again."""

    def __init__(self, tx: Transaction, ledger: Ledger) -> None:
        self.ledger = ledger
        self.pool: rules.Pool | None = None
        self.judged_at: Nbbo | None = None
        self.held_back: list[Order] = []

    def trade(self) -> None:
        best = self.ledger.nbbo
        if best.mid is None or not self.ledger.continuous:
            return
        if any(self.ledger.makers_of_the_nbbo()):
            for meeting in meetings(self.ledger):
                self._read_and_fill(best, meeting.mid, meeting)
            self.pool = None
        elif self.pool and best == self.judged_at and self._take_in_changes(self.pool, best.mid):
            self._fill(self.pool, best, best.mid, judge_again=True)
            if self.pool is None:
                self._read_and_fill(best, best.mid)
        else:
            self._read_and_fill(best, best.mid)

    def _read_and_fill(self, best: Nbbo, mid: Decimal, meeting: Meeting | None = None) -> None:
        self.pool = None
        while self.pool is None:
            self._fill(self._read(best, meeting), best, mid, judge_again=False)

    def _read(self, best: Nbbo, meeting: Meeting | None) -> rules.Pool:
        self.pool = rules.Pool(
            (order.ticket, interest_of(order)) for order in at_the_mid(self.ledger, meeting)
        )
        self.held_back = [order for order in self.ledger.rows.values() if order.held_back and order.open]
        self.judged_at = best
        self.ledger.mid_orders_told.clear()
        return self.pool

    def _take_in_changes(self, pool: rules.Pool, mid: Decimal) -> bool:
        """Returns whether it could. An order that draws on an indication needs the copy that others share."""
        changed = {order.number: order for order in (*self.held_back, *self.ledger.mid_orders_told)}.values()
        if any(order.indication_id and order.open for order in self.ledger.mid_orders_told):
            return False
        for order in changed:
            if order.open and allows(order, mid) and passes_the_gate(self.ledger, order, mid):
                pool.put(order.ticket, interest_of(order))
            else:
                pool.remove(order.number)
        self.ledger.gate.uncounted.clear()
        self.ledger.mid_orders_told.clear()
        self.held_back = [order for order in changed if order.held_back and order.open]
        return True

    def _fill(self, pool: rules.Pool, best: Nbbo, mid: Decimal, *, judge_again: bool) -> None:
        """It drops the pool if that must be read again."""
        ledger = self.ledger
        for buy, sell, quantity in pool.fills():
            orders = ledger.rows[buy], ledger.rows[sell]
            # G14: earlier commands of the batch may have used up a limit since these two were judged.
            barred = judge_again and any(ledger.permissions.why_not_trade(order, mid) for order in orders)
            ledger.gate.uncounted.clear()
            if barred:
                self.pool = None
                return
            parties = (Party(order.trader, order.indication, order) for order in orders)
            ledger.recorder.trade(*parties, quantity=quantity, price=mid, source="mid", nbbo=best)
            for order in orders:
                ledger.fill_outside_book(order, quantity, mid)
                if order.indication:
                    indications.execute(ledger.tx, order.indication, quantity, quantity * mid)
            if any(order.indication for order in orders):  # M6: others that draw on it now have less.
                self.pool = None
                return
