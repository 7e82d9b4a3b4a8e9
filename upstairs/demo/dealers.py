"""The demo's dealers: two who quote the lit book round a moving feed, one who takes, and one's IOI system."""

import json
import random
import time
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

from websockets.sync.client import ClientConnection

from upstairs.demo import data
from upstairs.demo.client import ApiRefusal, Client

LEVELS = 6
AWAY_TICKS = 8  # Wide, so that the NBBO is mostly our own book's, and a visitor's sweep has room.
HALF_SPREAD = Decimal(1) / 64  # Of a benchmark treasury.
BOND_HALF_SPREAD = Decimal("0.25")
STANDS_STILL_S = 90


class Pause(NamedTuple):
    """A stock stands still, with this much at its best bid."""

    symbol: str
    bid: str
    quantity: int
    until_s: float


def honour_firm_ups(dealer: Client, events: ClientConnection) -> None:
    """D7. The dealer that fades has no such system."""
    for event in map(json.loads, events):
        if event["type"] == "ioi.firm_up_requested":
            with suppress(ApiRefusal):  # The client cancelled first.
                dealer.post(f"iois/{event['data']['id']}/firm-up/")


class MovingMarket:
    def __init__(self, feed: Client, quoting: list[Client], taking: Client) -> None:
        self.feed, self.quoting, self.taking = feed, quoting, taking
        self.random = random.Random(1)
        self.mids = {symbol: each.price for symbol, each in data.LIT.items()}
        self.quoted = {symbol: each.price for symbol, each in data.QUOTED.items()}
        self.pause: Pause | None = None

    def quote_away(self) -> None:
        quotes = [
            {"symbol": symbol, "bid": self.price(symbol, -AWAY_TICKS), "ask": self.price(symbol, AWAY_TICKS)}
            for symbol in self.mids
        ]
        quotes += [
            {"symbol": symbol, "bid": str(each.price - HALF_SPREAD), "ask": str(each.price + HALF_SPREAD)}
            for symbol, each in data.BENCHMARKS.items()
        ]
        quotes += [
            {
                "symbol": symbol,
                "bid": str(each.price - BOND_HALF_SPREAD),
                "ask": str(each.price + BOND_HALF_SPREAD),
            }
            for symbol, each in data.BONDS.items()
        ]
        self.feed.call("POST", "quotes/", quotes + [self._wander(symbol) for symbol in self.quoted])

    def _wander(self, symbol: str) -> dict[str, str]:
        """The next quote of a stock that has no lit book here. A dearer one has a wider spread."""
        stock = data.QUOTED[symbol]
        back = 1 if stock.price > self.quoted[symbol] else -1
        bid = self.quoted[symbol] = self.quoted[symbol] + stock.tick * self.random.choice(
            [-1, 0, 0, 0, 0, 1, back]
        )
        return {"symbol": symbol, "bid": str(bid), "ask": str(bid + stock.tick * (1 + stock.price // 30))}

    def move(self) -> None:
        """Mids wander, and are drawn back to fair value. The dealers follow them, and somebody trades."""
        self.watch_the_pause()
        moving = {
            symbol: each for symbol, each in data.LIT.items() if not self.pause or symbol != self.pause.symbol
        }
        for symbol, each in moving.items():
            drift = (each.price - self.mids[symbol]) / each.tick
            self.mids[symbol] += each.tick * self.random.choice([-1, 0, 1, 1 if drift > 0 else -1])
        self.quote_away()
        changes = [self.requote(dealer) for dealer in self.quoting]
        # Everybody cancels before anybody enters, or the dealers would only meet each other.
        for step in (0, 1):
            for dealer, commands in zip(self.quoting, changes, strict=True):
                if commands[step]:
                    dealer.post("orders/batch/", commands=commands[step])
        takes = [self.order(symbol, self.random.choice((-1, 1)), time_in_force="ioc") for symbol in moving]
        self.taking.post("orders/batch/", commands=self.random.sample(takes, 3))

    def await_a_bidder(self, symbol: str) -> str:
        """L3: hold the stock still, and sell as much as next joins its best bid. Returns that price."""
        self.pause = Pause(symbol, "", 0, time.monotonic() + STANDS_STILL_S)
        self.move()  # The dealers fill their levels now, so what joins later is not theirs.
        best = self.taking.call("GET", f"books/{symbol}/")["bids"][0]
        self.pause = self.pause._replace(bid=best["price"], quantity=best["quantity"])
        return best["price"]

    def watch_the_pause(self) -> None:
        if not (self.pause and self.pause.bid):
            return
        symbol, bid, quantity, until_s = self.pause
        levels = self.taking.call("GET", f"books/{symbol}/")["bids"]
        joined = sum(level["quantity"] for level in levels if level["price"] == bid) - quantity
        if joined > 0 or time.monotonic() > until_s:
            self.pause = None
        if joined > 0:
            with suppress(ApiRefusal):  # It is halted.
                self.taking.post(
                    "orders/", **data.interest(symbol, "sell", joined, price=bid, time_in_force="ioc")
                )

    def enter_closing_orders(self, symbol: str) -> None:
        """More to sell than to buy, so that there is an imbalance for the visitor to offset."""
        if not self.taking.rows("orders/", status="open", book="cross"):
            closing = {"book": "cross", "symbol": symbol}
            self.taking.post(
                "orders/", side="sell", quantity=40_000_000, price=self.price(symbol, -3), **closing
            )
            self.quoting[0].post("orders/", side="buy", quantity=25_000_000, **closing)

    def requote(self, dealer: Client) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
        wanted = [
            self.order(symbol, ticks) for symbol in self.mids for ticks in range(-LEVELS, LEVELS + 1) if ticks
        ]
        missing = {_level(order): order for order in wanted}
        resting = dealer.rows("orders/", status="open", book="lit")
        stale = [order for order in resting if missing.pop(_level(order), None) is None]
        return [{"action": "cancel", "id": order["id"]} for order in stale], list(missing.values())

    def order(self, symbol: str, ticks: int, **terms: str) -> dict[str, Any]:
        """One that rests so many ticks from the mid; or, with terms, one that takes what rests there."""
        side = "buy" if (ticks < 0) != bool(terms) else "sell"
        quantity = data.LIT[symbol].lot * self.random.randrange(1, 6 + 4 * abs(ticks))
        return {
            "action": "new",
            "symbol": symbol,
            "side": side,
            "quantity": quantity,
            "price": self.price(symbol, ticks),
            **terms,
        }

    def price(self, symbol: str, ticks: int) -> str:
        return str(self.mids[symbol] + ticks * data.LIT[symbol].tick)


def _level(order: dict[str, Any]) -> tuple[str, str, Decimal]:
    return order["symbol"], order["side"], Decimal(order["price"])
