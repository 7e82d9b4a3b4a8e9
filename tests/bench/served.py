"""A whole sandbox on its running clock, over loopback. The client shares the machine's cores with it."""

import asyncio
import http.client
import json
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from itertools import count, cycle
from pathlib import Path

import psycopg
import redis
from celery import Celery
from websockets.asyncio.client import connect

from tests.bench import bare
from tests.bench.results import Result, in_turn, p99, took_ms
from tests.stack import Stack, eventually

IDS = map("s{}".format, count())
TRIVIAL = "sandbox/clock/"  # It checks the key, and reads one row.


class Caller:
    """Lighter than httpx, whose own time would flatter every ratio."""

    def __init__(self, venue, name, port=None):
        self.connection = http.client.HTTPConnection("127.0.0.1", port or venue.port)
        self.headers = {"Authorization": f"Bearer {venue.keys[name]}", "Content-Type": "application/json"}

    def call(self, route, body=None):
        self.connection.request(
            "POST" if body else "GET", f"/api/v1/{route}", body and json.dumps(body).encode(), self.headers
        )
        response = self.connection.getresponse()
        content = response.read()
        assert response.status < 300, content
        return content

    def order(self, symbol="MAPL", **terms):
        terms = {"side": "buy", "quantity": 100, "price": "9.00", "client_id": next(IDS), **terms}
        return self.call("orders/", {"symbol": symbol, **terms})


@contextmanager
def setting(flow, environment):
    with tempfile.TemporaryDirectory() as path:
        options = ["--real-time", "--at", "2026-03-02T10:00:00-05:00"]
        venue = Stack("sandbox", Path(path), options, environment)
        try:
            venue.flow = flow
            yield venue.start()
        finally:
            venue.stop()


def one_order(venue):
    north = Caller(venue, "north")
    ours, theirs = in_turn(north.order, lambda: north.call(TRIVIAL))
    yield Result("One order over REST", "ms", ours, "a trivial GET", theirs, at_most=2)


def batches(venue):
    """The flow itself, with its cancels and fills, from one dealer."""
    north, totals, commands = Caller(venue, "north"), {}, []
    for action, id, buying, cents, quantity in venue.flow[:50_000]:
        terms = {
            "symbol": "FLOW",
            "side": "buy" if buying else "sell",
            "quantity": quantity,
            "price": f"{cents / 100:.2f}",
        }
        totals[id] = totals[id] - quantity if action == "amend" else totals.get(id, quantity)
        commands.append(
            {
                "new": {"action": "new", "client_id": str(id), **terms},
                "take": {"action": "new", "client_id": next(IDS), "time_in_force": "ioc", **terms},
                "amend": {"action": "amend", "client_id": str(id), "quantity": totals[id]},
                "cancel": {"action": "cancel", "client_id": str(id)},
            }[action]
        )
    parts, ours, theirs = iter(commands[start : start + 500] for start in range(0, 50_000, 500)), [], []
    with bare.inserting(venue.servers["DATABASE_URL"]) as insert:
        for _ in range(5):
            answers, started = [], time.perf_counter()
            for _ in range(20):
                answers.append(north.call("orders/batch/", {"commands": next(parts)}))
            ours.append(10_000 / (time.perf_counter() - started))
            assert not any(b'"error"' in each for each in answers)
            theirs.append(2_000_000 / took_ms(lambda: [insert() for _ in range(2_000)]))
    yield Result(
        "Commands over REST, in batches of 500", "a second", ours, "bare commits", theirs, at_least=2
    )


@contextmanager
def sockets(venue, names):
    """Yields when each client id was first heard of, by the kind of event."""
    heard, ready, loop = {}, threading.Event(), asyncio.new_event_loop()
    after = {name: getattr(venue, name).get("me/")["last_seq"] for name in set(names)}

    async def listen(socket):
        async for frame in socket:
            arrived, event = time.time(), json.loads(frame)
            heard.setdefault((event["type"], event["data"].get("client_id")), arrived)

    async def keep_open():
        opened = []
        for name in names:
            headers = {"Authorization": f"Bearer {venue.keys[name]}"}
            address = f"ws://127.0.0.1:{venue.port}/ws/v1/events/?after={after[name]}"
            opened.append(await connect(address, additional_headers=headers, proxy=None))
        ready.set()
        try:
            await asyncio.gather(*map(listen, opened))
        finally:
            await asyncio.gather(*(each.close() for each in opened))

    task = loop.create_task(keep_open())
    thread = threading.Thread(target=loop.run_until_complete, args=[asyncio.wait([task])])
    thread.start()
    try:
        assert ready.wait(120)
        yield heard
    finally:
        loop.call_soon_threadsafe(task.cancel)
        thread.join()


@contextmanager
def orders_flowing(venue, name, *, a_second):
    stop = threading.Event()

    def send():
        caller = Caller(venue, name)
        while not stop.wait(1 / a_second):
            caller.order("LOON")

    with ThreadPoolExecutor() as threads:
        sending = threads.submit(send)
        try:
            yield
        finally:
            stop.set()
            sending.result()


