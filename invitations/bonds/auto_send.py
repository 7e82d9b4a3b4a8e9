"""B3: TIs sent automatically, at once or some minutes after each new indication."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta

from invitations.bonds import commands
from invitations.bonds.models import BondPreferences
from trading.indications.commands import IndicationEntered
from trading.indications.models import Indication
from venue.calendars import sessions
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction, on
from venue.instruments.rules import Kind
from venue.refusals import Refused


@on(IndicationEntered)
def start_timers_on_entry(tx: Transaction, events: list[IndicationEntered]) -> None:
    _start_timers(
        tx, [each.indication for each in events if sessions.is_open(tx, each.indication.instrument)]
    )


@on(sessions.Opened)
def start_timers_at_the_open(tx: Transaction, events: list[sessions.Opened]) -> None:
    """G7: for an indication entered outside hours, the timer starts now."""
    _start_timers(tx, Indication.objects.live_in(event.instrument for event in events))


def _start_timers(tx: Transaction, indications: Iterable[Indication]) -> None:
    in_bonds = [each for each in indications if each.instrument.kind == Kind.BOND]
    chosen = BondPreferences.objects.filter(trader__in={each.trader_id for each in in_bonds})
    delays = dict(chosen.values_list("trader", "auto_send_minutes"))
    for indication in in_bonds:
        minutes = delays.get(indication.trader_id)
        if minutes == 0:
            auto_send.run(tx, Indication.objects.get(pk=indication.pk))
        elif minutes is not None:
            tx.schedule(auto_send, indication, at=tx.now + timedelta(minutes=minutes))


@deadline("bond_ti.auto_send", Indication)
def auto_send(tx: Transaction, indication: Indication) -> None:
    """Nothing is sent if the trader has since turned it off, or could not send this TI by hand (B1, B2)."""
    if BondPreferences.of(indication.trader).auto_send_minutes is not None:
        with suppress(Refused):
            commands.send(tx, indication, {}, automatic=True)
