"""What each kind of work costs, in CPU of the whole venue. With --beside, another version does it too."""

import re
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import count, cycle, islice
from pathlib import Path
from types import SimpleNamespace

import psutil
from more_itertools import chunked

from tests.bench import whole
from tests.bench.results import Result

MONDAY = "2026-03-02T10:00:00-05:00"
# A virtual machine's speed drifts, so each version does a little at a time, in turn.
ROUNDS, DAYS = 9, 3
IDS = map("c{}".format, count())


@contextmanager
def setting(options, environment):
    with ExitStack() as running:
        venues = []
        for program in filter(None, [whole.stack.UPSTAIRS, options.beside]):
            venue = running.enter_context(whole.sandbox(environment, "--at", MONDAY, program=program))
            venue.stocks, venue.bonds = whole.list_instruments(venue, options.lists)
            # The clock stands still, so nothing is due. Periodic tasks would only add their CPU.
            beat = process_of(venue, "beat")
            for process in (psutil.Process(venue.process.pid), beat):  # The launcher would restart it.
                process.suspend()
                running.callback(process.resume)
            venues.append(venue)
        yield SimpleNamespace(venues=venues, scale=options.scale)


def process_of(venue, role):
    children = psutil.Process(venue.process.pid).children()
    (child,) = [each for each in children if role in {word.split(".")[-1] for word in each.cmdline()}]
    return child


def cost_s(venue, work):
    before = whole.cpu_s(venue)
    work()
    return whole.cpu_s(venue) - before


def compared(setting, measure, **targets):
    """`measure` yields a name, a unit, a key and a figure, once for each round. The versions take turns."""
    results = {}
    for (name, unit, key, ours), *others in zip(*map(measure, setting.venues), strict=True):
        most = 1 / targets[key] if others and key in targets else None
        result = results.setdefault(name, Result(name, unit, [], "the other version", at_most=most))
        result.ours.append(ours)
        result.theirs += [each[-1] for each in others]
    return results.values()


def analyse(venue):
    """As autovacuum would within a minute."""
    venue.sql("ANALYZE")


def next_morning(venue):
    venue.advance(days=7)


def fill(trader, orders):
    for some in chunked(orders, 1_000):
        assert all("order" in each for each in trader.batch(*({"action": "new", **each} for each in some)))


def peak_mb(venue, work):
    """The most that the web process holds meanwhile."""
    web = process_of(venue, "web")
    Path(f"/proc/{web.pid}/clear_refs").write_text("5")
    work()
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{web.pid}/status").read_text())[1]) / 1024


def syncs_and_their_close(setting):
    def measure(venue):
        listed = venue.stocks + venue.bonds
        rows = [{"symbol": each.symbol, "side": "buy", "quantity": each.block} for each in listed]
        traders = (venue.alder, venue.birch, venue.cedar, venue.dogwood)
        venue.alder2.sync(*rows[:5]), venue.alder2.sync()
        for _ in range(DAYS):
            for some in chunked(listed, 200):
                venue.feed.call("POST", "quotes/", [each.quote(0) for each in some])
            for trader in traders:
                first = cost_s(venue, partial(trader.sync, *rows))
                yield f"An OMS's first sync of {len(rows):,} indications", "CPU s", "first", first
            analyse(venue)
            for trader in traders:
                again = cost_s(venue, lambda trader=trader: [trader.sync(*rows) for _ in range(3)]) / 3
                yield "The same list again, unchanged", "CPU s", "again", again
            close = cost_s(venue, lambda: venue.advance(hours=7, minutes=1))
            assert not any(trader.rows("indications/") for trader in traders)
            name = f"The close of {4 * len(rows):,} indications in {len(rows):,} instruments"
            yield name, "CPU s", "close", close
            venue.advance(days=6, hours=16, minutes=59)

    return compared(setting, measure, first=3, again=5, close=10)


