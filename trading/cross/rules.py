"""The cross, over integer prices."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from fractions import Fraction
from math import ceil
from typing import Literal, NamedTuple

from trading.auctions import rules as auctions
from trading.auctions.rules import Uncrossing
from venue.calendars.rules import Calendar, Session

USUAL_TIME = time(15)
BEFORE_EARLY_CLOSE = timedelta(hours=1)
MOST_FIRM_UP_MINUTES = 15


class Times(NamedTuple):
    firm_up_at: datetime
    closes_at: datetime


def times_on(calendar: Calendar, session: Session, schedule: Iterable[tuple[time, int]]) -> list[Times]:
    """C1: on a short day no cross is later than an hour before the close, so two may become one."""
    is_short = session.closes_at < calendar.at(session.day, calendar.hours[1])
    found: dict[datetime, Times] = {}
    for local, minutes in sorted(schedule):
        closes_at = calendar.at(session.day, local)
        closes_at = min(closes_at, session.closes_at - BEFORE_EARLY_CLOSE) if is_short else closes_at
        if session.opens_at < closes_at < session.closes_at:
            found.setdefault(closes_at, Times(closes_at - timedelta(minutes=minutes), closes_at))
    return list(found.values())


class Entry(NamedTuple):
    """An order, or for finding the price alone, all the orders of one kind, side and limit."""

    kind: Literal["closing", "imbalance_only", "lit"]
    buying: bool
    limit: int | None
    quantity: int
    time: int = 0


class Market(NamedTuple):
    bid: int | None  # The lit book's best displayed prices.
    ask: int | None
    fallback: int | None  # The reference price (G15).
    tick: int
    collar_bp: int = 5
    counts_only_tradeable: bool = False  # S2: in the imbalance.

    @property
    def sides(self) -> tuple[int, int] | None:
        """C6: a missing side takes the other side's price; an empty book the fallback."""
        bid, ask = self.bid or self.ask or self.fallback, self.ask or self.bid or self.fallback
        return (bid, ask) if bid and ask else None

    @property
    def collar(self) -> tuple[int, int] | None:
        """C6: so many basis points under the bid and over the offer, rounded inward to ticks."""
        if self.sides is None:
            return None
        width, (bid, ask) = Fraction(self.collar_bp, 10_000), self.sides
        low, high = bid * (1 - width), min(ask * (1 + width), Fraction(auctions.HIGHEST))
        return min(ceil(low / self.tick) * self.tick, auctions.HIGHEST), high // self.tick * self.tick

    def limit_of(self, entry: Entry) -> int | None:
        """C4: an imbalance-only buy above the best bid is repriced to it, and a sell below the best offer."""
        reference = self.bid if entry.buying else self.ask
        if entry.kind != "imbalance_only" or entry.limit is None or reference is None:
            return entry.limit
        return min(entry.limit, reference) if entry.buying else max(entry.limit, reference)


def imbalance(entries: Iterable[Entry], market: Market | None = None) -> int:
    """C3: closing buys less closing sells. Imbalance-only orders reduce it, never past zero."""
    if market and market.counts_only_tradeable and (collar := market.collar):
        entries = [each for each in entries if reaches(each, market, collar[0 if each.buying else 1])]
    totals = {(kind, buying): 0 for kind in ("closing", "imbalance_only", "lit") for buying in (True, False)}
    for entry in entries:
        totals[entry.kind, entry.buying] += entry.quantity
    own = totals["closing", True] - totals["closing", False]
    return (
        max(0, own - totals["imbalance_only", False])
        if own > 0
        else min(0, own + totals["imbalance_only", True])
    )


@dataclass(frozen=True)
class Result:
    curve: list[Uncrossing]  # Demand and supply at each price that matters, rising.
    best: Uncrossing | None = None  # Before the collar.
    uncrossing: Uncrossing | None = None  # After it. None: nothing trades.
    decided_by: str = ""
    own_imbalance: int = 0  # The closing orders', at the closing price.


