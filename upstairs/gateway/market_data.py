"""One connection's subscriptions to books, trades and security status. They end with the connection.

It reads what the market socket reads, and sends only when that has changed, so it shows nothing hidden (G12).
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from more_itertools import chunked

from trading.market.sockets import MOST_SYMBOLS, Watch
from trading.trades.models import Trade
from trading.trades.visible import PrintView
from upstairs.gateway import instruments, routing, screening, wire
from upstairs.gateway.layouts import Kind
from upstairs.gateway.reading import Message
from upstairs.gateway.tags import Tag
from upstairs.gateway.terms import invalid
from upstairs.gateway.wire import Fields
from venue.instruments.models import Instrument
from venue.refusals import Invalid, Missing, Refused, TooLarge

INTERVAL = timedelta(milliseconds=100)  # Changes between two sends are merged into one.
FULL_LOOK_EVERY = timedelta(seconds=5)  # A wake-up can be lost, and a pre-open sends none.
INSTRUMENTS_A_STEP = 5  # The connection answers a request between two steps.
MOST_DEPTH = 100
MOST_WATCHED = 2 * MOST_SYMBOLS  # So that a client can have both the book and the status of each.
HEADER_BYTES, ENTRY_BYTES = 300, 120  # Generous, for keeping within the peer's MaxMessageSize.
AT_ONCE, NEVER = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)

Send = Callable[[Kind, Fields], None]
Update = tuple[str, dict[str, Any]]  # As the market socket has them.

_TRADE_ACTIONS = {"trade.printed": "new", "trade.corrected": "change", "trade.busted": "delete"}


class StatusStream:
    def __init__(self, instrument: Instrument, names: Fields) -> None:
        self.watch, self.names = Watch([instrument.symbol], depth=1), names
        self.status: str | None = None

    def messages(self, updates: list[Update]) -> Iterator[tuple[Kind, Fields]]:
        for book in (data for what, data in updates if what.startswith("book.")):
            status = book["phase"] if book["phase"] in Tag.SecurityTradingStatus.codes else "closed"
            if status != self.status:
                fields = {Tag.Symbol: book["symbol"], Tag.UnsolicitedIndicator: self.status is not None}
                self.status = status
                yield Kind.SecurityStatus, self.names | fields | {Tag.SecurityTradingStatus: status}


@dataclass
class BookStream:
    watch: Watch
    names: Fields  # The request's id, and its way back.
    types: Collection[str]
    incremental: bool
    national: bool
    most_entries: int
    levels: dict[str, dict[str, Fields]] = field(default_factory=dict)  # As last sent: by symbol, then by id.

    def messages(self, updates: list[Update]) -> Iterator[tuple[Kind, Fields]]:
        changes: list[Fields] = []
        refresh: dict[str, None] = {}  # The symbols that need a whole book, in order.
        for what, data in updates:
            if what in _TRADE_ACTIONS and "trade" in self.types and data["symbol"] in self.levels:
                symbol = data["symbol"]
                news = [_trade(data) | {Tag.MDUpdateAction: _TRADE_ACTIONS[what], Tag.MDEntryID: data["id"]}]
            elif what.startswith("book."):
                symbol, levels = data["symbol"], self._levels_of(data)
                if symbol not in self.levels:
                    refresh[symbol] = None
                news = list(_differences(self.levels.get(symbol, levels), levels))
                self.levels[symbol] = levels
            else:
                continue
            if self.incremental:
                changes += [entry | {Tag.Symbol: symbol} for entry in news]
            elif news:
                refresh[symbol] = None
        for symbol in refresh:
            yield Kind.MarketDataSnapshotFullRefresh, self.names | self._snapshot(symbol)
        for some in chunked(changes, self.most_entries):
            yield Kind.MarketDataIncrementalRefresh, self.names | {Tag.NoMDEntries: some}

    def _levels_of(self, book: dict[str, Any]) -> dict[str, Fields]:
        sides = {"bid": book["bids"], "offer": book["asks"]}
        if self.national:  # An away quote has no size.
            best = {"bid": book["nbbo"]["bid"], "offer": book["nbbo"]["ask"]}
            sides = {side: [{"price": price}] if price else [] for side, price in best.items()}
        return {
            f"{book['symbol']}-{side}-{level['price']}": {
                Tag.MDEntryType: side,
                Tag.MDEntryPx: level["price"],
                Tag.MDEntrySize: level.get("quantity"),
            }
            for side, levels in sides.items()
            for level in levels
            if side in self.types
        }

    def _snapshot(self, symbol: str) -> Fields:
        entries = list(self.levels[symbol].values())
        if "trade" in self.types:
            # Only as far as the watch has read, or a trade would be both here and in the next update.
            instrument = Instrument.objects.filter(symbol=symbol).values_list("pk", flat=True).first() or 0
            read = Trade.objects.filter(
                instrument=instrument, pk__lte=self.watch.last[Trade].get(instrument, 0)
            )
            if last := read.exclude(status="busted").order_by("pk").last():
                entries.append(_trade(PrintView.of(last)))
        return {Tag.Symbol: symbol, Tag.NoMDEntries: entries}


def _differences(before: dict[str, Fields], after: dict[str, Fields]) -> Iterator[Fields]:
    """Deletions come first, so that the reader's book is never deeper than it asked for."""
    for name, level in before.items():
        if name not in after:
            yield level | {Tag.MDUpdateAction: "delete", Tag.MDEntrySize: None}
    for name, level in after.items():
        if level != before.get(name):
            yield level | {Tag.MDUpdateAction: "change" if name in before else "new"}


