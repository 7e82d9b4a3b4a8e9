"""M1, M2: trading in the pool. After any change it looks again, whatever the cause."""

from decimal import Decimal

from django.db.models import QuerySet

from trading.indications import commands as indications
from trading.ledger.ledger import Ledger
from trading.mid import rules
from trading.orders import dark
from trading.orders.models import Order
from trading.trades.commands import Party
from venue.database.prepared import Prepared
from venue.instruments.models import Instrument
from venue.money import limit_allows


@Prepared
def _resting(instrument: int) -> QuerySet[Order]:
    orders = Order.objects.open().filter(instrument=instrument, book="mid")
    return orders.select_related("member", "indication__instrument", "indication__trader").order_by("ticket")


def resting_in(instrument: Instrument) -> list[Order]:
    """Oldest first."""
    return _resting(instrument.pk)


def allows(order: Order, price: Decimal) -> bool:
    """M6: an order also keeps within the limit of the indication that it draws on."""
    limits = (order.price, order.indication.limit if order.indication else None)
    return all(limit_allows(order.side, limit, price) for limit in limits)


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


def at_the_mid(ledger: Ledger) -> list[Order]:
    """The orders that could trade now, as far as their limits and the gate go."""
    mid = ledger.nbbo.mid
    if mid is None or not ledger.continuous:
        return []
    ledger.write()
    stored = resting_in(ledger.instrument)
    # Several orders may draw on one indication. They share one fresh copy of it.
    drawn_on = {order.indication_id: order.indication for order in stored}
    orders = ledger.track(stored)
    for order in orders:
        order.indication = drawn_on[order.indication_id]
    passing = [order for order in orders if allows(order, mid) and passes_the_gate(ledger, order, mid)]
    ledger.gate.uncounted.clear()
    return passing


def passes_the_gate(ledger: Ledger, order: Order, mid: Decimal) -> bool:
    """G14: an order waits while the mid is beyond its limits. A cancel would tell that a contra had come.

    R6: a small one also waits while a spread that is off the tick leaves the mid too little better.
    """
    held_back = ledger.permissions.why_not_trade(order, mid) is not None or not dark.allows(
        ledger.tx, ledger.instrument, order.side, order.lots, mid, ledger.nbbo
    )
    if held_back != order.held_back:
        order.held_back = held_back
        ledger.save_quietly(order)
    return not held_back


def trade(ledger: Ledger) -> None:
    while _trade_until_an_indication_changes(ledger):
        pass


def _trade_until_an_indication_changes(ledger: Ledger) -> bool:
    """Returns whether it stopped early: other orders that draw on that indication now have less (M6)."""
    best = ledger.nbbo
    for buy, sell, quantity in rules.trades([interest_of(order) for order in at_the_mid(ledger)]):
        assert best.mid is not None
        orders = ledger.rows[buy], ledger.rows[sell]
        parties = (Party(order.trader, order.indication, order) for order in orders)
        ledger.recorder.trade(*parties, quantity=quantity, price=best.mid, source="mid", nbbo=best)
        for order in orders:
            ledger.fill_outside_book(order, quantity, best.mid)
            if order.indication:
                indications.execute(ledger.tx, order.indication, quantity, quantity * best.mid)
        if any(order.indication for order in orders):
            return True
    return False
