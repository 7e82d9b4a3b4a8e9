"""G5, G15: reading the NBBO and the reference price. Neither is ever taken from a price that is too old."""

from collections.abc import Collection
from datetime import datetime, timedelta
from decimal import Decimal

from django.conf import settings
from django.db.models import QuerySet
from django.utils.timezone import localdate

from venue.calendars.rules import local_midnight
from venue.core import clock
from venue.core.reference import Reader
from venue.core.transaction import Transaction
from venue.database.orm_internals import attach
from venue.database.prepared import Prepared, together
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.quotes.models import Feed, NamedSource, Quote, Source
from venue.quotes.rules import Nbbo, Reference
from venue.records import VenueSettings

# G15: the widest spread, as a part of the mid, at which the venue's own book gives the reference price.
NARROW = {Kind.EQUITY: Decimal("0.05"), Kind.BOND: Decimal("0.01"), Kind.TREASURY: Decimal("0.01")}
NARROW_TICKS = 2
MANY = 20


@Prepared
def quotes_of(instruments: list[int]) -> QuerySet[Quote]:
    return Quote.objects.filter(pk__among=instruments).select_related("feed", "named_source")


@Prepared
def _without_sources(instruments: list[int]) -> QuerySet[Quote]:
    return Quote.objects.filter(pk__among=instruments)


@Prepared
def _feeds() -> QuerySet[Feed]:
    return Feed.objects.all()


@Prepared
def _named_sources() -> QuerySet[NamedSource]:
    return NamedSource.objects.all()


def quotes_by_key(instruments: list[int]) -> dict[int, Quote]:
    """Many share their few sources, which are then read once."""
    if len(instruments) < MANY:
        return {quote.pk: quote for quote in quotes_of(instruments)} if instruments else {}
    with together():
        quotes, feeds, named = _without_sources(instruments), _feeds(), _named_sources()
    sources = {each.pk: each for each in (*feeds, *named)}
    for quote in quotes:
        columns = vars(quote)
        attach(
            quote, feed=sources.get(columns["feed_id"]), named_source=sources.get(columns["named_source_id"])
        )
    return {quote.instrument_id: quote for quote in quotes}


def quote_of(instrument: Instrument) -> Quote:
    return quotes_of.first([instrument.pk]) or Quote(instrument=instrument)


def is_silence(reader: Reader, heard_at: datetime, now: datetime) -> bool:
    return (
        settings.VENUE_MODE != "sandbox" and now - heard_at >= reader.read(VenueSettings.current).feed_timeout
    )


def is_out(reader: Reader, source: Source, now: datetime) -> bool:
    """G5, G24: whether the source is silent, or says that it is down."""
    return bool(source.down) or is_silence(reader, source.heard_at, now)


def feed_is_silent(reader: Reader, quote: Quote, now: datetime) -> bool:
    return (source := quote.source) is not None and is_out(reader, source, now)


def is_current(quote: Quote, now: datetime) -> bool:
    """G15: whether the feed has quoted the instrument today, and since any halt or outage (G24)."""
    if (source := quote.source) and source.outages != quote.source_outages:
        return False
    return (
        quote.at is not None
        and quote.at >= local_midnight(now)
        and quote.at >= (quote.counts_from or quote.at)
    )


def is_stale(reader: Reader, quote: Quote, now: datetime) -> bool:
    """Whether the away quote does not count. An empty one has no price to grow old."""
    return feed_is_silent(reader, quote, now) or not (is_current(quote, now) or quote.away == Nbbo())


def of_quote(reader: Reader, quote: Quote, now: datetime) -> Nbbo:
    """A stale away quote does not count, and what is left without it prices nothing."""
    if is_stale(reader, quote, now):
        return Nbbo(quote.displayed_bid, quote.displayed_ask, feed_is_silent=True)
    return quote.best


def current(instrument: Instrument, now: datetime) -> Nbbo:
    return of_quote(Reader(), quote_of(instrument), now)


def gives_reference(instrument: Instrument, best: Nbbo) -> bool:
    """G15: without an away quote, one far order would put the mid wherever its owner liked."""
    if best.backed:
        return True
    if not (best.bid and best.ask and (mid := best.mid)):
        return False
    return best.ask - best.bid <= max(
        mid * NARROW[Kind(instrument.kind)], instrument.tick_at(mid) * NARROW_TICKS
    )


def reference(reader: Reader, instrument: Instrument, quote: Quote, now: datetime) -> Reference:
    """G15: the mid; else the newest price since the previous close; else that close."""
    if gives_reference(instrument, best := of_quote(reader, quote, now)):
        return Reference(best.mid, "mid", best)
    prices = [
        (quote.last_good_at, Reference(quote.last_good.mid, "mid", quote.last_good)),
        (quote.last_sale_at, Reference(quote.last_sale, "last_sale")),
        (quote.last_trade_at, Reference(quote.last_trade, "last_trade")),
    ]
    # A close of unknown day is taken for yesterday's.
    closed_on = instrument.previous_close_day or localdate(now) - timedelta(days=1)
    newer = [
        (at, each.source == quote.newest, each)
        for at, each in prices
        if at and each.price and (localdate(at) > closed_on or instrument.previous_close is None)
    ]
    if newer:
        return max(newer, key=lambda each: each[:2])[2]
    return Reference(instrument.previous_close, "previous_close")


def reference_of(instrument: Instrument, tx: Transaction | None = None) -> Reference:
    """As it stands now. A command gives its transaction, for the time."""
    if tx is None:
        return reference(Reader(), instrument, quote_of(instrument), clock.now())
    return reference(tx, tx.locked(instrument), quote_of(instrument), tx.now)


def reference_price(instrument: Instrument, tx: Transaction | None = None) -> Decimal | None:
    """What matches, limits, thresholds and warnings are judged at."""
    return reference_of(instrument, tx).price


def reference_prices(instruments: Collection[Instrument]) -> dict[Instrument, Decimal | None]:
    """For a long list, in one statement."""
    if not instruments:
        return {}
    reader, now = Reader(), clock.now()
    quotes = quotes_by_key([each.pk for each in instruments])
    return {each: reference(reader, each, quotes.get(each.pk) or Quote(), now).price for each in instruments}


def last_good(instrument: Instrument, tx: Transaction | None = None) -> Nbbo:
    """The NBBO if it is good; else the one that the reference price is the mid of, or an empty one."""
    reader, now, quote = tx or Reader(), tx.now if tx else clock.now(), quote_of(instrument)
    if (best := of_quote(reader, quote, now)).good:
        return best
    return reference(reader, tx.locked(instrument) if tx else instrument, quote, now).nbbo
