"""What makes the pool look again."""

from typing import Any

from django.db.models import Count, Q, QuerySet

from trading.indications.commands import IndicationChanged, IndicationClosed, IndicationMarked
from trading.indications.models import Indication
from trading.ledger.ledger import MidOrdersChanged, ledger_of
from trading.mid import conditionals, pool
from trading.orders.models import Order
from venue.calendars import sessions
from venue.core.transaction import Transaction, on
from venue.database.prepared import Prepared, PreparedForEach
from venue.instruments.rules import Kind
from venue.listings.halts import Halted, Resumed
from venue.markers.commands import completed
from venue.markers.rules import merged
from venue.quotes.commands import NbboChanged, NbboMoved, limit_within_move
from venue.risk.sweeps import SWEEPS


@PreparedForEach
def _limits_passed(instrument: int, *ends: Any) -> QuerySet[Any, Any]:
    orders = Order.objects.open().filter(instrument=instrument, book="mid").values_list("instrument")
    indications = Indication.objects.live().filter(limit_within_move("limit", ends), instrument=instrument)
    return orders.filter(limit_within_move("price", ends)).union(
        orders.filter(held_back=True), indications.values_list("instrument"), all=True
    )


@on(NbboMoved)
def notice_limits_passed(tx: Transaction, events: list[NbboMoved]) -> None:
    moves = [(each.instrument.pk, each.ranges) for each in events if each.instrument.kind == Kind.EQUITY]
    for pk in sorted(_limits_passed(moves)):
        tx.publish(NbboChanged(tx.locked(pk)))


@Prepared
def _sides_resting(instruments: list[int]) -> QuerySet[Order, Any]:
    resting = Order.objects.open().filter(instrument__among=instruments, book="mid")
    return resting.values_list("instrument").annotate(sides=Count("side", distinct=True))


@Prepared
def _drawing_on_nothing(indications: list[int]) -> QuerySet[Order]:
    over = Q(indication__ended_at__isnull=False) | Q(indication__status="filled")
    return (
        Order.objects.open()
        .filter(over, indication__among=indications, book="mid", for_ti=False)
        .order_by("pk")
    )


@on(IndicationClosed)
def cancel_with_their_indications(tx: Transaction, events: list[IndicationClosed]) -> None:
    """M6: an order ends when its indication ends or is filled. A TI's order ends with its TI instead."""
    equities = {each.indication.pk for each in events if each.indication.instrument.kind == Kind.EQUITY}
    for order in _drawing_on_nothing(list(equities)) if equities else ():
        with ledger_of(tx, order.instrument) as ledger:
            ledger.cancel([order], "indication_ended")


@on(IndicationMarked)
def mark_with_their_indications(tx: Transaction, events: list[IndicationMarked]) -> None:
    """R1: new markers pass to the orders that draw on an indication. Each keeps its broker."""
    changes = {each.indication.pk: each.changes for each in events}
    for order in Order.objects.open().filter(indication__in=changes, book="mid").order_by("pk"):
        given = {name: value for name, value in changes[order.indication_id or 0].items() if name != "broker"}
        if (markers := completed(tx, order.trader, merged(order.markers, given))) != order.markers:
            with ledger_of(tx, order.instrument) as ledger:
                ledger.track([order])
                order.mark(markers)
                ledger.tell(order, "order.amended")


@on(MidOrdersChanged, NbboChanged, IndicationChanged, *SWEEPS, sessions.Opened, Resumed)
def look_again(tx: Transaction, events: list[Any]) -> None:
    """M1: after each NBBO change. E7: after a released hold."""
    equities = {each.instrument.pk: each.instrument for each in events if each.instrument.kind == Kind.EQUITY}
    for pk in sorted(pk for pk, sides in (_sides_resting(list(equities)) if equities else ()) if sides == 2):
        with ledger_of(tx, equities[pk]) as ledger:
            pool.trade(ledger)
            conditionals.invite(ledger)


@on(Halted)
def end_firm_ups(tx: Transaction, events: list[Halted]) -> None:
    for event in events:
        if event.instrument.kind == Kind.EQUITY:
            with ledger_of(tx, event.instrument) as ledger:
                conditionals.end_for_halt(ledger)
