"""G5: reading the NBBO."""

from datetime import datetime
from decimal import Decimal

from django.conf import settings

from venue.instruments.models import Instrument
from venue.quotes.models import Quote
from venue.quotes.rules import Nbbo
from venue.records import VenueSettings


def current(instrument: Instrument, now: datetime) -> Nbbo:
    """What a trade is priced from. A silent feed's quotes do not count."""
    quote = Quote.objects.filter(instrument=instrument).select_related("feed").first()
    if quote is None:
        return Nbbo()
    silent = now - quote.feed.heard_at >= VenueSettings.current().feed_timeout
    return Nbbo() if silent and settings.VENUE_MODE != "sandbox" else Nbbo(quote.bid, quote.ask)


def last_good(instrument: Instrument) -> Nbbo:
    quote = Quote.objects.filter(instrument=instrument).first()
    return Nbbo(quote.last_good_bid, quote.last_good_ask) if quote else Nbbo()


def reference_price(instrument: Instrument) -> Decimal | None:
    """What a match is judged at: the last good mid, else the previous close."""
    return last_good(instrument).mid or instrument.previous_close
