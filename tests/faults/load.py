"""Trading that goes on through a fault, and the check that nothing of it was lost or doubled."""

import json
import secrets
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count, cycle

import httpx
from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

from tests.stack import eventually
from tests.upstairs.gateway.client import Client


class Load:
    """Two dealers who trade with each other, retrying until they are answered, and a socket that resumes."""

    def __init__(self, venue, urls, tls):
        self.venue, self.urls, self.tls = venue, urls, tls
        self.ending, self.over = threading.Event(), threading.Event()
        self.acknowledged, self.heard, self.tasks = {"north": {}, "south": {}}, [], []
        self.label, self.after = f"load-{secrets.token_hex(4)}-", venue.north.get("me/")["last_seq"]
        self.acknowledged_at, self.heard_at = [], []

    def headers(self, name):
        return {"Authorization": f"Bearer {self.venue.keys[name]}"}

    def trade(self, name, side):
        urls, terms = cycle(self.urls), {"symbol": "LOON", "side": side, "quantity": 100, "price": "10.00"}
        options = {"headers": self.headers(name), "trust_env": False, "verify": self.tls or False}
        with httpx.Client(timeout=12, **options) as client:
            for number in count():
                order = terms | {"client_id": f"{self.label}{number}"}
                while order["client_id"] not in self.acknowledged[name] and not self.over.is_set():
                    with suppress(httpx.TransportError):
                        answer = client.post(f"{next(urls)}/api/v1/orders/", json=order)
                        assert answer.status_code in (201, 502, 503, 504), answer.text
                        if answer.is_success:
                            self.acknowledged[name][order["client_id"]] = answer.json()["id"]
                            self.acknowledged_at.append(time.monotonic())
                    time.sleep(0.1)
                if self.ending.is_set():
                    return

    def listen(self):
        options = {"additional_headers": self.headers("north"), "proxy": None, "ssl": self.tls}
        options |= {"ping_interval": 2, "ping_timeout": 3, "close_timeout": 0.1, "open_timeout": 5}
        for url in cycle(self.urls):
            after = self.heard[-1]["seq"] if self.heard else self.after
            address = f"ws{url.removeprefix('http')}/ws/v1/events/?after={after}"
            with suppress(OSError, WebSocketException), connect(address, **options) as events:
                while not self.over.is_set():
                    with suppress(TimeoutError):
                        self.heard.append(json.loads(events.recv(timeout=0.2)))
                        self.heard_at.append(time.monotonic())
            if self.over.wait(0.2):
                return

    def goes_on(self):
        sent, heard = len(self.acknowledged["north"]), len(self.heard)

        def has_gone_on():
            assert not [each.result() for each in self.tasks if each.done()]
            return len(self.acknowledged["north"]) > sent + 1 and len(self.heard) > heard

        eventually(has_gone_on, within_s=90)


class FixSession(Client):
    """south's OMS. It hears of its fills, logs on again wherever it can, and asks for what it missed."""

    def __init__(self, key, addresses):
        super().__init__("south", key)
        self.addresses, self.received, self.heard_at = addresses, {}, []

    def listen(self, until):
        for address in cycle(self.addresses):
            with suppress(OSError), socket.create_connection(address, timeout=2) as line:
                self.write, self.unread = line.sendall, b""
                self.send(f"35=A|98=0|108=30|554={self.key}")
                line.settimeout(6)  # Fills come all the time, so such a silence means a lost line.
                while not until.is_set() and (data := line.recv(65_536)):
                    self.take(data)
                    while self.inbox:
                        self.hear(self.inbox.popleft())
            if until.wait(0.2):
                return

    def hear(self, message):
        number, missed_from = int(message[34]), next(each for each in count(1) if each not in self.received)
        assert number not in self.received or message.get(43) == "Y", "a number was used twice"
        for each in range(number, int(message[36]) if message[35] == "4" else number + 1):
            self.received.setdefault(each, message)
        if message[35] == "2":
            self.send(f"35=4|43=Y|122={message[52]}|123=Y|36={self.seq}", seq=message[7])
        elif message[35] == "1":
            self.send(f"35=0|112={message[112]}")
        elif message[35] == "A" and number > missed_from:
            self.send(f"35=2|7={missed_from}|16=0")
        elif message[35] == "8":
            self.heard_at.append(time.monotonic())

    @property
    def fills(self):
        return [each[17] for each in list(self.received.values()) if each.get(150) == "F"]


@contextmanager
def under_load(venue, urls=None, *, fix=(), tls=None):
    """Afterwards, every acknowledged order must exist once, and every listener have heard each thing once."""
    load, trades_before = Load(venue, urls or [venue.url], tls), len(venue.north.every("trades/"))
    load.fix = FixSession(venue.keys["south"], fix)
    with ThreadPoolExecutor() as threads:
        try:
            load.tasks.append(threads.submit(load.listen))
            if fix:
                load.tasks.append(threads.submit(load.fix.listen, load.over))
                eventually(lambda: load.fix.received, within_s=60)
            trading = [threads.submit(load.trade, *each) for each in (("north", "buy"), ("south", "sell"))]
            load.tasks += trading
            load.goes_on()
            yield load
            load.ending.set()
            for each in trading:
                each.result(timeout=60)
            last, trades = venue.north.get("me/")["last_seq"], min(map(len, load.acknowledged.values()))
            eventually(
                lambda: load.heard[-1]["seq"] == last and (not fix or len(load.fix.fills) >= trades), 60
            )
        finally:
            load.ending.set()
            load.over.set()
    for each in load.tasks:
        each.result()
    check_that_all_is_there_once(venue, load.acknowledged, load.heard, load.label, load.after, trades_before)
    if fix:
        assert len(load.fix.fills) == len(set(load.fix.fills)) == trades
        assert sorted(load.fix.received) == list(range(1, len(load.fix.received) + 1))


def check_that_all_is_there_once(venue, acknowledged, heard, label="", after=0, trades_before=0):
    assert heard == venue.north.every("events/")[after:], "events"
    for name, ids in acknowledged.items():
        orders = [(each["client_id"], each["id"]) for each in getattr(venue, name).every("orders/")]
        assert [each for each in orders if (each[0] or "").startswith(label)] == list(ids.items()), "orders"
    assert len(venue.north.every("trades/")) - trades_before == min(map(len, acknowledged.values())), "trades"


def report(drill, load):
    """Shown by `make test-long ARGS=-rP`. It is a measurement, and nothing is asserted of it."""
    times = {"orders": load.acknowledged_at, "the socket": load.heard_at, "FIX": load.fix.heard_at}
    pauses = {name: max(map(float.__sub__, at[1:], at)) for name, at in times.items() if len(at) > 1}
    print(f"{drill}: longest pause in", ", ".join(f"{name} {each:.1f} s" for name, each in pauses.items()))
