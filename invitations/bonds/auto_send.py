"""B3: TIs sent automatically, at once or some minutes after each new indication."""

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
def _when_entered(tx: Transaction, entered: IndicationEntered) -> None:
    instrument = entered.indication.instrument
    if instrument.kind == Kind.BOND and sessions.is_open(tx, instrument):
        _start_timer(tx, entered.indication)


@on(sessions.Opened)
def _at_the_open(tx: Transaction, opened: sessions.Opened) -> None:
    """G7: for an indication entered outside hours, the timer starts now."""
    if opened.instrument.kind == Kind.BOND:
        for indication in Indication.objects.live().filter(instrument=opened.instrument).order_by("pk"):
            _start_timer(tx, indication)


def _start_timer(tx: Transaction, indication: Indication) -> None:
    minutes = BondPreferences.of(indication.trader).auto_send_minutes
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