def to_the_socket(venue):
    """North's order takes one of south's, and south hears of the fill. Each of 500 users has a socket."""
    others = venue.add_traders(497)
    north, south, ours, theirs = Caller(venue, "north"), Caller(venue, "south"), [], []
    with (
        sockets(venue, ["north", "south", "maker", *others]) as heard,
        orders_flowing(venue, "maker", a_second=50),
    ):
        time.sleep(6)  # Each new socket announces itself twice.
        for _ in range(5):
            sent, trivial = {}, []
            for _ in range(300):
                south.order(side="sell", price="50.00", client_id=(id := next(IDS)))
                sent["trade.executed", id] = time.time()
                north.order(price="50.00")
                eventually(lambda id=id: ("trade.executed", id) in heard, every_s=0.001)
                trivial.append(took_ms(lambda: north.call(TRIVIAL)))
            ours.append(p99([1000 * (heard[key] - at) for key, at in sent.items()]))
            theirs.append(p99(trivial))
    name = "From a request to the contra's frame, p99, with 500 sockets"
    yield Result(name, "ms", ours, "a trivial GET's p99", theirs, at_most=3)


@contextmanager
def bare_worker(venue):
    command = [
        sys.executable,
        "-m",
        "celery",
        "--app",
        "tests.bench.bare",
        "--quiet",
        "worker",
        "--pool",
        "threads",
    ]
    command += ["--concurrency", "4", "--without-gossip", "--without-mingle", "--without-heartbeat"]
    url = venue.servers["REDIS_URL"]
    with subprocess.Popen(
        command, env=venue.environment | {"REDIS_URL": url}, stderr=subprocess.DEVNULL
    ) as worker:
        app = Celery(broker=url.replace("unix://", "redis+socket://"), set_as_current=False, fixups=[])
        try:
            yield lambda due: app.send_task("note", [due], eta=datetime.fromtimestamp(due, UTC), queue="bare")
        finally:
            worker.terminate()


def lateness(venue):
    """Good-till-date orders expire every 100 ms, and a bare task is due half-way between each two."""
    birch, valkey = venue.birch, redis.Redis.from_url(venue.servers["REDIS_URL"])
    with psycopg.connect(venue.servers["DATABASE_URL"]) as connection:
        (offset,) = connection.execute('SELECT "offset" FROM venue_clock').fetchone()
    symbols = cycle(["MAPL", "LOON", "FLOW", "HIGH"])

    def expiring(due):
        terms = {
            "symbol": next(symbols),
            "side": "buy",
            "quantity": 100,
            "price": "1.00",
            "client_id": next(IDS),
        }
        expires_at = (datetime.fromtimestamp(due, UTC) + offset).isoformat()
        return {"action": "new", "time_in_force": "gtd", "expires_at": expires_at, **terms}

    for _ in range(10):
        birch.batch(*(expiring(time.time() + timedelta(days=1).total_seconds() + n) for n in range(1_000)))
    ours, theirs = [], []
    with bare_worker(venue) as note_at, sockets(venue, ["birch"]) as heard:
        note_at(time.time())
        valkey.blpop([bare.LATENESS], timeout=60)
        for _ in range(5):
            dues = [time.time() + 4 + n / 10 for n in range(200)]
            ids = [each["order"]["client_id"] for each in birch.batch(*map(expiring, dues))]
            for due in dues:
                note_at(due + 0.05)
            time.sleep(dues[-1] + 1 - time.time())
            ours.append(
                p99([1000 * (heard["order.expired", id] - due) for id, due in zip(ids, dues, strict=True)])
            )
            theirs.append(p99([float(each) for each in valkey.lpop(bare.LATENESS, 200)]))
    name = "How late a deadline's event arrives, p99, with 10,000 pending"
    yield Result(name, "ms", ours, "a bare Celery ETA task", theirs, at_most=3)


def two_webs(venue):
    """Four members, each in an instrument of its own, send orders as fast as they are answered."""
    second = venue.run_role("web")
    cast = [("north", "MAPL"), ("south", "LOON"), ("maker", "HIGH"), ("cedar", "FLOW")]

    def rate(ports):
        ends_at = time.monotonic() + 3

        def send(part, port):
            caller, sent = Caller(venue, part[0], port), 0
            while time.monotonic() < ends_at:
                sent += bool(caller.order(part[1], price="1.00"))
            return sent

        with ThreadPoolExecutor(4) as threads:
            return sum(threads.map(send, cast, cycle(ports))) / 3

    rate([venue.port, second.port])
    rates = [(rate([venue.port, second.port]), rate([venue.port])) for _ in range(5)]
    ours, theirs = map(list, zip(*rates, strict=True))
    yield Result("Two web processes on separate instruments", "orders/s", ours, "one", theirs, at_least=1.3)


MEASURES = {
    "rest": one_order,
    "batch": batches,
    "socket": to_the_socket,
    "deadline": lateness,
    "webs": two_webs,
}