def _trade(printed: dict[str, Any]) -> Fields:
    at = datetime.fromisoformat(printed["at"]).astimezone(UTC)
    return {
        Tag.MDEntryType: "trade",
        Tag.MDEntryPx: printed["price"],
        Tag.MDEntrySize: printed["quantity"],
        Tag.MDEntryDate: f"{at:%Y%m%d}",
        Tag.MDEntryTime: f"{at:%H:%M:%S.%f}"[:-3],
    }


class MarketData:
    def __init__(self) -> None:
        self.most_bytes = wire.MAX_BYTES
        self._streams: dict[tuple[str, str], BookStream | StatusStream] = {}  # By MsgType and request id.
        self._changed: set[int] = set()
        self._to_look_at: list[int] = []
        self._next_send_at = self._next_full_look_at = AT_ONCE

    @property
    def is_subscribed(self) -> bool:
        return bool(self._streams)

    @property
    def due_at(self) -> datetime:
        """When `publish` next has something to do."""
        if not self._streams:
            return NEVER
        if self._to_look_at:
            return AT_ONCE
        return self._next_send_at if self._changed else self._next_full_look_at

    def notice(self, changed: Collection[int]) -> None:
        """These instruments may have changed."""
        for stream in self._streams.values():
            self._changed |= (stream.watch.only or set()).intersection(changed)

    def publish(self, send: Send, now: datetime) -> None:
        if now < self.due_at:
            return
        if not self._to_look_at:
            if now >= self._next_full_look_at:
                self._next_full_look_at = now + FULL_LOOK_EVERY
                self._changed.update(*(stream.watch.only or () for stream in self._streams.values()))
            self._to_look_at, self._changed, self._next_send_at = sorted(self._changed), set(), now + INTERVAL
        some = set(self._to_look_at[:INSTRUMENTS_A_STEP])
        del self._to_look_at[:INSTRUMENTS_A_STEP]
        for stream in self._streams.values():
            self._send_news(stream, some, send)

    def _send_news(self, stream: BookStream | StatusStream, changed: set[int] | None, send: Send) -> None:
        updates, unfinished = stream.watch.news(changed)
        self._changed |= unfinished
        for kind, fields in stream.messages(updates):
            send(kind, fields)

    def answer(self, request: Message, send: Send) -> None:
        """For a 35=V or a 35=e. Raises its refusal."""
        body = screening.screen(request)
        tag = Tag.MDReqID if request.kind == Kind.MarketDataRequest else Tag.SecurityStatusReqID
        key, action = (request.kind, body[tag]), body[Tag.SubscriptionRequestType]
        if action == "unsubscribe":
            if self._streams.pop(key, None) is None:
                raise Missing
            return
        if key in self._streams:
            raise Refused("client_id_reused", f"You already have a subscription with this {tag.name}.")
        names = routing.fields_of(routing.way_back(request.header)) | {tag: body[tag]}
        stream = self._book_stream(body, names) if tag == Tag.MDReqID else StatusStream(_named(body), names)
        if action == "subscribe":
            if sum(len(each.watch.only or ()) for each in (stream, *self._streams.values())) > MOST_WATCHED:
                raise TooLarge(
                    "list_too_long", f"A connection can have at most {MOST_WATCHED} subscriptions."
                )
            self._streams[key] = stream
        self._send_news(stream, None, send)

    def _book_stream(self, body: Fields, names: Fields) -> BookStream:
        for tag in (Tag.MarketDepth, Tag.NoMDEntryTypes, Tag.NoRelatedSym):
            if tag not in body:
                raise invalid(tag, "must be given", code="required")
        if len(body[Tag.NoRelatedSym]) > MOST_SYMBOLS:
            raise TooLarge("list_too_long", f"A request can name at most {MOST_SYMBOLS} instruments.")
        if not body.get(Tag.AggregatedBook, True):
            detail = "AggregatedBook (266) must be Y: single orders are never shown."
            raise Invalid("not_an_option", detail, field=Tag.AggregatedBook.name)
        most_entries = max(3, (self.most_bytes - HEADER_BYTES) // ENTRY_BYTES)
        depth, deepest = body[Tag.MarketDepth] or MOST_DEPTH, min(MOST_DEPTH, (most_entries - 1) // 2)
        if not 0 < depth <= deepest:
            why = "" if deepest == MOST_DEPTH else ", to fit your MaxMessageSize"
            detail = f"MarketDepth (264) must be from 1 to {deepest}{why}."
            raise Invalid("invalid", detail, field=Tag.MarketDepth.name)
        return BookStream(
            Watch([_named(entry).symbol for entry in body[Tag.NoRelatedSym]], depth),
            names,
            types={entry[Tag.MDEntryType] for entry in body[Tag.NoMDEntryTypes]},
            incremental=body.get(Tag.MDUpdateType) == "incremental",
            national=body.get(Tag.Scope) == "national",
            most_entries=most_entries,
        )


def _named(fields: Fields) -> Instrument:
    if instrument := instruments.find(instruments.resolve(fields)):
        return instrument
    raise invalid(Tag.Symbol, "must be given", code="required")