def quotes(setting):
    """Each instrument has an indication, whose limit no quote passes."""

    def measure(venue):
        listed, moves = (venue.stocks + venue.bonds)[:200], cycle([1, 2, 0])
        venue.elm.sync(
            *(
                {"symbol": each.symbol, "side": "buy", "quantity": each.block, "limit": each.price(50)}
                for each in listed
            )
        )

        def post(lists):
            for ticks in islice(moves, lists):
                assert venue.feed.call("POST", "quotes/", [each.quote(ticks) for each in listed]) == {
                    "taken": len(listed)
                }

        def stored():
            return venue.sql(
                """SELECT sum(pg_total_relation_size(oid)) FROM pg_class
                   WHERE relkind = 'r' AND relname LIKE 'venue%'"""
            )[0][0]

        post(30)
        analyse(venue)
        before, lists = stored(), 15
        for _ in range(ROUNDS):
            cost = cost_s(venue, lambda: post(lists))
            yield f"A quote in a list of {len(listed)}", "CPU ms", "cost", 1000 * cost / lists / len(listed)
        yield "What a quote stores", "bytes", "size", float(stored() - before) / ROUNDS / lists / len(listed)
        next_morning(venue)

    return compared(setting, measure, cost=5, size=10)


def orders(setting):
    def measure(venue):
        def send(count):
            for _ in range(count):
                venue.north.bid(100, "9.00", client_id=next(IDS))

        send(20)
        for _ in range(ROUNDS):
            yield "One order over REST", "CPU ms", "order", 1000 * cost_s(venue, lambda: send(100)) / 100
        terms = {"symbol": "MAPL", "side": "buy", "quantity": 100}
        for _ in range(ROUNDS):
            batch = [{**terms, "price": f"40.{n % 100:02}", "client_id": next(IDS)} for n in range(1_000)]
            yield (
                "An order in a batch of 1,000",
                "CPU ms",
                "",
                cost_s(venue, partial(fill, venue.north, batch)),
            )
        next_morning(venue)

    return compared(setting, measure, order=1.5)


def conditionals(setting):
    """Each meets a contra, and none answers. The larger batch is four times the smaller."""

    def measure(venue):
        for symbol, size in (("MAPL", 100), ("LOON", 400)):
            venue.quote(symbol, "9.98", "10.02")
            terms = {"book": "mid", "symbol": symbol, "quantity": 10_000}
            venue.alder.mid("sell", 10_000, symbol, conditional=True)
            batch = size * [{**terms, "side": "buy", "conditional": True}]
            cost = cost_s(venue, lambda batch=batch: (fill(venue.birch, batch), venue.advance(seconds=31)))
            assert not venue.birch.rows("orders/?status=open")
            yield f"A batch of {size} conditionals, and the end of their windows", "CPU s", "", cost
            sides = [
                (venue.alder, size * [{**terms, "side": "sell"}]),
                (venue.birch, size * [{**terms, "side": "buy"}]),
            ]
            cost = cost_s(venue, lambda sides=sides: [fill(*each) for each in sides])
            assert not venue.alder.rows("orders/?status=open")
            yield f"A batch of {size} mid orders, and one that fills them", "CPU s", "", cost
        next_morning(venue)

    return compared(setting, measure)


def large(venue, name, work):
    took = []
    peak = peak_mb(venue, lambda: took.append(cost_s(venue, work)))
    yield name, "CPU s", "cost", took[0]
    yield "    its process's peak memory", "MB", "", peak


def deep_close(setting):
    def measure(venue):
        size, terms = round(250_000 * setting.scale), {"symbol": "MAPL", "side": "buy", "quantity": 100}
        fill(venue.south, ({**terms, "price": f"{30 + n % 1_000 / 100:.2f}"} for n in range(size)))
        analyse(venue)
        yield from large(venue, f"The close of {size:,} orders", lambda: venue.advance(hours=6))
        assert not venue.south.rows("orders/?status=open")
        venue.advance(days=6, hours=18)

    return compared(setting, measure, cost=5)


def large_cross(setting):
    def measure(venue):
        size, terms = (
            round(50_000 * setting.scale),
            {"book": "cross", "symbol": "USTX", "quantity": 1_000_000},
        )
        sides = ("sell", "buy")
        fill(
            venue.cedar,
            ({**terms, "side": sides[n % 2], "price": f"{99.97 + n % 7 / 100:.2f}"} for n in range(size)),
        )
        analyse(venue)
        yield from large(venue, f"A cross of {size:,} orders", lambda: venue.advance(hours=5))
        assert venue.feed.rows("crosses/?symbol=USTX")[0]["quantity"] > size * 250_000
        venue.advance(days=6, hours=19)

    return compared(setting, measure, cost=5)


MEASURES = {
    "sync": syncs_and_their_close,
    "quotes": quotes,
    "orders": orders,
    "conditionals": conditionals,
    "large-cross": large_cross,
    "deep-close": deep_close,
}
