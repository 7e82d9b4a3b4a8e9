"""L11: cancel on disconnect."""

from typing import Any

from django.db.models import Exists, OuterRef, QuerySet
from django.db.models.functions import Coalesce

from trading.book.models import Absence, BookSettings
from trading.ledger.ledger import ledger_of
from trading.orders.models import Order
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction, on
from venue.events.presence import LoggedIn, LoggedOut
from venue.instruments.models import Instrument


def _day_orders() -> QuerySet[Any]:
    """A high-touch order hangs on the desk's connection, not the customer's."""
    return Order.objects.day_orders().annotate(sender=Coalesce("entered_by", "trader"))


@on(LoggedOut)
def start_grace_period(tx: Transaction, events: list[LoggedOut]) -> None:
    due_at = tx.now + tx.read(BookSettings.current).disconnect_grace
    for user in (event.user for event in events if event.user.cancel_on_disconnect):
        tx.save(Absence(user=user, due_at=due_at))
        theirs = _day_orders().filter(sender=user.pk)
        tx.schedule_wakeup(cancel_the_absent, theirs.values_list("instrument", flat=True), at=due_at)


@on(LoggedIn)
def end_grace_period(tx: Transaction, events: list[LoggedIn]) -> None:
    """G6: a return at or after the deadline is too late, whether or not a worker has run it."""
    for absence in Absence.objects.filter(user__in=[event.user for event in events], due_at__gt=tx.now):
        tx.delete(absence)


def cover(tx: Transaction, order: Order) -> None:
    """An order that is sent during the grace falls under it too."""
    sender = order.entered_by or order.trader
    if sender.cancel_on_disconnect:
        for absence in Absence.objects.filter(user=sender, due_at__gt=tx.now):
            tx.schedule_wakeup(cancel_the_absent, [order.instrument_id], at=absence.due_at)


@deadline("order.disconnect", Instrument)
def cancel_the_absent(tx: Transaction, instrument: Instrument) -> None:
    """L16: never delayed. It takes the day orders that were entered before an absence fell due."""
    absent = Absence.objects.filter(
        user=OuterRef("sender"), due_at__lte=tx.now, due_at__gt=OuterRef("entered_at")
    )
    with ledger_of(tx, instrument) as ledger:
        ledger.cancel(_day_orders().filter(Exists(absent), instrument=instrument), "disconnected")
