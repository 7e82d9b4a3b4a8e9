"""The public market socket: a snapshot, then numbered updates.

A frame is sent only when what the public may see has changed, and is numbered by this socket alone, so
neither frames nor gaps show hidden activity (G12). Changes between two sends are merged into one.
"""

import asyncio
import math
from datetime import datetime
from typing import Any

from django.db.models import Max
from django.utils.timezone import localdate

from trading.cross.visible import crosses_of
from trading.market.visible import book_of
from trading.orders.models import Order
from trading.trades.models import Correction, Trade
from trading.trades.visible import PrintView
from venue.core import clock
from venue.core.reference import Reader
from venue.core.wakeups import valkey_is_away
from venue.events import presence
from venue.events.api import parse_seq
from venue.events.dispatcher import POLL_S, in_database
from venue.events.sockets import ByCookie, ByKey, Socket
from venue.instruments.models import Instrument, by_identifier
from venue.instruments.rules import Kind
from venue.quotes.models import Quote

MOST_SYMBOLS = 100
LIMITS = {"depth": (10, 1, 100), "interval_ms": (100, 100, 60_000)}  # The default, the least and the most.
TRADES_AT_ONCE = 1_000

Frame = tuple[str, dict[str, Any]]


class Watch:
    """What one reader has been sent, and so what is news to it."""

    def __init__(self, symbols: list[str], depth: int) -> None:
        named = by_identifier(symbols)
        self.valid = len(named) == len(set(symbols))
        self.only = {instrument.pk for instrument in named.values()} if symbols else None
        self.depth = depth
        self.crosses: dict[str, dict[str, Any]] = {}
        self.next_step_in_s = math.inf  # Until a watched cross next firms up or closes.
        self.books: dict[int, dict[str, Any]] = {}
        # Within an instrument, its lock makes keys rise in commit order. Across instruments they do not.
        self.last = {model: self._latest(model) for model in (Trade, Correction)}

    def _latest(self, model: Any) -> dict[int, int]:
        rows = model.objects.filter(instrument__in=self.only) if self.only else model.objects.all()
        return dict(rows.values_list("instrument").annotate(Max("pk")))

    def _unsent(self, model: Any, instrument: Instrument) -> list[Any]:
        later = model.objects.filter(instrument=instrument, pk__gt=self.last[model].get(instrument.pk, 0))
        if rows := list(later.order_by("pk")[:TRADES_AT_ONCE]):
            self.last[model][instrument.pk] = rows[-1].pk
        return rows

    def everything(self) -> set[int]:
        displayed = Order.objects.open().filter(shown__gt=0).values_list("instrument", flat=True).distinct()
        treasuries = Instrument.objects.filter(kind=Kind.TREASURY).values_list("pk", flat=True)
        return self.only or {
            *Quote.objects.values_list("pk", flat=True),
            *treasuries,
            *displayed,
            *self.books,
        }

    def _cross_news(self, reader: Reader, instrument: Instrument, now: datetime) -> list[Frame]:
        """C3: the imbalance from the firm-up time, again on every change, and then the result."""
        today = (
            crosses_of(reader, instrument, localdate(now), now) if instrument.kind == Kind.TREASURY else []
        )
        fresh = [
            each for each in today if each["status"] != "scheduled" and each != self.crosses.get(each["id"])
        ]
        steps = (datetime.fromisoformat(each[name]) for each in today for name in ("firm_up_at", "closes_at"))
        self.next_step_in_s = min(
            [self.next_step_in_s, *((at - now).total_seconds() for at in steps if at > now)]
        )
        self.crosses |= {each["id"]: each for each in fresh}
        return [("cross.result" if each["status"] == "done" else "cross.imbalance", each) for each in fresh]

    def news(self, changed: set[int] | None) -> tuple[list[Frame], set[int]]:
        """The frames to send, and the instruments that have more."""
        frames: list[Frame] = []
        self.next_step_in_s = math.inf
        if not (watched := self.everything() if changed is None else changed & (self.only or changed)):
            return frames, set()
        now, reader, unfinished = clock.now(), Reader(), set()
        for instrument in Instrument.objects.filter(pk__in=watched).order_by("pk"):
            trades, corrections = (self._unsent(model, instrument) for model in (Trade, Correction))
            frames += [("trade.printed", PrintView.of(trade)) for trade in trades]
            frames += [(f"trade.{each.status}", PrintView.of(each.trade)) for each in corrections]
            if TRADES_AT_ONCE in (len(trades), len(corrections)):
                unfinished.add(instrument.pk)
            book, before = book_of(instrument, now, self.depth), self.books.get(instrument.pk)
            is_blank = not (
                book["bids"] or book["asks"] or any(book["nbbo"].values()) or book["indicative_price"]
            )
            if book != before and (before or self.only or not is_blank):
                frames.append(("book.updated" if before else "book.snapshot", book))
                self.books[instrument.pk] = book
            frames += self._cross_news(reader, instrument, now)
        return frames, unfinished


class MarketSocket(Socket):
    async def connect(self) -> None:
        symbols = [
            name for name in self.query.get("symbols", self.query.get("symbol", "")).split(",") if name
        ]
        numbers = {
            name: parse_seq(self.query.get(name, str(usual))) or 0 for name, (usual, _, _) in LIMITS.items()
        }
        in_limits = all(least <= numbers[name] <= most for name, (_, least, most) in LIMITS.items())
        user = await in_database(self.identify)
        if user and in_limits and len(symbols) <= MOST_SYMBOLS:
            if not self.listen(user, hears_market=True):
                await self.refuse_as_one_too_many()
                return
            self.watch = await in_database(Watch, symbols, numbers["depth"])
            self.interval_s = numbers["interval_ms"] / 1000
            if self.watch.valid:
                await self.start()
                return
        await self.close()

    async def stream(self) -> None:
        """Every few seconds it looks at everything: a wake-up can be lost, and a pre-open sends none."""
        seq, loop, next_full_look = 0, asyncio.get_running_loop(), 0.0
        subscription, watch = self.subscription, self.watch
        while await in_database(self.identify):
            full = loop.time() >= next_full_look
            if full:
                next_full_look = loop.time() + (POLL_S if valkey_is_away() else presence.HEARTBEAT.seconds)
            changed, subscription.instruments = subscription.instruments, set()
            subscription.clear()
            frames, unfinished = await in_database(watch.news, None if full else changed)
            # A cross with no orders has no deadline to wake us. Its being late would show that it has none.
            next_full_look = min(next_full_look, loop.time() + watch.next_step_in_s)
            for kind, data in frames:
                await self.send_json({"seq": (seq := seq + 1), "type": kind, "data": data})
            subscription.instruments |= unfinished
            await asyncio.sleep(self.interval_s)
            if not unfinished:
                await subscription.wait_at_most(next_full_look - loop.time())


class KeyMarketSocket(ByKey, MarketSocket):
    pass


class CookieMarketSocket(ByCookie, MarketSocket):
    pass
