"""G5: reading the NBBO."""

from datetime import datetime
from decimal import Decimal

from django.conf import settings
from django.db.models import QuerySet

from venue.core.reference import Reader
from venue.database.prepared import Prepared
from venue.instruments.models import Instrument
from venue.quotes.models import Quote
from venue.quotes.rules import Nbbo
from venue.records import VenueSettings


@Prepared
def quotes_of(instruments: list[int]) -> QuerySet[Quote]:
    return Quote.objects.filter(pk__among=instruments).select_related("feed")


def quote_of(instrument: Instrument) -> Quote:
    return quotes_of.first([instrument.pk]) or Quote(instrument=instrument)


def is_silence(reader: Reader, heard_at: datetime, now: datetime) -> bool:
    return (
        settings.VENUE_MODE != "sandbox" and now - heard_at >= reader.read(VenueSettings.current).feed_timeout
    )


def feed_is_silent(reader: Reader, quote: Quote, now: datetime) -> bool:
    return quote.feed is not None and is_silence(reader, quote.feed.heard_at, now)


def of_quote(reader: Reader, quote: Quote, now: datetime) -> Nbbo:
    """A silent feed's quotes do not count, and what is left without them prices nothing."""
    if feed_is_silent(reader, quote, now):
        return Nbbo(quote.displayed_bid, quote.displayed_ask, feed_is_silent=True)
    return quote.away.with_better_of(quote.displayed)


def current(instrument: Instrument, now: datetime) -> Nbbo:
    return of_quote(Reader(), quote_of(instrument), now)


def last_good(instrument: Instrument) -> Nbbo:
    return quote_of(instrument).last_good


def reference_price(instrument: Instrument) -> Decimal | None:
    """What a match is judged at: the last good mid, else the previous close."""
    return last_good(instrument).mid or instrument.previous_close
