from dataclasses import dataclass

from venue.core.deadlines import deadline
from venue.core.models import Deadline
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument


@dataclass(frozen=True)
class InstrumentChanged:
    instrument: Instrument


@deadline("instrument.reconsider", Instrument)
def reconsider(tx: Transaction, instrument: Instrument) -> None:
    tx.publish(InstrumentChanged(instrument))


def thresholds_changed(tx: Transaction) -> None:
    """After a new exchange rate or setting, instruments with anything live (so, a deadline) look again."""
    tx.nudge(reconsider, Deadline.objects.values_list("instrument", flat=True))


def save_instrument(tx: Transaction, instrument: Instrument) -> None:
    listed = instrument.pk is not None
    instrument.halted = listed and tx.locked(instrument).halted  # It may have been read before the lock.
    tx.save(instrument)
    if listed:
        tx.publish(InstrumentChanged(instrument))
