"""G15, G17: the venue's own last trade as a reference price, and the roll of the previous close."""

from datetime import date
from decimal import Decimal

from django.db.models import QuerySet
from django.utils.timezone import localdate

from trading.trades.commands import Printed, TradeRevised
from trading.trades.models import Trade, TradeStatus
from venue.calendars import sessions
from venue.core import journal
from venue.core.transaction import Transaction, on
from venue.instruments.models import Instrument
from venue.instruments.rules import CloseSource
from venue.listings.commands import InstrumentChanged, set_previous_close
from venue.money import PRICE_PLACES
from venue.quotes import nbbo
from venue.quotes.commands import OfficialCloseArrived, set_last_trade
from venue.quotes.models import Quote

SET_BY_HAND = (CloseSource.IMPORT, CloseSource.STAFF, CloseSource.CORPORATE_ACTION)


@on(Printed)
def note_last_trades(tx: Transaction, events: list[Printed]) -> None:
    """A good NBBO is newer than any trade, so most trades need no note."""
    for instrument, trade in {each.trade.instrument: each.trade for each in events}.items():
        quote = nbbo.quote_of(instrument)
        if not nbbo.of_quote(tx, quote, tx.now).good:
            set_last_trade(tx, quote, trade.price, trade.at)


@on(TradeRevised)
def revise_prices(tx: Transaction, events: list[TradeRevised]) -> None:
    """A price that was busted or corrected stops being the reference price, or the previous close."""
    for trade in (event.trade for event in events):
        instrument, quote = tx.locked(trade.instrument), nbbo.quote_of(trade.instrument)
        if quote.last_trade_at == trade.at:
            last = _standing_trades(instrument, trade.trading_day).first()
            set_last_trade(tx, quote, last.price if last else None, last.at if last else None)
        if instrument.previous_close_day == trade.trading_day:
            _roll(tx, instrument, trade.trading_day)


@on(sessions.Closed)
def roll_previous_closes(tx: Transaction, events: list[sessions.Closed]) -> None:
    for event in events:
        _roll(tx, tx.locked(event.instrument), localdate(tx.now))


@on(OfficialCloseArrived)
def take_late_official_closes(tx: Transaction, events: list[OfficialCloseArrived]) -> None:
    """The official close usually comes some minutes after the roll."""
    for event in events:
        if event.day == sessions.calendar_of(tx, event.instrument).last_closed(tx.now).day:
            _roll(tx, tx.locked(event.instrument), event.day)


def _standing_trades(instrument: Instrument, day: date) -> QuerySet[Trade]:
    """Latest first."""
    trades = Trade.objects.filter(instrument=instrument, trading_day=day)
    return trades.exclude(status=TradeStatus.BUSTED).exclude(source="odd_lot").order_by("-pk")


def _closing_price(instrument: Instrument, quote: Quote, day: date) -> tuple[Decimal, str] | None:
    if quote.official_close and quote.official_close_day == day:
        return quote.official_close, CloseSource.OFFICIAL_CLOSE
    if quote.last_sale and quote.last_sale_at and localdate(quote.last_sale_at) == day:
        return quote.last_sale, CloseSource.LAST_SALE
    trades = _standing_trades(instrument, day)
    if last := trades.first():
        crossed = trades.filter(source="cross").first()
        return (crossed.price, CloseSource.CROSS) if crossed else (last.price, CloseSource.LAST_TRADE)
    if (mid := quote.last_good.mid) and quote.last_good_at and localdate(quote.last_good_at) == day:
        return mid, CloseSource.CLOSING_MID
    return None


def _roll(tx: Transaction, instrument: Instrument, day: date) -> None:
    """Set the previous close from that day's prices. A day with none leaves the close from before it."""
    held_day, held_source = instrument.previous_close_day, instrument.previous_close_source
    if held_day and (held_day > day or (held_day == day and held_source in SET_BY_HAND)):
        return
    quote = nbbo.quote_of(instrument)
    if closing := _closing_price(instrument, quote, day):
        if held_day != day:
            quote.earlier_close = journal.plain([instrument.previous_close, held_source, held_day])
            tx.save(quote)
        set_previous_close(tx, instrument, round(closing[0], PRICE_PLACES), closing[1], day)
    elif held_day == day and quote.earlier_close:  # All that the close was taken from has been busted.
        price, instrument.previous_close_source, earlier_day = quote.earlier_close
        instrument.previous_close = price and Decimal(price)
        instrument.previous_close_day = earlier_day and date.fromisoformat(earlier_day)
    else:
        return
    tx.save(instrument)
    tx.announce(instrument)
    tx.publish(InstrumentChanged(instrument))
