"""The venue's commands as its routes run them, parsing included, but without HTTP or a key."""

from decimal import Decimal
from itertools import count, islice

from django.db import connection

from invitations.equities.recipients import Search
from tests.market import Market
from trading.ledger import cache
from trading.ledger.ledger import ledger_of
from trading.order_entry import commands
from trading.order_entry.api import NewOrder, Orders
from trading.orders.visible import OrderView
from venue.core import clock, runner
from venue.core.reference import ReferenceCache
from venue.core.transaction import Transaction
from venue.models import Instrument, User
from venue.quotes.commands import post_quotes
from venue.quotes.rules import Nbbo

HISTORY = """
    CREATE SCHEMA {schema};
    CREATE TABLE {schema}.trading_indicationstate (LIKE public.trading_indicationstate INCLUDING ALL);
    INSERT INTO {schema}.trading_indicationstate (
        indication_id, instrument_id, trader_id, side, trading_day, working_quantity, available_quantity,
        placed_away, tolerance, in_pool, since, until
    )
    SELECT n, {stock} + n % 100, (ARRAY{traders})[1 + n / 100 % 4], 'sell', day, 50000, 50000, 0, 5000, true,
           day, day
    FROM generate_series({size} - 1, 0, -1) AS n, LATERAL (SELECT DATE '2026-03-01' - n / 1000) AS days (day);
    ANALYZE {schema}.trading_indicationstate
"""


class Commands(Market):
    def __init__(self, keys):
        super().__init__(keys)
        self.users, self.numbers = User.objects.in_bulk(field_name="username"), count()
        self.listed = {}

    def list(self, kind):
        row = Instrument(symbol=f"B{next(self.numbers)}", kind=kind, currency="CAD", own_tick=Decimal("0.01"))
        row.previous_close = Decimal(50 if kind == "equity" else 100)
        self.listed[row.symbol] = runner.run("instrument.add", None, [], lambda tx: tx.save(row))
        return row.symbol

    def enter(self, name, symbol, price, client_id):
        given = {"symbol": symbol, "side": "buy", "quantity": 100, "price": price, "client_id": client_id}
        user, terms = self.users[name], NewOrder.read(given)

        def enter(tx):
            with ledger_of(tx, terms["symbol"]) as ledger:
                return commands.enter(ledger, user, terms)

        options = {"request": terms, "show": OrderView.of, "client_id": client_id}
        return runner.run("order.enter", user, [terms["symbol"]], enter, **options)

    def cancel(self, name, order):
        route = Orders(
            request=type("Request", (), {"user": self.users[name], "data": {}}), kwargs={"id": order["id"]}
        )
        assert route.destroy(route.request, order["id"]).data["status"] == "cancelled"

    def post_quote(self, symbol, bid, ask):
        feed, instrument, away = self.users["feed"], self.listed[symbol], Nbbo(Decimal(bid), Decimal(ask))
        runner.run("quotes.post", feed, [instrument], lambda tx: post_quotes(tx, feed, [(instrument, away)]))

    def fill(self, name, orders):
        while some := [{"action": "new", "quantity": 100, **each} for each in islice(orders, 1_000)]:
            assert all("order" in each for each in getattr(self, name).batch(*some))
        self.analyse()

    def analyse(self):
        """As autovacuum would within a minute."""
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE")

    def crowd(self, symbol, size):
        """A third each of indications, IOIs and hidden orders. Their limits keep them apart."""
        for n in range(size // 3):
            side, limit = ("buy", f"49.{n % 90:02}") if n % 2 else ("sell", f"51.{n % 90:02}")
            trader = self.add_user(f"{symbol.lower()}-{n}", "trader", ["alder", "birch"][n % 2])
            trader.post("indications/", symbol=symbol, side=side, quantity=50_000, limit=limit, ioi=True)
            self.north.send_ioi(60_000, symbol, side=side, limit=limit)
            hidden = {"book": "mid"} if n % 4 < 2 else {"display_quantity": 0}
            trader.post("orders/", symbol=symbol, side=side, quantity=10_000, price=limit, **hidden)
        self.analyse()

    def history_of(self, size):
        """Returns a search of it. Each history has a schema of its own, so that searches can take turns."""
        stock, schema = Instrument.objects.get(symbol="MAPL"), f"history_{size}"
        traders = [self.users[name].pk for name in ("birch", "cedar", "dogwood", "elm")]
        with connection.cursor() as cursor:
            cursor.execute(HISTORY.format(schema=schema, stock=stock.pk, traders=traders, size=size))

        def search():
            with connection.cursor() as cursor:
                cursor.execute(f"SET search_path = {schema}, public")
                tx = Transaction(clock.now(), {stock.pk: stock}, ReferenceCache())
                assert len(Search(tx, stock, self.users["alder"], "buy", 20).recipients(10)) == 4
                cursor.execute("RESET search_path")

        return search

    def catch_up(self, symbol):
        runner.catch_up(self.listed[symbol].pk)

    def forget_book(self, symbol):
        del cache._copies[self.listed[symbol].pk]
