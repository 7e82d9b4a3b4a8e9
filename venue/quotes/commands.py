from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from django.db.models import Q

from venue.calendars import sessions
from venue.calendars.rules import local_midnight
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.quotes import nbbo, sources
from venue.quotes.models import Quote, Source
from venue.quotes.requests import FeedUpdate
from venue.quotes.rules import Nbbo
from venue.refusals import Invalid

MOST_AHEAD = timedelta(seconds=5)


@dataclass(frozen=True)
class AwayQuoteChanged:
    """The feed's quote has changed, or counts again after a silence."""

    instrument: Instrument


@dataclass(frozen=True)
class OfficialCloseArrived:
    instrument: Instrument
    day: date


@dataclass(frozen=True)
class LateSaleArrived:
    """A sale from that day's session, which has closed."""

    instrument: Instrument
    day: date


@dataclass(frozen=True)
class NbboChanged:
    """The NBBO has changed in a way that may matter, so whatever is priced from it is reviewed."""

    instrument: Instrument


@dataclass(frozen=True)
class NbboMoved:
    """From one good NBBO to another. A listener that finds a limit passed publishes `NbboChanged`."""

    instrument: Instrument
    before: Nbbo
    after: Nbbo

    @property
    def ranges(self) -> list[Decimal]:
        """The low and high of each price's move: the bid's, the mid's and the ask's."""
        ends = ((getattr(self.before, name), getattr(self.after, name)) for name in ("bid", "mid", "ask"))
        return [end for move in ends for end in sorted(move)]


def limit_within_move(limit: str, ends: Sequence[Any]) -> Q:
    return Q(*((f"{limit}__range", ends[start : start + 2]) for start in (0, 2, 4)), _connector=Q.OR)


def post_quotes(
    tx: Transaction, user: User, quotes: Sequence[FeedUpdate | tuple[Instrument, Nbbo]], source_name: str = ""
) -> int:
    """G5, G24: anything from a source, even an empty list, shows that it is alive.

    Returns how many of the rows were ignored, being older than what the venue holds (G15).
    """
    updates = [FeedUpdate(*each) for each in quotes]
    _check_times(tx, updates)
    source = sources.locked(user, source_name, tx.now)
    if nbbo.is_out(tx, source, tx.now):
        tx.schedule_wakeup(feed_is_back, sources.instruments_of(source))
    source.heard_at, source.down = tx.now, ""
    sources.count_rows(source, len(updates), tx.now)
    tx.save(source)

    known = {quote.pk: quote for quote in nbbo.quotes_of([each.instrument.pk for each in updates])}
    posted: dict[Instrument, Quote] = {}
    ignored = 0
    for update in updates:
        if update.instrument in posted:  # Each quote has its effect before the next replaces it.
            tx.save_all(list(posted.values()))
            tx.dispatch_events()
            known |= {each.pk: each for each in nbbo.quotes_of([each.pk for each in posted])}
            posted.clear()
        quote = posted[update.instrument] = known.get(update.instrument.pk) or Quote()
        quote.instrument = update.instrument
        taken = [
            _take_last_sale(tx, quote, update),
            _take_quote(tx, quote, source, update),
            _take_close(tx, quote, update),
        ]
        ignored += not any(taken)
    tx.save_all(list(posted.values()))
    return ignored


def declare_down(tx: Transaction, user: User, source_name: str, reason: str) -> None:
    """G24: the source's quotes stop counting now. It may miss changes, so each must be sent again."""
    source = sources.locked(user, source_name, tx.now)
    if not source.down:
        source.outages += 1
        tx.schedule_wakeup(source_went_down, sources.instruments_of(source))
    source.down = reason
    tx.save(source)


def _check_times(tx: Transaction, updates: list[FeedUpdate]) -> None:
    for update in updates:
        if fault := time_fault(tx, update.instrument, update.at):
            raise fault


def time_fault(tx: Transaction, instrument: Instrument, at: datetime | None) -> Invalid | None:
    """A quote from the future would shut out every true one until its time came."""
    if at is None or at <= tx.now + MOST_AHEAD:
        return None
    detail = f"The time for {instrument} is over {MOST_AHEAD.seconds} s ahead of our clock."
    return Invalid("invalid_time", detail, rule="G15", field="at")


def _take_quote(tx: Transaction, quote: Quote, source: Source, update: FeedUpdate) -> bool:
    at = update.at or max(tx.now, quote.at or tx.now)
    if update.away is None or (quote.at and at < quote.at):
        return False
    before, was_current = nbbo.of_quote(tx, quote, tx.now), nbbo.is_current(quote, tx.now)
    is_news = not was_current or (update.away, source) != (quote.away, quote.source)
    quote.set_source(source)
    quote.at, quote.bid, quote.ask = at, update.away.bid, update.away.ask
    if not was_current:
        sessions.watch(tx, quote.instrument)  # G17: so that its close is rolled.
    if is_news:
        tx.publish(AwayQuoteChanged(quote.instrument))
        _take_effect(tx, quote, before)
    return True


