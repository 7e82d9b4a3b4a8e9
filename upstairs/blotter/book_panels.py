"""An instrument's depth, prints and prices, and a trader's own orders."""

from collections.abc import Collection
from datetime import datetime

from django.db.models import Q

from trading.market.visible import book_of
from trading.orders.visible import OrderView, orders_seen_by
from trading.trades.models import Trade
from trading.trades.visible import PrintView
from upstairs.blotter.rows import Row, Rows
from venue.bonds.yields import yield_at
from venue.calendars.rules import local_midnight
from venue.core.reference import Reader
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.money import price_text
from venue.quotes import nbbo
from venue.quotes.models import Quote
from venue.quotes.visible import SalesView, sales_of

LEVELS = 12
MOST_ORDERS = 500
CHART_TRADES = 120


class BookPanels:
    """Only `orders` is given a user. The rest is the same for everybody."""

    def __init__(self, now: datetime, reader: Reader) -> None:
        self.now, self.reader = now, reader

    def ladder(self, instrument: Instrument) -> Row:
        book = book_of(instrument, self.now, LEVELS, self.reader)
        return {name: book[name] for name in ("phase", "bids", "asks", "indicative_price")}

    def midpoint(self, instrument: Instrument, quote: Quote) -> Row:
        best = nbbo.of_quote(self.reader, quote, self.now)
        mid = best.mid
        reference = mid if best.backed else nbbo.reference(self.reader, instrument, quote, self.now).price
        prices = {"bid": best.bid, "mid": mid, "ask": best.ask, "reference": reference}
        row: Row = {name: price_text(price) for name, price in prices.items() if price}
        if (rate := yield_at(instrument, reference, self.now)) is not None:
            row["yield"] = f"{rate:.3f}"
        return row | (SalesView.of(sales_of(quote)) if quote.last_sale or quote.official_close else {})

    def chart(self, instrument: Instrument, after: int = 0) -> dict[int, Row]:
        """The latest prints, oldest first, by their keys."""
        latest = Trade.objects.filter(instrument=instrument, pk__gt=after).order_by("-pk")[:CHART_TRADES]
        return {trade.pk: PrintView.of(trade) for trade in reversed(latest)}

    def orders(self, user: User, ids: Collection[str] = ()) -> Rows:
        """What is working, and today's closing orders. With no ids, the latest of them all."""
        todays = Q(book="cross", entered_at__gte=local_midnight(self.now))
        shown = orders_seen_by(user).filter(Q(status="open") | todays, **({"uid__in": ids} if ids else {}))
        return {
            order.uid: OrderView.of(order) | {"own": user.pk in order.watchers}
            for order in reversed(shown.order_by("-pk")[:MOST_ORDERS])
        }
