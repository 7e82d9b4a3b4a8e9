from collections.abc import Sequence
from dataclasses import dataclass

from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.quotes.models import Feed, Quote
from venue.quotes.rules import Nbbo


@dataclass(frozen=True)
class MidMoved:
    instrument: Instrument


def post_quotes(tx: Transaction, user: User, quotes: Sequence[tuple[Instrument, Nbbo]]) -> None:
    """G5: any word from the feed, even an empty list, shows that it is alive."""
    feed = tx.save(Feed(user=user, heard_at=tx.now))
    known, posted = Quote.objects.in_bulk([instrument.pk for instrument, _ in quotes]), set()
    for instrument, away in quotes:
        if instrument in posted:
            tx.settle()  # Each quote has its effect before the next replaces it.
        posted.add(instrument)
        quote = known.setdefault(instrument.pk, Quote(instrument=instrument))
        mid_before = Nbbo(quote.last_good_bid, quote.last_good_ask).mid
        quote.feed, quote.bid, quote.ask, quote.at = feed, away.bid, away.ask, tx.now
        if away.good:
            quote.last_good_bid, quote.last_good_ask = away.bid, away.ask
        tx.save(quote)
        if away.good and away.mid != mid_before:
            tx.publish(MidMoved(instrument))
