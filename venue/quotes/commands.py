from collections.abc import Sequence
from dataclasses import dataclass

from venue.core.deadlines import deadline
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.quotes import nbbo
from venue.quotes.models import Feed, Quote
from venue.quotes.rules import Nbbo


@dataclass(frozen=True)
class AwayQuoteChanged:
    """Or has come to count again."""

    instrument: Instrument


@dataclass(frozen=True)
class NbboChanged:
    """Or may have."""

    instrument: Instrument


def post_quotes(tx: Transaction, user: User, quotes: Sequence[tuple[Instrument, Nbbo]]) -> None:
    """G5: any word from the feed, even an empty list, shows that it is alive."""
    before = Feed.objects.filter(user=user).first()
    feed = tx.save(Feed(user=user, heard_at=tx.now))
    if before and nbbo.is_silence(tx, before.heard_at, tx.now):
        tx.nudge(feed_is_back, Quote.objects.filter(feed=feed).values_list("pk", flat=True))
    known, posted = Quote.objects.in_bulk([instrument.pk for instrument, _ in quotes]), set()
    for instrument, away in quotes:
        if instrument in posted:
            tx.settle()  # Each quote has its effect before the next replaces it.
        posted.add(instrument)
        quote = known.setdefault(instrument.pk, Quote())
        if away != quote.away or quote.feed_id != feed.pk:
            _away_quote_changed(tx, instrument)
        quote.instrument, quote.feed, quote.bid, quote.ask, quote.at = (
            instrument,
            feed,
            away.bid,
            away.ask,
            tx.now,
        )
        _save(tx, quote)


def set_displayed(tx: Transaction, quote: Quote, displayed: Nbbo) -> None:
    """G5: the lit book's best displayed board lots."""
    if (
        displayed != quote.displayed
    ):  # Nor is a row made for nothing: it would show that a hidden order had come.
        quote.displayed_bid, quote.displayed_ask = displayed.bid, displayed.ask
        tx.publish(NbboChanged(quote.instrument))
        _save(tx, quote)


@deadline("quote.feed_is_back", Instrument)
def feed_is_back(tx: Transaction, instrument: Instrument) -> None:
    _away_quote_changed(tx, instrument)
    _save(tx, nbbo.quote_of(instrument))


def _away_quote_changed(tx: Transaction, instrument: Instrument) -> None:
    tx.publish(AwayQuoteChanged(instrument))
    tx.publish(NbboChanged(instrument))


def _save(tx: Transaction, quote: Quote) -> None:
    best = nbbo.of_quote(tx, quote, tx.now)
    if best.good:
        quote.last_good_bid, quote.last_good_ask = best.bid, best.ask
    tx.save(quote)
    tx.announce(quote.instrument)
