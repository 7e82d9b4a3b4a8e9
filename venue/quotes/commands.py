from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.db.models import Q, QuerySet

from venue.core.deadlines import deadline
from venue.core.transaction import Transaction
from venue.database.prepared import Prepared
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.quotes import nbbo
from venue.quotes.models import Feed, Quote
from venue.quotes.rules import Nbbo


@dataclass(frozen=True)
class AwayQuoteChanged:
    """The feed's quote has changed, or counts again after a silence."""

    instrument: Instrument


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


@Prepared
def _feed_of(user: int) -> QuerySet[Feed]:
    return Feed.objects.filter(user=user)


def post_quotes(tx: Transaction, user: User, quotes: Sequence[tuple[Instrument, Nbbo]]) -> None:
    """G5: any word from the feed, even an empty list, shows that it is alive."""
    earlier = _feed_of.first(user.pk)
    feed = tx.save(Feed(user=user, heard_at=tx.now))
    if earlier and nbbo.is_silence(tx, earlier.heard_at, tx.now):
        tx.schedule_wakeup(feed_is_back, Quote.objects.filter(feed=feed).values_list("pk", flat=True))
    known = {quote.pk: quote for quote in nbbo.quotes_of([instrument.pk for instrument, _ in quotes])}
    posted: dict[Instrument, Quote] = {}
    for instrument, away in quotes:
        if instrument in posted:  # Each quote has its effect before the next replaces it.
            tx.save_all(list(posted.values()))
            tx.dispatch_events()
            known |= {each.pk: each for each in nbbo.quotes_of([each.pk for each in posted])}
            posted.clear()
        quote = posted[instrument] = known.get(instrument.pk) or Quote()
        before, is_news = nbbo.of_quote(tx, quote, tx.now), (away, feed.pk) != (quote.away, quote.feed_id)
        quote.instrument, quote.feed, quote.at = instrument, feed, tx.now
        quote.bid, quote.ask = away.bid, away.ask
        if is_news:
            tx.publish(AwayQuoteChanged(instrument))
            _take_effect(tx, quote, before)
    tx.save_all(list(posted.values()))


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


def _take_effect(tx: Transaction, quote: Quote, before: Nbbo) -> None:
    best = nbbo.of_quote(tx, quote, tx.now)
    if best.good:
        quote.last_good_bid, quote.last_good_ask = best.bid, best.ask
    if not (before.good and best.good):
        tx.publish(NbboChanged(quote.instrument))
    elif best != before:
        tx.publish(NbboMoved(quote.instrument, before, best))
    tx.announce(quote.instrument)
