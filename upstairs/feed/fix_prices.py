"""What FIX market data says: snapshots (35=W), increments (35=X) and security statuses (35=f).

The subscription is to the top of the book, so each side holds one entry, and a new one replaces it.
"""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from enum import IntEnum

from more_itertools import split_before

from upstairs.feed.source import Close, Quote, Sale, SourceError, Status, Update, price_of

Pairs = list[tuple[int, str]]
Entry = dict[int, str]


class Tag(IntEnum):
    BeginString = 8
    MsgSeqNum = 34
    MsgType = 35
    PossDupFlag = 43
    SenderCompID = 49
    SendingTime = 52
    Symbol = 55
    TargetCompID = 56
    Text = 58
    TransactTime = 60
    EncryptMethod = 98
    HeartBtInt = 108
    TestReqID = 112
    ResetSeqNumFlag = 141
    NoRelatedSym = 146
    MDReqID = 262
    SubscriptionRequestType = 263
    MarketDepth = 264
    MDUpdateType = 265
    AggregatedBook = 266
    NoMDEntryTypes = 267
    MDEntryType = 269
    MDEntryPx = 270
    MDEntrySize = 271
    MDEntryDate = 272
    MDEntryTime = 273
    QuoteCondition = 276
    TradeCondition = 277
    MDEntryID = 278
    MDUpdateAction = 279
    MDEntryRefID = 280
    OpenCloseSettlFlag = 286
    MDEntryPositionNo = 290
    SecurityStatusReqID = 324
    SecurityTradingStatus = 326
    HaltReason = 327
    RefMsgType = 372
    Username = 553
    Password = 554
    MDPriceLevel = 1023


BID, OFFER, TRADE, CLOSE = "0", "1", "2", "5"
NEW, DELETE = "0", "2"
NOT_FIRM = {"B", "I"}  # Closed or inactive; non-firm.
# Cash, average-price, next-day, seller's-option and out-of-sequence trades do not set the last sale.
NOT_A_LAST_SALE = {"A", "B", "C", "D", "J", "L", "M"}
NOT_A_CLOSE = {"3", "4", "5"}  # Expected; of the previous day; theoretical.
HALTS = {"1": "Opening delay", "2": "Trading halt", "4": "No open, no resume"}
RESUMES = {"3": "Resume", "17": "Ready to trade"}
HALT_REASONS = {
    "D": "news dissemination",
    "E": "order influx",
    "I": "order imbalance",
    "M": "additional information",
    "P": "news pending",
    "X": "equipment changeover",
}
MOST_IDS = 100_000


def timestamp(text: str) -> datetime:
    return datetime.fromisoformat(f"{text[:8]}T{text[9:]}").replace(tzinfo=UTC)


def _time_of(entry: Entry, sent_at: datetime) -> datetime:
    day, time = entry.get(Tag.MDEntryDate), entry.get(Tag.MDEntryTime)
    if day:
        return timestamp(f"{day}-{time}") if time else min(sent_at, timestamp(f"{day}-23:59:59"))
    if not time:
        return sent_at
    at = timestamp(f"{sent_at:%Y%m%d}-{time}")
    return at - timedelta(days=1) if at > sent_at + timedelta(hours=1) else at


def _entries(pairs: Pairs, first: Tag) -> tuple[Entry, list[Entry]]:
    """The fields before the group, and each of its entries."""
    head, *entries = map(dict, split_before(pairs, lambda pair: pair[0] == first))
    return head, entries


def _has(entry: Entry, tag: Tag, codes: set[str]) -> bool:
    return not codes.isdisjoint(entry.get(tag, "").split())


def _is_top(entry: Entry) -> bool:
    return int(entry.get(Tag.MDPriceLevel) or entry.get(Tag.MDEntryPositionNo) or 1) <= 1


def _firm_price(entry: Entry) -> Decimal | None:
    has_size = Tag.MDEntrySize not in entry or Decimal(entry[Tag.MDEntrySize]) > 0
    is_firm = has_size and not _has(entry, Tag.QuoteCondition, NOT_FIRM)
    return price_of(entry.get(Tag.MDEntryPx)) if is_firm else None


@dataclass
class Top:
    """One instrument's best entries."""

    sides: dict[str, Entry] = field(default_factory=dict)

    def price(self, side: str) -> Decimal | None:
        return _firm_price(self.sides[side]) if side in self.sides else None

    def put(self, side: str, entry: Entry, *, only_if_better: bool) -> None:
        held, new = self.price(side), _firm_price(entry)
        if not (only_if_better and held) or (new and held and (new > held if side == BID else new < held)):
            self.sides[side] = entry

    def delete(self, side: str, entry: Entry) -> None:
        """A delete may follow the entry that replaced its own, and then changes nothing."""
        held = self.sides.get(side, {})
        if Tag.MDEntryID in entry and Tag.MDEntryID in held:
            is_held = entry[Tag.MDEntryID] == held[Tag.MDEntryID]
        else:
            is_held = price_of(entry.get(Tag.MDEntryPx)) in (None, price_of(held.get(Tag.MDEntryPx)))
        if is_held:
            self.sides.pop(side, None)


