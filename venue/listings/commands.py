from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q

from venue.calendars.sessions import calendar_of
from venue.core.deadlines import deadline
from venue.core.models import Deadline
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.refusals import Refused


@dataclass(frozen=True)
class InstrumentChanged:
    instrument: Instrument


@dataclass(frozen=True)
class SymbolChanged:
    """Whatever names the instrument by its symbol, and not by its key, must follow it."""

    instrument: Instrument
    former: str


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


def change_symbol(tx: Transaction, instrument: Instrument, symbol: str) -> None:
    """G16: orders, indications and history stay with the instrument. The caller saves it."""
    if Instrument.objects.filter(Q(symbol=symbol) | Q(cusip=symbol) | Q(isin=symbol)).exclude(
        pk=instrument.pk
    ):
        raise Refused(
            "duplicate_name", f"{symbol} already names another instrument.", rule="G16", field="new_symbol"
        )
    if symbol != instrument.symbol:
        tx.publish(SymbolChanged(instrument, instrument.symbol))
        instrument.former_symbols = [*instrument.former_symbols, instrument.symbol]
        instrument.symbol = symbol


def set_previous_close(
    tx: Transaction, instrument: Instrument, price: Decimal | None, source: str, day: date | None = None
) -> None:
    """G17: a price that comes without its day is taken for the latest close's. The caller saves it."""
    instrument.previous_close, instrument.previous_close_source = price, str(source)
    instrument.previous_close_day = day or calendar_of(tx, instrument).last_closed(tx.now).day
