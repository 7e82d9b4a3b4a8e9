"""`kill -9`, under load, with two web processes and two workers."""

import json
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import timedelta
from itertools import count, cycle

import httpx
import psutil
import psycopg
import pytest
from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

from tests.stack import answers, eventually
from upstairs.server.launcher.children import is_alive


class Load:
    """Two dealers who trade with each other, retrying until they are answered, and a socket that resumes."""

    def __init__(self, venue, ports):
        self.venue, self.ports, self.ending = venue, ports, threading.Event()
        self.acknowledged, self.heard = {"north": {}, "south": {}}, []

    def headers(self, name):
        return {"Authorization": f"Bearer {self.venue.keys[name]}"}

    def trade(self, name, side):
        ports = cycle(self.ports)
        with httpx.Client(headers=self.headers(name), trust_env=False, timeout=20) as client:
            for number in count():
                order = {
                    "symbol": "LOON",
                    "side": side,
                    "quantity": 100,
                    "price": "10.00",
                    "client_id": str(number),
                }
                while order["client_id"] not in self.acknowledged[name]:
                    with suppress(httpx.TransportError):
                        answer = client.post(f"http://127.0.0.1:{next(ports)}/api/v1/orders/", json=order)
                        assert answer.status_code in (201, 503), answer.text
                        if answer.is_success:
                            self.acknowledged[name][order["client_id"]] = answer.json()["id"]
                    time.sleep(0.1)
                if self.ending.is_set():
                    return

    def listen(self, until):
        for port in cycle(self.ports):
            address = (
                f"ws://127.0.0.1:{port}/ws/v1/events/?after={self.heard[-1]['seq'] if self.heard else 0}"
            )
            with (
                suppress(OSError, WebSocketException),
                connect(address, additional_headers=self.headers("north"), proxy=None) as socket,
            ):
                while not until.is_set():
                    with suppress(TimeoutError):
                        self.heard.append(json.loads(socket.recv(timeout=0.2)))
            if until.wait(0.2):
                return

    def goes_on(self):
        sent, heard = len(self.acknowledged["north"]), len(self.heard)
        eventually(
            lambda: len(self.acknowledged["north"]) > sent + 1 and len(self.heard) > heard, within_s=60
        )


@contextmanager
def kept_down(venue, *names):
    """The launcher would start them again at once."""
    launcher, children = psutil.Process(venue.process.pid), [venue.child(name) for name in names]
    launcher.suspend()
    try:
        doomed = [each for child in children for each in (child, *child.children())]
        for process in doomed:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        eventually(lambda: not any(map(is_alive, doomed)))
        yield
    finally:
        launcher.resume()


def unwell(venue):
    return venue.http.get("/healthz").json()["unwell"]


def check_that_all_is_there_once(venue, acknowledged, heard):
    assert heard == venue.north.every("events/"), "events"
    for name, ids in acknowledged.items():
        orders = getattr(venue, name).every("orders/")
        assert [(each["client_id"], each["id"]) for each in orders] == list(ids.items()), "orders"
    assert len(venue.north.every("trades/")) == min(map(len, acknowledged.values())), "trades"


def test_the_check_finds_a_planted_lost_order_repeated_order_and_missed_event(market):
    north = {"0": market.north.bid(100, "10.00", "LOON", client_id="0")["id"]}
    south = {"0": market.south.offer(100, "10.00", "LOON", client_id="0")["id"]}
    acknowledged, heard = {"north": north, "south": south}, market.north.every("events/")
    check_that_all_is_there_once(market, acknowledged, heard)

    with pytest.raises(AssertionError, match=r"^events"):
        check_that_all_is_there_once(market, acknowledged, heard[1:])
    with pytest.raises(AssertionError, match=r"^orders"):
        check_that_all_is_there_once(market, acknowledged | {"south": south | {"1": "lost"}}, heard)
    market.south.offer(100, "10.00", "LOON")  # As a retry would, if its client id were forgotten.
    with pytest.raises(AssertionError, match=r"^orders"):
        check_that_all_is_there_once(market, acknowledged, heard)


def test_g6_g11_d7_nothing_acknowledged_is_lost_and_nothing_happens_twice(start):
    venue = start("sandbox", "--real-time", "--at", "2026-03-02T10:00:00-05:00")
    with psycopg.connect(venue.servers["DATABASE_URL"], autocommit=True) as database:
        database.execute("ALTER SYSTEM RESET fsync")  # Other tests run without it.
        database.execute("SELECT pg_reload_conf()")
    roles = [venue.run_role("worker"), venue.run_role("web")]
    load, over = Load(venue, [venue.port, roles[1].port]), threading.Event()

    def expiring():
        soon = (venue.now + timedelta(seconds=2)).isoformat()
        return venue.maker.bid(100, "9.00", "FLOW", time_in_force="gtd", expires_at=soon)

    def expires(order):
        """Nobody else acts in FLOW, so only Celery can have run it."""
        eventually(lambda: venue.healthy and venue.maker.order(order)["status"] == "expired", within_s=60)
        assert venue.maker.rows("events/")[-1]["at"] == order["expires_at"]

    with ThreadPoolExecutor() as threads:
        trading = [threads.submit(load.trade, *each) for each in (("north", "buy"), ("south", "sell"))]
        listening = threads.submit(load.listen, over)
        try:
            load.goes_on()
            with kept_down(venue, "upstairs.server.web"):
                load.goes_on()
            eventually(lambda: venue.healthy)
            with kept_down(venue, "worker"):
                expires(expiring())
            with kept_down(venue, "beat"):
                load.goes_on()

            order = expiring()
            with kept_down(venue, "valkey-server"):  # It keeps nothing on disk, so this wipes it.
                assert "valkey" in unwell(venue)
                load.goes_on()
                with venue.socket("fir"):
                    pass
            expires(order)

            order = expiring()
            with kept_down(venue, "postgres"):
                assert "database" in unwell(venue)
                answer = venue.send(venue.keys["fir"], "GET", "/api/v1/me/", None)
                assert (answer.status_code, answer.headers["Retry-After"]) == (503, "1")
            load.goes_on()
            expires(order)

            order = expiring()
            with kept_down(venue, "upstairs.server.web", "worker", "beat", "valkey-server", "postgres"):
                for role in roles:
                    role.stop(signal.SIGKILL)
            load.goes_on()
            expires(order)
            roles[1].start()
            eventually(lambda: answers(roles[1].port))
        finally:
            load.ending.set()
            try:
                for each in trading:
                    each.result(timeout=60)
                last = venue.north.get("me/")["last_seq"]
                eventually(lambda: load.heard[-1]["seq"] == last)
            finally:
                over.set()
        listening.result()

    check_that_all_is_there_once(venue, load.acknowledged, load.heard)

    venue.quote("MAPL", "49.98", "50.02")  # D7: the dealer is silent, and Celery releases the quantity.
    mine = venue.alder.buy("MAPL", 50_000, ioi=True)
    venue.alder.firm_up_ioi(ioi := venue.north.send_ioi())
    eventually(lambda: venue.alder.reread(mine)["available_quantity"] == 50_000)
    assert venue.alder.ioi(ioi)["reason"] == "no_answer"
    assert "# Verified" in venue.command("audit", "verify").stdout

    logs = "".join(path.read_text() for path in (venue.data / "logs").iterdir())
    assert '"level": "error"' in logs and not any(each in logs for each in ("LOON", *venue.keys.values()))
