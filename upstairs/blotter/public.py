"""The rows that are the same for everybody. Nothing here is given a user, so nothing here can be private."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils.timezone import localdate

from trading.indications.commands import minimum_match_size
from trading.trades.models import Correction, Trade
from upstairs.blotter.book_panels import CHART_TRADES, BookPanels
from upstairs.blotter.cross_panels import cross_panel
from upstairs.blotter.notation import label_of
from upstairs.blotter.panels import Panels
from upstairs.blotter.rows import Encoded, Row, by_id, encode
from venue.calendars.visible import HoursView, market_hours
from venue.core import storage
from venue.core.models import Chain, Clock
from venue.core.reference import Reader
from venue.database.prepared import Prepared, together
from venue.instruments import copies
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.listings.visible import InstrumentView
from venue.quotes import nbbo
from venue.quotes.models import Feed, NamedSource, Quote

TERMS = (
    *("symbol", "kind", "name", "currency", "adv", "tick", "lot", "in_32nds", "previous_close"),
    *("halted", "delisted", "callable", "long_life_eligible"),
)


class Topic(NamedTuple):
    """What a screen can follow: an instrument's `price` or `depth`, the `tape`, or the `hours`."""

    kind: str
    symbol: str = ""


TAPE, HOURS = Topic("tape"), Topic("hours")


@Prepared
def _commands_so_far(instruments: list[int]) -> QuerySet[Chain, tuple[int, int]]:
    return Chain.objects.filter(pk__among=instruments).values_list("pk", "seq")


@Prepared
def _corrections(instrument: int) -> QuerySet[Correction, tuple[int]]:
    return Correction.objects.filter(instrument=instrument).values_list("pk")


@Prepared
def _last_trade(instrument: int) -> QuerySet[Trade, int]:
    return (
        Trade.objects.filter(instrument=instrument)
        .order_by("-instrument", "-pk")
        .values_list("pk", flat=True)[:1]
    )


@Prepared
def _reference_stamp() -> QuerySet[Clock, tuple[str]]:
    return Clock.objects.values_list("reference_stamp")


class Known:
    """What has been read of one instrument. It stands until the instrument's next command."""

    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument
        self.commands = -1
        self.terms: Encoded = {}
        self.depth: Encoded = {}
        self.prints: dict[int, Encoded] = {}
        self.corrections = 0


