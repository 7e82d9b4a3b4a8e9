"""The live panels of the order book page."""

from collections import Counter
from datetime import datetime
from decimal import Decimal
from typing import Any

from trading.market.visible import book_of
from trading.orders.models import Order
from trading.orders.visible import OrderView, orders_seen_by
from trading.trades.models import Trade, TradeStatus
from trading.trades.visible import PrintView
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.money import price_text

LEVELS = 12
MOST_ORDERS = 200
CHART_TRADES = 120


class BookPanels:
    """Each public method is the context of the template of its name."""

    NAMES = ("ladder", "chart", "orders", "midpoint")

    def __init__(self, user: User, now: datetime, instrument: Instrument | None) -> None:
        self.user, self.now, self.instrument = user, now, instrument

    def ladder(self) -> dict[str, Any]:
        """The public depth, with the trader's own orders beside it, hidden ones too."""
        if self.instrument is None:
            return {}
        book = book_of(self.instrument, self.now, LEVELS)
        booked = Order.objects.open().filter(
            trader=self.user, instrument=self.instrument, book="lit", awaiting_stop=False
        )
        own = Counter[tuple[str, str]]()
        for side, price, lots, odd in booked.exclude(price=None).values_list("side", "price", "lots", "odd"):
            own[side, price_text(price or Decimal())] += lots + odd
        largest = max((level["quantity"] for level in book["bids"] + book["asks"]), default=1)

        def rows(side: str, levels: list[dict[str, Any]]) -> list[dict[str, Any]]:
            shown = {level["price"]: level["quantity"] for level in levels}
            prices = sorted(
                {*shown, *(price for each, price in own if each == side)}, key=Decimal, reverse=True
            )
            return [
                {
                    "price": p,
                    "quantity": shown.get(p),
                    "own": own[side, p],
                    "bar": 100 * shown.get(p, 0) // largest,
                }
                for p in (prices[:LEVELS] if side == "buy" else prices[-LEVELS:])
            ]

        return {
            **book,
            "tick": price_text(self.instrument.tick),
            "sides": {"sell": rows("sell", book["asks"]), "buy": rows("buy", book["bids"])},
        }

    def midpoint(self) -> dict[str, Any]:
        return book_of(self.instrument, self.now, 1) if self.instrument else {}

    def chart(self) -> dict[str, Any]:
        """The latest board-lot prints, as a stepped line in a 100 by 100 box."""
        if self.instrument is None:
            return {}
        standing = Trade.objects.filter(instrument=self.instrument).exclude(status=TradeStatus.BUSTED)
        prints = PrintView.all(
            standing.filter(quantity__gte=self.instrument.lot).order_by("-pk")[:CHART_TRADES]
        )[::-1]
        if not prints:
            return {}
        prices = [Decimal(each["price"]) for each in prints]
        low, high = min(prices), max(prices)
        heights = [round(95 - 90 * (price - low) / (high - low), 1) if high > low else 50 for price in prices]
        steps = "".join(f"V{height}H{100 * (at + 1) / len(heights):.1f}" for at, height in enumerate(heights))
        ends = {"first": prints[0], "last": prints[-1], "count": len(prints)}
        return {"path": f"M0 {heights[0]}{steps}", "low": price_text(low), "high": price_text(high), **ends}

    def orders(self) -> dict[str, Any]:
        """Working orders in every instrument, so that none is forgotten on another page."""
        working = orders_seen_by(self.user).filter(status="open")
        shown = list(working.order_by("-pk")[:MOST_ORDERS])[::-1]
        rows = [{**OrderView.of(order), "own": self.user.pk in order.watchers} for order in shown]
        return {"rows": rows, "total": working.count()}