def _take_last_sale(tx: Transaction, quote: Quote, update: FeedUpdate) -> bool:
    at = update.at or max(tx.now, quote.last_sale_at or tx.now)
    if update.last is None or any(since and at < since for since in (quote.last_sale_at, quote.counts_from)):
        return False
    _note_new_price(tx, quote, "last_sale", earlier_at=quote.last_sale_at)
    quote.last_sale, quote.last_sale_at = update.last, at
    closed = sessions.calendar_of(tx, quote.instrument).last_closed(tx.now)
    if closed.opens_at <= at <= closed.closes_at:
        tx.publish(LateSaleArrived(quote.instrument, closed.day))
    tx.announce(quote.instrument)
    return True


def _take_close(tx: Transaction, quote: Quote, update: FeedUpdate) -> bool:
    """G17: it is the close of the latest day that had opened by its time."""
    if update.close is None:
        return False
    calendar, at = sessions.calendar_of(tx, quote.instrument), update.at or tx.now
    day = (calendar.session(at) if calendar.is_open(at) else calendar.last_closed(at)).day
    if quote.official_close_day and day < quote.official_close_day:
        return False
    quote.official_close, quote.official_close_day = update.close, day
    sessions.watch(tx, quote.instrument)
    tx.publish(OfficialCloseArrived(quote.instrument, day))
    tx.announce(quote.instrument)
    return True


def set_last_trade(tx: Transaction, quote: Quote, price: Decimal | None, at: datetime | None) -> None:
    _note_new_price(tx, quote, "last_trade", earlier_at=quote.last_trade_at)
    quote.last_trade, quote.last_trade_at = price, at
    tx.save(quote)


def _note_new_price(tx: Transaction, quote: Quote, source: str, *, earlier_at: datetime | None) -> None:
    quote.newest = source
    if earlier_at is None or earlier_at < local_midnight(tx.now):
        sessions.watch(tx, quote.instrument)
    if not nbbo.gives_reference(quote.instrument, nbbo.of_quote(tx, quote, tx.now)):
        tx.publish(NbboChanged(quote.instrument))  # This may be the new reference price.


def outdate_quote(
    tx: Transaction, instrument: Instrument, *, every_price: bool = False, since: datetime | None = None
) -> None:
    """G15: the away quote stops counting until the feed sends another. After a split, no old price counts.

    A source that resumed a moment ago gives that time as `since`, so that its first quotes count.
    """
    quote = nbbo.quote_of(instrument)
    start = min(since or tx.now, tx.now)
    quote.at, quote.counts_from = None, max(start, quote.counts_from or start)
    if every_price:
        quote.last_good_at = quote.last_sale_at = quote.last_trade_at = None
        quote.official_close_day = None
    tx.save(quote)
    tx.announce(instrument)


def set_displayed(tx: Transaction, quote: Quote, displayed: Nbbo) -> None:
    """G5: the lit book's best displayed board lots.

    No row is made for nothing: it would show that a hidden order had come.
    """
    if displayed != quote.displayed:
        before = nbbo.of_quote(tx, quote, tx.now)
        quote.displayed_bid, quote.displayed_ask = displayed.bid, displayed.ask
        _take_effect(tx, quote, before)
        tx.save(quote)


@deadline("quote.feed_is_back", Instrument)
def feed_is_back(tx: Transaction, instrument: Instrument) -> None:
    tx.publish(AwayQuoteChanged(instrument))
    _take_effect(tx, quote := nbbo.quote_of(instrument), Nbbo())
    tx.save(quote)


@deadline("quote.source_went_down", Instrument)
def source_went_down(tx: Transaction, instrument: Instrument) -> None:
    tx.publish(NbboChanged(instrument))
    tx.announce(instrument)


def _take_effect(tx: Transaction, quote: Quote, before: Nbbo) -> None:
    best = nbbo.of_quote(tx, quote, tx.now)
    if best.backed:  # G15: a mid of the venue's own orders lasts only as long as they do.
        quote.last_good_bid, quote.last_good_ask = best.bid, best.ask
    if before.backed or best.backed:
        quote.last_good_at, quote.newest = tx.now, "mid"
    if not all(nbbo.gives_reference(quote.instrument, each) for each in (before, best)):
        tx.publish(NbboChanged(quote.instrument))
    elif best != before:
        tx.publish(NbboMoved(quote.instrument, before, best))
    tx.announce(quote.instrument)