class PublicRows:
    """Reads topics, many at a time. One caller at a time may use it."""

    def __init__(self) -> None:
        self.known: dict[str, Known] = {}
        self._topics: dict[int, tuple[Topic, Topic]] = {}
        self.reader, self.stamp = Reader(), ""
        self.hours: list[Row] = []
        self.basis: object = None

    def tick(self) -> tuple[datetime, bool]:
        """Reads the clock. `basis` changes with whatever can change rows that no command has touched."""
        (now, running), ((stamp,),) = storage.read_clock(), _reference_stamp()
        if stamp != self.stamp:
            self.reader, self.stamp = Reader(), stamp
        # Hours change on the minute.
        self.hours = self.reader.read(_hours, now.replace(second=0, microsecond=0))
        sources = [*Feed.objects.all(), *NamedSource.objects.all()]
        out = {each.pk for each in sources if nbbo.is_out(self.reader, each, now)}
        basis = (self.hours, localdate(now), out, stamp)
        if basis != self.basis:
            self.basis = basis
            for known in self.known.values():
                known.terms, known.depth = {}, {}
        return now, running

    def read(self, topics: Collection[Topic]) -> dict[Topic, Encoded]:
        """A symbol that names nothing has no rows."""
        self._refresh({topic.symbol for topic in topics if topic.symbol})
        panels = BookPanels(storage.read_clock()[0], self.reader)
        priced = [self.known.get(topic.symbol) for topic in topics if topic.kind == "price"]
        quotes = nbbo.quotes_by_key([known.instrument.pk for known in priced if known])
        rows: dict[Topic, Encoded] = {}
        for topic in topics:
            if topic == TAPE:
                rows[topic] = encode({"tape": Panels.tape()})
            elif topic == HOURS:
                rows[topic] = encode({"markets": {each["calendar"]: each for each in self.hours}})
            elif (known := self.known.get(topic.symbol)) is None:
                rows[topic] = {}
            elif topic.kind == "price":
                prices = panels.midpoint(known.instrument, quotes.get(known.instrument.pk) or Quote())
                rows[topic] = self._terms(known) | encode({"quotes": {topic.symbol: prices}})
            else:
                crosses = cross_panel(self.reader, panels.now, known.instrument)
                rows[topic] = self._depth(known, panels) | encode({"crosses": crosses})
        return rows

    def moves_with_the_clock(self, topic: Topic) -> bool:
        """C3: a cross with no orders has no deadline to wake us, and must not be later than one with some."""
        known = self.known.get(topic.symbol) if topic.kind == "depth" else None
        return known is not None and known.instrument.kind == Kind.TREASURY

    def forget(self, symbol: str) -> None:
        if known := self.known.pop(symbol, None):
            self._topics.pop(known.instrument.pk, None)

    def topics_of(self, instrument: int) -> tuple[Topic, ...]:
        """It has none until it has been read."""
        return self._topics.get(instrument, ())

    def _refresh(self, symbols: set[str]) -> None:
        """Each count is read before its instrument, so that a command in between is noticed next time."""
        if unknown := symbols - self.known.keys():
            for instrument in Instrument.objects.filter(symbol__in=unknown):
                self.known[symbol := instrument.symbol] = Known(instrument)
                self._topics[instrument.pk] = Topic("price", symbol), Topic("depth", symbol)
        wanted = {known.instrument.pk: known for each in symbols if (known := self.known.get(each))}
        counts = dict(_commands_so_far(list(wanted))) if wanted else {}
        if moved := [pk for pk, known in wanted.items() if known.commands != counts.get(pk, 0)]:
            fresh = {each.pk: each for each in copies.with_keys(moved)}
            for pk in moved:
                known = wanted[pk]
                if pk in fresh and fresh[pk].symbol == known.instrument.symbol:
                    known.instrument, known.commands = fresh[pk], counts.get(pk, 0)
                    known.terms, known.depth = {}, {}
                else:  # Its ticker has changed, or its import was undone.
                    self.forget(known.instrument.symbol)

    def _terms(self, known: Known) -> Encoded:
        if not known.terms:
            instrument = known.instrument
            view, terms = InstrumentView.of(instrument), instrument.terms
            row = {name: view[name] for name in TERMS} | {
                "label": label_of(instrument),
                "also": " ".join([*instrument.identifiers[1:], instrument.issuer]),
                "calendar": instrument.calendar,
                "minimum": minimum_match_size(self.reader, instrument),
                "has_yield": view["why_no_yield"] is None,
                "coupon": None if terms.coupon is None else str(terms.coupon),
                "due": terms.year,
            }
            known.terms = encode({"instruments": {instrument.symbol: row}})
        return known.terms

    def _depth(self, known: Known, panels: BookPanels) -> Encoded:
        if known.depth:
            return known.depth
        instrument = known.instrument
        with together():
            corrections, last = _corrections(instrument.pk), _last_trade(instrument.pk)
        if len(corrections) != known.corrections:
            known.prints, known.corrections = {}, len(corrections)
        # Within an instrument, its lock makes keys rise in commit order.
        if last and last[0] not in known.prints:
            fresh = panels.chart(instrument, after=max(known.prints, default=0))
            prints = known.prints | {pk: encode({"prints": by_id([row])}) for pk, row in fresh.items()}
            known.prints = dict(list(prints.items())[-CHART_TRADES:])
        book = panels.ladder(instrument)
        rows = encode({"books": {instrument.symbol: book}})
        for encoded in known.prints.values():
            rows |= encoded
        if book["phase"] == "open":  # Before that, the clock and the away quote change it too.
            known.depth = rows
        return rows


def _hours(now: datetime) -> list[Row]:
    return HoursView.of({"now": now, "markets": market_hours(now)})["markets"]