class Prices:
    """One connection's state. `latest` outlives it: each symbol's latest quote time."""

    def __init__(self, requests: dict[str, str], latest: dict[str, datetime]) -> None:
        self.requests, self.latest = requests, latest  # `requests` has each MDReqID's symbol.
        self.tops: dict[str, Top] = {}
        self.ids: dict[str, Entry] = {}  # A change or a delete may give only its entry's id.

    def snapshot(self, pairs: Pairs, sent_at: datetime) -> list[Update]:
        head, entries = _entries(pairs, Tag.MDEntryType)
        symbol = self.requests.get(head.get(Tag.MDReqID, "")) or head[Tag.Symbol]
        top = self.tops[symbol] = Top()
        updates: list[Update] = []
        times = []
        for entry in entries:
            self._remember(entry, symbol)
            if (kind := entry[Tag.MDEntryType]) in (BID, OFFER) and _is_top(entry):
                top.put(kind, entry, only_if_better=True)
                times.append(_time_of(entry, sent_at))
            elif Tag.MDEntryDate in entry:  # With no date, a snapshot's sale or close may be yesterday's.
                updates += _sale_or_close(symbol, entry, sent_at)
        return [*updates, self._quote(symbol, max(times, default=sent_at))]

    def increment(self, pairs: Pairs, sent_at: datetime) -> list[Update]:
        """A quote is given once the whole message is applied, so that it is never half changed."""
        head, entries = _entries(pairs, Tag.MDUpdateAction)
        symbol = self.requests.get(head.get(Tag.MDReqID, "")) or head.get(Tag.Symbol)
        updates: list[Update] = []
        changed: dict[str, datetime] = {}
        added: set[tuple[str, str]] = set()
        for given in entries:
            entry, action = self._completed(given), given[Tag.MDUpdateAction]
            symbol = entry.get(Tag.Symbol, symbol)  # One that names none is for that of the entry before.
            if symbol is None or (kind := entry.get(Tag.MDEntryType)) is None:
                raise SourceError("It changed an entry that it had not sent.")
            self._remember(entry, symbol)
            if kind in (BID, OFFER) and _is_top(entry):
                top = self.tops.setdefault(symbol, Top())
                if action == DELETE:
                    top.delete(kind, entry)
                else:
                    top.put(kind, entry, only_if_better=action == NEW and (symbol, kind) in added)
                    added.add((symbol, kind))
                at = _time_of(entry, sent_at)
                changed[symbol] = max(at, changed.get(symbol, at))
            elif action == NEW or (action != DELETE and kind == CLOSE):
                updates += _sale_or_close(symbol, entry, sent_at)
        return [*updates, *(self._quote(symbol, at) for symbol, at in changed.items())]

    def _completed(self, entry: Entry) -> Entry:
        """With what is known of its id, unless that id is being used for another symbol."""
        known = self.ids.get(entry.get(Tag.MDEntryRefID) or entry.get(Tag.MDEntryID, ""), {})
        is_same = all(
            entry.get(tag, known.get(tag)) == known.get(tag) for tag in (Tag.Symbol, Tag.MDEntryType)
        )
        return known | entry if is_same and entry[Tag.MDUpdateAction] != NEW else entry

    def _remember(self, entry: Entry, symbol: str) -> None:
        if entry_id := entry.get(Tag.MDEntryID):
            self.ids.pop(entry_id, None)
            kept = (Tag.MDEntryType, Tag.MDEntryPx, Tag.MDEntryPositionNo, Tag.MDPriceLevel)
            self.ids[entry_id] = {Tag.Symbol: symbol} | {tag: entry[tag] for tag in kept if tag in entry}
            if len(self.ids) > MOST_IDS:
                del self.ids[next(iter(self.ids))]

    def _quote(self, symbol: str, at: datetime) -> Quote:
        """Messages come in order. If a time ran backwards, the venue would keep the old quote."""
        at = self.latest[symbol] = max(at, self.latest.get(symbol, at))
        return Quote(symbol, at, self.tops[symbol].price(BID), self.tops[symbol].price(OFFER))


def _sale_or_close(symbol: str, entry: Entry, sent_at: datetime) -> list[Update]:
    kind, price = entry[Tag.MDEntryType], price_of(entry.get(Tag.MDEntryPx))
    if price and kind == TRADE and not _has(entry, Tag.TradeCondition, NOT_A_LAST_SALE):
        return [Sale(symbol, _time_of(entry, sent_at), price)]
    if price and kind == CLOSE and not _has(entry, Tag.OpenCloseSettlFlag, NOT_A_CLOSE):
        return [Close(symbol, _time_of(entry, sent_at), price)]
    return []


def status(fields: Entry, sent_at: datetime) -> list[Update]:
    code = fields.get(Tag.SecurityTradingStatus, "")
    if not (name := HALTS.get(code) or RESUMES.get(code)):
        return []
    why = fields.get(Tag.Text) or HALT_REASONS.get(fields.get(Tag.HaltReason, ""))
    at = timestamp(fields[Tag.TransactTime]) if Tag.TransactTime in fields else sent_at
    return [Status(fields[Tag.Symbol], at, code in HALTS, f"{name}: {why}" if why else name)]
