"""G15, G17: the venue's own last trade as a reference price, and the roll of the previous close."""

from contextlib import AbstractContextManager
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.utils.timezone import localdate

from trading.trades.commands import Printed, TradeRevised
from trading.trades.models import Trade, TradeStatus
from venue.calendars import sessions
from venue.core import journal
from venue.core.transaction import Transaction, on
from venue.database.prepared import Prepared
from venue.instruments.models import Instrument
from venue.instruments.rules import FROM_OWN_TRADES, CloseSource
from venue.listings import actions
from venue.listings.commands import InstrumentChanged
from venue.money import PRICE_PLACES, price_fault
from venue.quotes import nbbo
from venue.quotes.commands import LateSaleArrived, OfficialCloseArrived, set_last_trade
from venue.quotes.models import Quote

SET_BY_HAND = (CloseSource.IMPORT, CloseSource.STAFF, CloseSource.CORPORATE_ACTION)


class Close(NamedTuple):
    price: Decimal | None
    source: str
    day: date | None


@on(Printed)
def note_last_trades(tx: Transaction, events: list[Printed]) -> None:
    """A mid with an away quote behind it is newer than any trade, so most trades need no note."""
    for instrument, trade in {each.trade.instrument: each.trade for each in events}.items():
        quote = nbbo.quote_of(instrument)
        if not nbbo.of_quote(tx, quote, tx.now).backed:
            set_last_trade(tx, quote, trade.price, trade.at)


@on(TradeRevised)
def revise_prices(tx: Transaction, events: list[TradeRevised]) -> None:
    """A price that was busted or corrected stops being the reference price, or the previous close."""
    for trade in (event.trade for event in events):
        instrument, quote = tx.locked(trade.instrument), nbbo.quote_of(trade.instrument)
        if quote.last_trade_at == trade.at:
            last = _last_trade(tx, instrument, trade.trading_day)
            set_last_trade(tx, quote, last.price if last else None, last.at if last else None)
        if _is_from_trades_of(trade.trading_day, instrument, quote):
            _mend(tx, instrument, quote, trade.trading_day)


@on(sessions.Closed)
def roll_previous_closes(tx: Transaction, events: list[sessions.Closed]) -> None:
    with _Roll(tx, events) as roll:
        for event in events:
            roll.take(tx.locked(event.instrument), localdate(tx.now))


@on(OfficialCloseArrived, LateSaleArrived)
def take_late_official_closes(tx: Transaction, events: list[Any]) -> None:
    """The official close usually comes some minutes after the roll, and the last sale may come just after."""
    with _Roll(tx, events) as roll:
        for event in events:
            instrument = tx.locked(event.instrument)
            held = instrument.previous_close_day, instrument.previous_close_source
            outranked = isinstance(event, LateSaleArrived) and held == (event.day, CloseSource.OFFICIAL_CLOSE)
            if event.day == sessions.calendar_of(tx, instrument).last_closed(tx.now).day and not outranked:
                roll.take(instrument, event.day)


@Prepared
def _traded_on(day: date, instruments: list[int]) -> QuerySet[Trade, int]:
    trades = Trade.objects.filter(instrument__among=instruments, trading_day=day)
    return trades.values_list("instrument", flat=True).distinct()


class _Roll(AbstractContextManager["_Roll"]):
    """Sets the previous closes of these events' instruments, and saves them together at its end."""

    def __init__(self, tx: Transaction, events: list[Any]) -> None:
        self.tx, ids = tx, list({event.instrument.pk for event in events})
        self.quotes = {quote.pk: quote for quote in nbbo.quotes_of(ids)}
        self.traded_on = cache(lambda day: set(_traded_on(day, ids)))
        self.rolled: dict[int, Instrument] = {}

    def take(self, instrument: Instrument, day: date) -> None:
        """From that day's prices. A day with none leaves the close from before it."""
        tx, quote = self.tx, self.quotes.get(instrument.pk) or Quote(instrument=instrument)
        held = Close(
            instrument.previous_close, instrument.previous_close_source, instrument.previous_close_day
        )
        if held.day and (held.day > day or (held.day == day and held.source in SET_BY_HAND)):
            return
        close = _from_the_feed(quote, day)
        if not close and instrument.pk in self.traded_on(day):
            close = _from_trades(tx, instrument, day)
            if close and held.day != day:  # Kept for a bust, by when the quote may hold another day's prices.
                quote.earlier_close = journal.plain(
                    [*(_closing_mid(tx, instrument, quote, day) or held), day]
                )
                self.quotes[instrument.pk] = tx.save(quote)
        if (close := close or _closing_mid(tx, instrument, quote, day)) and _take(tx, instrument, close):
            self.rolled[instrument.pk] = instrument

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure is None:
            _save(self.tx, list(self.rolled.values()))