def find_price(entries: Sequence[Entry], market: Market) -> Result:
    """C5, C6: one sweep over the sorted prices."""
    collar, twice_mid = market.collar, sum(market.sides or ())
    limits = {limit for entry in entries if (limit := market.limit_of(entry)) is not None}
    prices = auctions.candidates(limits, twice_mid // 2, lambda _: market.tick) if collar else limits
    prices |= set(collar or ())

    def sweep(kind: str) -> list[Uncrossing]:
        buys, sells = (
            [
                (market.limit_of(each), each.quantity)
                for each in entries
                if (each.kind, each.buying) == (kind, buying)
            ]
            for buying in (True, False)
        )
        return auctions.sweep(buys, sells, prices)

    curve, own = {}, {}
    for closing, offsetting, lit in zip(sweep("closing"), sweep("imbalance_only"), sweep("lit"), strict=True):
        # C4: imbalance-only orders trade no more than the closing orders' own imbalance.
        own[closing.price] = excess = closing.demand - closing.supply
        demand = closing.demand + lit.demand + min(offsetting.demand, max(0, -excess))
        supply = closing.supply + lit.supply + min(offsetting.supply, max(0, excess))
        curve[closing.price] = Uncrossing(closing.price, demand, supply)

    def rank(each: Uncrossing) -> tuple[int, ...]:
        return -each.volume, each.imbalance, abs(2 * each.price - twice_mid), each.price

    ranked = sorted((each for each in curve.values() if each.volume), key=rank)
    if not ranked or not any(entry.kind == "closing" for entry in entries):
        return Result(list(curve.values()))
    best = ranked[0]
    ahead = (
        [ours != theirs for ours, theirs in zip(rank(best), rank(ranked[1]), strict=True)]
        if ranked[1:]
        else [True]
    )
    decided_by = ("volume", "left_over", "mid", "lower")[ahead.index(True)]
    at = curve[min(max(best.price, collar[0]), collar[1])] if collar else best
    trades = at.volume > 0 and (collar is None or collar[0] <= collar[1])
    return Result(list(curve.values()), best, at if trades else None, decided_by, own[at.price])


def reaches(entry: Entry, market: Market, price: int) -> bool:
    limit = market.limit_of(entry)
    return limit is None or (price <= limit if entry.buying else price >= limit)


def allocate(entries: Sequence[Entry], market: Market, result: Result) -> Iterator[tuple[Entry, Entry, int]]:
    """C7: by price and then time, each pair a buy, a sell and a quantity.

    C4: imbalance-only orders trade with closing orders alone, so they are paired first.
    """
    if result.uncrossing is None:
        return iter(())
    price = result.uncrossing.price

    def queue(buying: bool) -> Iterator[tuple[Entry, int]]:
        def priority(entry: Entry) -> tuple[bool, int, int]:
            limit = market.limit_of(entry)
            return limit is not None, -(limit or 0) if buying else limit or 0, entry.time

        room = max(0, -result.own_imbalance if buying else result.own_imbalance)
        for entry in sorted(
            (e for e in entries if e.buying == buying and reaches(e, market, price)), key=priority
        ):
            quantity = min(entry.quantity, room) if entry.kind == "imbalance_only" else entry.quantity
            room -= quantity if entry.kind == "imbalance_only" else 0
            if quantity:
                yield entry, quantity

    volume, buying = result.uncrossing.volume, result.own_imbalance < 0  # The side that offsets.
    if not any(entry.kind == "imbalance_only" for entry in entries):
        return auctions.allocate(queue(True), queue(False), volume)
    filling, left = {}, volume
    for entry, quantity in queue(buying):
        filling[entry] = min(quantity, left)
        left -= filling[entry]
    contras, pairs = dict(queue(not buying)), []
    for offsets in (True, False):
        ours = [each for each in filling.items() if (each[0].kind == "imbalance_only") == offsets]
        theirs = [each for each in contras.items() if each[1] and (each[0].kind == "closing" or not offsets)]
        for one, other, quantity in auctions.allocate(ours, theirs, sum(each for _, each in ours)):
            contras[other] -= quantity
            pairs.append((one, other, quantity) if buying else (other, one, quantity))
    return iter(pairs)
