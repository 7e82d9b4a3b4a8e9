"""What makes the pool look again."""

from typing import Any

from django.db.models import Count

from trading.book.ledger import MidOrdersChanged, ledger_of
from trading.book.models import Order
from trading.indications.commands import IndicationChanged
from trading.mid import conditionals, pool
from venue.calendars import sessions
from venue.core.transaction import Transaction, on
from venue.instruments.halts import Halted, Resumed
from venue.instruments.rules import Kind
from venue.quotes.commands import NbboChanged


@on(MidOrdersChanged, NbboChanged, IndicationChanged, sessions.Opened, Resumed)
def look_again(tx: Transaction, events: list[Any]) -> None:
    """M1: after each NBBO change. E7: after a released hold."""
    equities = {each.instrument.pk: each.instrument for each in events if each.instrument.kind == Kind.EQUITY}
    resting = Order.objects.open().filter(instrument__in=equities, book="mid").values_list("instrument")
    for pk, _ in sorted(resting.annotate(sides=Count("side", distinct=True)).filter(sides=2)):
        with ledger_of(tx, equities[pk]) as ledger:
            pool.trade(ledger)
            conditionals.invite(ledger)


@on(Halted)
def end_firm_ups(tx: Transaction, events: list[Halted]) -> None:
    for event in events:
        if event.instrument.kind == Kind.EQUITY:
            with ledger_of(tx, event.instrument) as ledger:
                conditionals.end_for_halt(ledger)
