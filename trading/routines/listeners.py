"""The routines that act by themselves."""

from contextlib import suppress
from typing import Any

from trading.indications import commands as indications
from trading.indications.models import Indication
from trading.ledger.ledger import ledger_of
from trading.mid import conditionals
from trading.mid.conditionals import FirmUpRequested
from trading.orders.models import Order
from trading.routines import rules
from trading.routines.models import Routines
from trading.trades.commands import Printed
from trading.trades.models import Trade
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction, on
from venue.refusals import Refused


@on(FirmUpRequested)
def answer_invitations(tx: Transaction, events: list[FirmUpRequested]) -> None:
    """T1: in a command of its own, so that the contra's neither waits for this firm's limits nor shows it."""
    for event in events:
        if Routines.of(event.order.trader_id, tx).auto_firm_up and not event.order.entered_by_id:
            tx.schedule(firm_up_automatically, event.order, at=tx.now)


@deadline("order.auto_firm_up", Order)
def firm_up_automatically(tx: Transaction, order: Order) -> None:
    """T1: an order with no limit, or one that the gate refuses, is left to its trader."""
    routines = Routines.of(order.trader_id, tx)
    has_limit = order.price or (order.indication and order.indication.limit)
    quantity = rules.automatic_quantity(
        most=routines.auto_firm_up_quantity or 0,
        filled=order.filled_quantity,
        left=order.lots,
        minimum=order.min_quantity,
    )
    if routines.auto_firm_up and has_limit and quantity > 0:
        with ledger_of(tx, order.instrument) as ledger, suppress(Refused):
            ledger.track([order])
            conditionals.firm_up(ledger, order, quantity)


@on(Printed)
def lower_tolerances(tx: Transaction, events: list[Printed]) -> None:
    """T2: after a trade leaves less than the tolerance, the rest can meet a contra of its own size."""
    if traders := [pk for pk, routines in tx.read(Routines.table).items() if routines.clean_up]:
        traded = Indication.objects.live_in({event.trade.instrument for event in events})
        own_fills = traded.filter(trader__in=traders, executed_quantity__gt=0)
        for indication in own_fills.filter(pk__in=_just_filled(events)):
            tolerance = rules.tolerance_for_the_rest(
                left=indication.working_quantity,
                tolerance=indication.tolerance,
                minimum_match_size=indications.minimum_match_size(tx, indication.instrument),
            )
            if tolerance < indication.tolerance:
                indications.change(tx, indication, {"tolerance": tolerance})


def _just_filled(events: list[Printed]) -> Any:
    """Only the last of a command's trades is published, but they all have its time."""
    instruments = {event.trade.instrument_id for event in events}
    trades = Trade.objects.filter(instrument__in=instruments, trading_day=events[0].trade.trading_day)
    return trades.filter(at=events[0].trade.at).values("fills__indication")
