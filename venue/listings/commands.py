from dataclasses import dataclass

from venue.core.deadlines import deadline
from venue.core.models import Deadline
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument


@dataclass(frozen=True)
class InstrumentChanged:
    instrument: Instrument


@deadline("instrument.reconsider", Instrument)
def review_instrument(tx: Transaction, instrument: Instrument) -> None:
    tx.publish(InstrumentChanged(instrument))


def thresholds_changed(tx: Transaction) -> None:
    """After a new exchange rate or setting, instruments with anything live (so, a deadline) look again."""
    tx.schedule_wakeup(review_instrument, Deadline.objects.values_list("instrument", flat=True))


def save_instrument(tx: Transaction, instrument: Instrument) -> None:
    listed = instrument.pk is not None
    if listed:  # It may have been read before the lock, and these have their own commands.
        instrument.halted = tx.locked(instrument).halted
        instrument.restricted_for = tx.locked(instrument).restricted_for
    tx.save(instrument)
    if listed:
        tx.publish(InstrumentChanged(instrument))