def _is_from_trades_of(day: date, instrument: Instrument, quote: Quote) -> bool:
    if instrument.previous_close_source == CloseSource.CORPORATE_ACTION:
        return (quote.earlier_close or [])[3:] == [day.isoformat()]
    return instrument.previous_close_source in FROM_OWN_TRADES and instrument.previous_close_day == day


def _mend(tx: Transaction, instrument: Instrument, quote: Quote, day: date) -> None:
    if close := _from_trades(tx, instrument, day):
        _set(tx, instrument, close)
    elif quote.earlier_close:  # All that the close was taken from has been busted.
        price, source, its_day = quote.earlier_close[:3]
        close = Close(price and Decimal(price), source, its_day and date.fromisoformat(its_day))
        # A close that was held on that day had been adjusted for every action up to it.
        _set(tx, instrument, close, as_of=day)


def _from_the_feed(quote: Quote, day: date) -> Close | None:
    if quote.official_close and quote.official_close_day == day:
        return Close(quote.official_close, CloseSource.OFFICIAL_CLOSE, day)
    if quote.last_sale and quote.last_sale_at and localdate(quote.last_sale_at) == day:
        return Close(quote.last_sale, CloseSource.LAST_SALE, day)
    return None


def _from_trades(tx: Transaction, instrument: Instrument, day: date) -> Close | None:
    if not (last := _last_trade(tx, instrument, day)):
        return None
    if crossed := _standing_trades(instrument, day).filter(source="cross").first():
        return Close(crossed.price, CloseSource.CROSS, day)
    return Close(last.price, CloseSource.LAST_TRADE, day)


def _closing_mid(tx: Transaction, instrument: Instrument, quote: Quote, day: date) -> Close | None:
    if nbbo.gives_reference(instrument, best := nbbo.of_quote(tx, quote, tx.now)):
        return Close(best.mid, CloseSource.CLOSING_MID, day)
    if (mid := quote.last_good.mid) and quote.last_good_at and localdate(quote.last_good_at) == day:
        return Close(mid, CloseSource.CLOSING_MID, day)
    return None


def _standing_trades(instrument: Instrument, day: date) -> QuerySet[Trade]:
    """Latest first."""
    trades = Trade.objects.filter(instrument=instrument, trading_day=day)
    return trades.exclude(status=TradeStatus.BUSTED).exclude(source="odd_lot").order_by("-pk")


def _last_trade(tx: Transaction, instrument: Instrument, day: date) -> Trade | None:
    """G16: none from before a split or dividend that took effect in the course of that day."""
    if not (last := _standing_trades(instrument, day).first()):
        return None
    for action in actions.applied_to(tx, instrument):
        if action.applied_at and localdate(action.applied_at) == day:
            # While a sandbox's clock stands still, only the price tells which came first.
            close = instrument.previous_close
            tied = last.at == action.applied_at
            if last.at < action.applied_at or (
                tied and close and actions.looks_unadjusted([action], last.price, close)
            ):
                return None
    return last


def _set(tx: Transaction, instrument: Instrument, close: Close, *, as_of: date | None = None) -> None:
    if _take(tx, instrument, close, as_of=as_of):
        _save(tx, [instrument])


def _take(tx: Transaction, instrument: Instrument, close: Close, *, as_of: date | None = None) -> bool:
    """G16: adjusted for any split or dividend since its day. Returns whether that left a price."""
    price, source, day = close
    since = as_of or day
    if price and since and (later := actions.applied_after(tx, instrument, since)):
        price, source = actions.price_after(later, price), CloseSource.CORPORATE_ACTION
        if price_fault(price):
            return False
    instrument.previous_close = price and round(price, PRICE_PLACES)
    instrument.previous_close_source, instrument.previous_close_day = str(source), day
    return True


def _save(tx: Transaction, instruments: list[Instrument]) -> None:
    tx.save_all(instruments)
    for instrument in instruments:
        tx.announce(instrument)
        tx.publish(InstrumentChanged(instrument))
