"""Commands in this process, on PostgreSQL with every commit flushed, and with no worker."""

import gc
import os
import tempfile
import tracemalloc
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from itertools import count, cycle
from pathlib import Path

import psutil

from tests.bench import bare
from tests.bench.results import Result, in_turn, took_ms
from upstairs.server.launcher import launch
from upstairs.server.launcher.children import children_of
from upstairs.server.launcher.folder import DataFolder

MONDAY = datetime.fromisoformat("2026-03-02T10:00:00-05:00")
IDS = map(str, count())


@contextmanager
def setting(flow, environment):
    with tempfile.TemporaryDirectory() as path:
        folder = DataFolder(Path(path))
        plan = launch.Plan("sandbox", at=MONDAY)
        with folder.lock(), children_of(folder) as children, launch.database_and_valkey(children, plan):
            from tests.bench.commands import Commands

            yield Commands(folder.read("keys.json"))


def price(cents):
    return str(Decimal(cents) / 100)


def durable_order(venue):
    symbol, prices = venue.list("equity"), cycle(range(4_900, 4_990))
    with bare.inserting(os.environ["DATABASE_URL"]) as insert:
        ours, theirs = in_turn(lambda: venue.enter("north", symbol, price(next(prices)), next(IDS)), insert)
    yield Result("One durable order", "ms", ours, "a bare committed INSERT", theirs, at_most=6)


def deep_book(venue):
    for dealer, layout, levels in (("north", "at 1,000 prices", 1_000), ("south", "at one price", 1)):

        def book_of(size, dealer=dealer, levels=levels):
            symbol, prices = venue.list("equity"), cycle(range(4_990, 4_990 - levels, -1))
            venue.fill(
                dealer, ({"symbol": symbol, "side": "buy", "price": price(next(prices))} for _ in range(size))
            )
            return lambda: venue.cancel(dealer, venue.enter(dealer, symbol, price(next(prices)), next(IDS)))

        ours, theirs = in_turn(book_of(100_000), book_of(10_000))
        yield Result(
            f"An order and a cancel, 100,000 resting {layout}", "ms", ours, "10,000", theirs, at_most=1.3
        )


def recipients(venue):
    """Each has 100 stocks, and 10 indications in each a day. One has ten times as many days."""
    searches = [venue.history_of(size) for size in (1_000_000, 100_000)]
    ours, theirs = in_turn(*searches, times=20)
    yield Result("Finding TI recipients in 1,000,000", "ms", ours, "100,000", theirs, at_most=2)


def closing_cross(venue):
    sizes, symbols = 3 * [50_000, 5_000], []
    for size, trader in zip(sizes, cycle(["alder", "birch", "cedar"]), strict=False):
        symbols.append(symbol := venue.list("treasury"))
        terms = {"book": "cross", "symbol": symbol, "quantity": 1_000_000}
        orders = (
            {"side": "buy" if n % 2 else "sell", "price": price(9_997 + n % 7), **terms} for n in range(size)
        )
        venue.fill(trader, orders)
    venue.pass_unattended(hours=5)
    times = [took_ms(lambda symbol=symbol: venue.catch_up(symbol)) for symbol in symbols]
    for symbol, size in zip(symbols, sizes, strict=True):
        assert venue.feed.rows(f"crosses/?symbol={symbol}")[0]["quantity"] > size * 250_000
    venue.advance(hours=19)
    yield Result("A closing cross of 50,000 orders", "ms", times[::2], "5,000", times[1::2], at_most=13)


def idle_quote(venue):
    """The NBBO moves by a tick each time, and passes nobody's limit."""

    def quoting_with(size):
        symbol, quotes = venue.list("equity"), cycle([("49.98", "50.02"), ("49.99", "50.03")])
        venue.quote(symbol, *next(quotes))
        venue.crowd(symbol, size)
        return lambda: venue.post_quote(symbol, *next(quotes))

    ours, theirs = in_turn(quoting_with(1_000), quoting_with(100))
    yield Result("A quote that changes nothing, beside 1,000", "ms", ours, "100", theirs, at_most=1.5)


def memory(venue):
    symbol, size = venue.list("equity"), 20_000
    venue.fill(
        "maker", ({"symbol": symbol, "side": "buy", "price": price(4_000 + n % 900)} for n in range(size))
    )
    venue.forget_book(symbol)
    tracemalloc.start()
    venue.enter("maker", symbol, "40.00", None)
    gc.collect()
    per_order = tracemalloc.get_traced_memory()[0] / size
    tracemalloc.stop()
    yield Result("A cached book", "bytes an order", [per_order], at_most=1_000)

    symbol, resident = venue.list("equity"), []
    for _ in range(1_000):
        ids = [next(IDS) for _ in range(500)]
        new = [
            {
                "action": "new",
                "symbol": symbol,
                "side": "buy",
                "quantity": 100,
                "price": "49",
                "client_id": id,
            }
            for id in ids
        ]
        venue.maker.batch(*new, *({"action": "cancel", "client_id": id} for id in ids))
        resident.append(psutil.Process().memory_info().rss / 2**20)
    name = "Memory after a million commands"
    yield Result(name, "MB", resident[-1:], "after the first 100,000", resident[99:100], at_most=1.05)


MEASURES = {
    "order": durable_order,
    "memory": memory,
    "depth": deep_book,
    "recipients": recipients,
    "quote": idle_quote,
    "cross": closing_cross,
}
