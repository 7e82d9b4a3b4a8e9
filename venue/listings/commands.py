from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q

from venue.calendars.sessions import calendar_of
from venue.core.deadlines import deadline
from venue.core.models import Deadline
from venue.core.transaction import InstrumentSaved, Transaction, on
from venue.instruments.models import Instrument
from venue.instruments.rules import CloseSource
from venue.quotes.commands import outdate_quote
from venue.refusals import Refused


@dataclass(frozen=True)
class InstrumentChanged:
    instrument: Instrument


@dataclass(frozen=True)
class PricesVoided:
    """Every order, proposal and IOI in the instrument must end."""

    instrument: Instrument
    reason: str
    indications_too: bool


@dataclass(frozen=True)
class SymbolChanged:
    """Whatever names the instrument by its symbol, and not by its key, must follow it."""

    instrument: Instrument
    former: str


@deadline("instrument.reconsider", Instrument, runs_last=True)
def review_instrument(tx: Transaction, instrument: Instrument) -> None:
    tx.publish(InstrumentChanged(instrument))


def thresholds_changed(tx: Transaction) -> None:
    """After a new exchange rate or setting, instruments with anything live (so, a deadline) look again."""
    tx.schedule_wakeup(review_instrument, Deadline.objects.values_list("instrument", flat=True))


def save_instrument(tx: Transaction, instrument: Instrument, changed: Sequence[str] | None = None) -> None:
    """As staff have edited it. It was read before the lock, so only what they changed is taken."""
    is_new = instrument.pk is None
    row = instrument if is_new else tx.locked(instrument)
    if changed is None:
        changed = [field.name for field in Instrument._meta.fields if field.editable]
    if "previous_close" in changed and instrument.previous_close != (None if is_new else row.previous_close):
        set_previous_close(tx, row, instrument.previous_close, CloseSource.STAFF)
    for name in changed:
        setattr(row, name, getattr(instrument, name))
    tx.save(row)
    if not is_new:
        tx.publish(InstrumentChanged(row))


@on(InstrumentSaved)
def void_prices_in_another_currency(tx: Transaction, events: list[InstrumentSaved]) -> None:
    for event in events:
        if event.currency_changed:
            void_prices(tx, event.instrument, "currency_changed")


def void_prices(
    tx: Transaction, instrument: Instrument, reason: str, *, indications_too: bool = True
) -> None:
    """G16: what was priced before this moment must not trade after it."""
    outdate_quote(tx, instrument, every_price=True)
    tx.publish(PricesVoided(instrument, reason, indications_too))


def set_delisted(tx: Transaction, instrument: Instrument, *, delisted: bool) -> None:
    """G16: a delisted instrument keeps its history, and takes nothing new."""
    if instrument.delisted == delisted:
        raise Refused(
            "no_change", f"{instrument} is {'already' if delisted else 'not'} delisted.", rule="G16"
        )
    instrument.delisted = delisted
    tx.save(instrument)
    tx.announce(instrument)
    if delisted:
        void_prices(tx, instrument, "delisted")


def current_symbols(instruments: Sequence[Instrument]) -> list[str]:
    """For a list that is stored by symbol. It waits for a ticker change that is under way."""
    rows = Instrument.objects.filter(pk__in=[each.pk for each in instruments]).order_by("pk")
    symbols = dict(rows.select_for_update(no_key=True).values_list("pk", "symbol"))
    return [symbols[each.pk] for each in instruments]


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
