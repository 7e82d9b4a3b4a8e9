from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, cast

from django.db.models import Q

from venue.calendars import sessions
from venue.calendars.rules import local_midnight
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction
from venue.database.orm_internals import attach, new_row
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.protections import Protections
from venue.quotes import history, moves, nbbo, sources
from venue.quotes.models import Quote, Source
from venue.quotes.requests import FeedUpdate
from venue.quotes.rules import Nbbo
from venue.refusals import Invalid

MOST_AHEAD = timedelta(seconds=5)


class MustBeWhole(Exception):
    """A list cannot be taken in parts if it brings its source back: the old quotes would count meanwhile."""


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
        before, after = cast(Any, self.before), cast(Any, self.after)  # Both are good, so each has all three.
        bids, mids, asks = (before.bid, after.bid), (before.mid, after.mid), (before.ask, after.ask)
        return [*sorted(bids), *sorted(mids), *sorted(asks)]


def limit_within_move(limit: str, ends: Sequence[Any]) -> Q:
    """The first range, from the lowest bid to the highest ask, holds the others, and suits an index."""
    passed = Q(*((f"{limit}__range", ends[start : start + 2]) for start in (0, 2, 4)), _connector=Q.OR)
    return Q((f"{limit}__range", (ends[0], ends[5]))) & passed


def post_quotes(
    tx: Transaction,
    user: User,
    quotes: Sequence[FeedUpdate | tuple[Instrument, Nbbo]],
    source_name: str = "",
    *,
    more_to_come: bool = False,
) -> int:
    """G5, G24: anything from a source, even an empty list, shows that it is alive.

    A list that is taken in parts shows that only with its last, so no quote outlives a failed update.
    Returns how many of the rows were ignored, being older than what the venue holds (G15).
    """
    updates = [each if isinstance(each, FeedUpdate) else FeedUpdate(*each) for each in quotes]
    _check_times(tx, updates)
    source = _hear(tx, user, source_name, len(updates), more_to_come=more_to_come)
    usual = moves.take(tx, source, updates)
    ignored = _take_each(tx, source, updates, usual)
    tx.dispatch_events()
    # A quote is journalled after all if it has made something happen.
    for pk, quote in nbbo.quotes_by_key([pk for pk in usual if pk in tx.changes.by_chain]).items():
        tx.changes.keep_if_more_changes(pk, quote)
    return ignored


def _take_each(
    tx: Transaction, source: Source, updates: list[FeedUpdate], usual: dict[int, moves.Move]
) -> int:
    """In the list's order. The `usual` ones are saved already."""
    known = nbbo.quotes_by_key([pk for each in updates if (pk := each.instrument.pk) not in usual])
    posted: dict[int, Quote] = {}
    notable: set[int] = set()
    ignored = 0
    for update in updates:
        if move := usual.get(pk := update.instrument.pk):
            tx.publish(AwayQuoteChanged(move.instrument))
            _tell_of(tx, move)
            continue
        if pk in posted:  # Each quote has its effect before the next replaces it.
            _save(tx, posted, notable)
            tx.dispatch_events()
            known |= nbbo.quotes_by_key(list(posted))
            posted, notable = {}, set()
        quote = posted[pk] = known.get(pk) or new_row(Quote, instrument=update.instrument)
        attach(quote, instrument=update.instrument)
        carries_on = quote.source == source and nbbo.is_current(quote, tx.now)
        if pk not in known or update.close is not None or (update.away is not None and not carries_on):
            notable.add(pk)
        taken = [
            update.last is not None and _take_last_sale(tx, quote, update),
            _take_quote(tx, quote, source, update, carries_on=carries_on),
            _take_close(tx, quote, update),
        ]
        ignored += not any(taken)
    _save(tx, posted, notable)
    return ignored


def _hear(tx: Transaction, user: User, name: str, rows: int, *, more_to_come: bool) -> Source:
    """The journal shows a source to be alive once in each window of its rate."""
    source = sources.locked(user, name, tx.now)
    is_back = nbbo.is_out(tx, source, tx.now)
    if more_to_come and (is_back or source._state.adding):
        raise MustBeWhole
    if is_back:
        tx.schedule_wakeup(feed_is_back, sources.instruments_of(source))
    sources.count_rows(source, rows, tx.now)
    tx.routine, heard_before = True, source.heard_at
    if not more_to_come:
        source.heard_at, source.down = tx.now, ""
    if (
        is_back
        or source._state.adding
        or sources.window_of(heard_before) != sources.window_of(source.heard_at)
    ):
        tx.save(source)
    else:
        tx.save_unjournalled([source])
    return source


def _save(tx: Transaction, posted: dict[int, Quote], notable: set[int]) -> None:
    """An instrument's first quote of the day, or from a source, is journalled, as is its official close."""
    tx.save_all([quote for pk, quote in posted.items() if pk in notable])
    idle = [quote for pk, quote in posted.items() if pk not in notable]
    tx.save_unjournalled(idle, (*Quote.unjournalled_columns, "recent_nbbos"))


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


def _take_quote(
    tx: Transaction, quote: Quote, source: Source, update: FeedUpdate, *, carries_on: bool
) -> bool:
    """`carries_on`: the quote that it replaces is current, and is this source's."""
    at = update.at or max(tx.now, quote.at or tx.now)
    if update.away is None or (quote.at and at < quote.at):
        return False
    before, was_current = nbbo.of_quote(tx, quote, tx.now), carries_on or nbbo.is_current(quote, tx.now)
    is_news = not carries_on or (update.away.bid, update.away.ask) != (quote.bid, quote.ask)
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
    history.note(tx, quote)
    best = nbbo.of_quote(tx, quote, tx.now)
    if backed := best.backed:  # G15: a mid of the venue's own orders lasts only as long as they do.
        quote.last_good_bid, quote.last_good_ask = best.bid, best.ask
    if backed or before.backed:
        quote.last_good_at, quote.newest = tx.now, "mid"
    if nbbo.gives_reference(quote.instrument, before) and nbbo.gives_reference(quote.instrument, best):
        _tell_of(tx, moves.Move(quote.instrument, before, best, quote.displayed != Nbbo()))
    else:
        tx.publish(NbboChanged(quote.instrument))
        tx.announce(quote.instrument)


def _tell_of(tx: Transaction, move: moves.Move) -> None:
    # S1: behind a member's own quote, the price of its trades can move while the NBBO stands still.
    if move.after != move.before or (move.book_shows_a_price and tx.read(Protections.current).fair_prices):
        tx.publish(NbboMoved(move.instrument, move.before, move.after))
    tx.announce(move.instrument)
