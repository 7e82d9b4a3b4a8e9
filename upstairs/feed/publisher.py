"""Tells the venue what one source says, and vouches for that source only while it is alive (G24)."""

import asyncio
import logging
import time
from contextlib import suppress
from decimal import Decimal
from typing import Any

from upstairs.feed.backlog import Backlog, Price
from upstairs.feed.source import Close, Quote, Status, Update
from upstairs.feed.venue_client import Refusal, Unreachable, VenueClient
from venue.instruments.rules import identifier
from venue.money import price_text

log = logging.getLogger(__name__)

ROWS_PER_POST = 200  # A post locks all of its instruments.
HEARTBEAT_S = 2
RETRY_S = 0.5
RELIST_S = 60


class Publisher:
    def __init__(self, name: str, symbols: dict[str, str], venue: VenueClient, interval_s: float) -> None:
        self.name, self.symbols, self.venue, self.interval_s = name, symbols, venue, interval_s
        self.backlog = Backlog()
        self.alive = False
        self.outage: str | None = "It has not connected yet."  # Until the venue has been told.
        self.refusal: str | None = None  # Why the venue will not have this connection's prices.
        self.urgent, self.ready = asyncio.Event(), asyncio.Event()
        self.listed: dict[str, str] = {}  # The venue's symbol for each of the source's that it knows.
        self.maybe_halted: set[str] = set()
        self.relist_at = self.heartbeat_at = 0.0
        self.complaint = ""

    def take(self, updates: list[Update]) -> None:
        """The source has spoken."""
        if not self.alive:
            log.info("%s is live.", self.name)
            self.alive, self.heartbeat_at = True, 0
        for update in updates:
            if update.symbol in self.symbols:
                self.backlog.add(update)
                if isinstance(update, Status):
                    self.urgent.set()

    def go_down(self, reason: str) -> None:
        log.warning("%s is down. %s", self.name, reason)
        self.alive, self.outage, self.refusal = False, reason, None
        self.backlog.forget_quotes()
        self.urgent.set()

    async def run(self) -> None:
        while True:
            self.urgent.clear()
            try:
                await self.publish()
                self.complaint = ""
            except (Unreachable, Refusal) as error:
                if self.complaint != (complaint := str(error)):
                    log.warning("%s cannot post to the venue. %s", self.name, complaint)
                self.complaint = complaint
                if self.alive and len(self.backlog.prices) > ROWS_PER_POST:
                    # The first post would vouch for old quotes whose replacements are still waiting.
                    self.outage = "It could not reach the venue."
                    self.backlog.repeat_quotes()
                await asyncio.sleep(RETRY_S)
            if not (self.alive and len(self.backlog.prices) > ROWS_PER_POST):
                with suppress(TimeoutError):
                    async with asyncio.timeout(self.interval_s):
                        await self.urgent.wait()

    async def publish(self) -> None:
        """One round. An outage and halts go before any price, and do not wait for the interval."""
        await self.tell_outage()
        if time.monotonic() >= self.relist_at:
            await self._relist()
        while self.backlog.statuses and not self.outage:
            await self._tell_status(self.backlog.statuses[0])
            self.backlog.statuses.popleft()
        is_due = self.backlog.prices or time.monotonic() >= self.heartbeat_at
        if is_due and self.alive and not (self.outage or self.refusal):
            await self._post(self.backlog.first(ROWS_PER_POST))

    async def tell_outage(self) -> None:
        if reason := self.outage:
            await self.venue.call("POST", "feed/down/", {"source": self.name, "reason": _reason(reason)})
            if self.outage is reason:
                self.outage = None

    async def _relist(self) -> None:
        """One unknown symbol would have a whole list refused, so those are left out."""
        known, before = await self.venue.instruments(), self.listed
        rows = {theirs: known.get(identifier(ours)) for theirs, ours in self.symbols.items()}
        self.listed = {theirs: row["symbol"] for theirs, row in rows.items() if row}
        self.maybe_halted = {theirs for theirs, row in rows.items() if row and row["halted"]}
        unknown = sorted(self.symbols[theirs] for theirs in self.symbols.keys() - self.listed.keys())
        if unknown and (self.listed != before or not self.ready.is_set()):
            log.warning("%s has symbols that the venue does not list: %s", self.name, ", ".join(unknown))
        if self.listed != before:
            self.backlog.repeat_quotes()
        self.relist_at = time.monotonic() + RELIST_S
        self.ready.set()

    async def _tell_status(self, status: Status) -> None:
        """A source says of every symbol that it is trading when it connects, which is seldom news."""
        if status.symbol not in self.listed or not (status.halted or status.symbol in self.maybe_halted):
            return
        verb, symbol = "halt" if status.halted else "resume", self.listed[status.symbol]
        terms = {"source": self.name, "reason": _reason(status.reason) or f"The source says to {verb}."}
        if status.at and not status.halted:
            terms["at"] = status.at.isoformat()
        self.maybe_halted.add(status.symbol)
        try:
            await self.venue.call("POST", f"instruments/{symbol}/{verb}/", terms)
        except Refusal as refusal:
            if refusal.code == "not_found":  # Its ticker has changed, and a CUSIP or ISIN may still name it.
                self.relist_at = 0
                raise
            log.warning("%s could not %s %s. %s", self.name, verb, symbol, refusal)
        if not status.halted:
            self.maybe_halted.discard(status.symbol)

    async def _post(self, prices: list[Price]) -> None:
        rows = [_row(self.listed[each.symbol], each) for each in prices if each.symbol in self.listed]
        try:
            answer = await self.venue.call("POST", "quotes/", rows, source=self.name)
            if skipped := answer.get("skipped"):  # The venue has taken the other rows.
                raise Refusal(skipped[0]["code"], skipped[0]["detail"])
        except Refusal as refusal:
            if refusal.code == "unknown_symbol":  # Its ticker has changed.
                self.relist_at = 0
                raise
            self.refusal = self.outage = f"The venue refused its prices. {refusal}"
            self.urgent.set()
        self.backlog.remove(prices)
        self.heartbeat_at = time.monotonic() + HEARTBEAT_S


def _reason(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text[:200]).strip()


def _row(symbol: str, price: Price) -> dict[str, Any]:
    def text(value: Decimal | None) -> str | None:
        return price_text(value) if value else None

    row = {"symbol": symbol, "at": price.at.isoformat() if price.at else None}
    if isinstance(price, Quote):
        return row | {"bid": text(price.bid), "ask": text(price.ask)}
    return row | {"close" if isinstance(price, Close) else "last": text(price.price)}
