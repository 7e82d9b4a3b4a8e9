"""The demo's moving market: a feed, dealers who quote the lit book, and one who takes from them."""

import random
from decimal import Decimal
from typing import Any

from venue.demo import scenes
from venue.demo.client import Client

LEVELS = 6
AWAY_TICKS = 8  # Wide, so that the NBBO is mostly our own book's, and a visitor's sweep has room.


class MovingMarket:
    def __init__(self, feed: Client, quoting: list[Client], taking: Client) -> None:
        self.feed, self.quoting, self.taking = feed, quoting, taking
        self.random = random.Random(1)
        self.mids = {symbol: each.price for symbol, each in scenes.LIT.items()}

    def quote_away(self) -> None:
        quotes = [
            {"symbol": symbol, "bid": self.price(symbol, -AWAY_TICKS), "ask": self.price(symbol, AWAY_TICKS)}
            for symbol in self.mids
        ]
        self.feed.call("POST", "quotes/", quotes)

    def move(self) -> None:
        """Mids wander, and are drawn back to fair value. The dealers follow them, and somebody trades."""
        for symbol, each in scenes.LIT.items():
            drift = (each.price - self.mids[symbol]) / each.tick
            self.mids[symbol] += each.tick * self.random.choice([-1, 0, 1, 1 if drift > 0 else -1])
        self.quote_away()
        changes = [self.requote(dealer) for dealer in self.quoting]
        for stage in (
            0,
            1,
        ):  # Everybody cancels before anybody enters, or the dealers would only meet each other.
            for dealer, commands in zip(self.quoting, changes, strict=True):
                if commands[stage]:
                    dealer.post("orders/batch/", commands=commands[stage])
        takes = [self.order(symbol, self.random.choice((-1, 1)), time_in_force="ioc") for symbol in self.mids]
        self.taking.post("orders/batch/", commands=self.random.sample(takes, 3))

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
        quantity = scenes.LIT[symbol].lot * self.random.randrange(1, 6 + 4 * abs(ticks))
        return {
            "action": "new",
            "symbol": symbol,
            "side": side,
            "quantity": quantity,
            "price": self.price(symbol, ticks),
            **terms,
        }

    def price(self, symbol: str, ticks: int) -> str:
        return str(self.mids[symbol] + ticks * scenes.LIT[symbol].tick)


def _level(order: dict[str, Any]) -> tuple[str, str, Decimal]:
    return order["symbol"], order["side"], Decimal(order["price"])
