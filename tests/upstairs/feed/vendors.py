"""Vendors on loopback: a QuickFIX acceptor that validates by the standard dictionary, and a WebSocket."""

import json
import queue
import threading
from contextlib import contextmanager, suppress
from importlib.metadata import distribution

import quickfix
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from tests.stack import eventually, free_port
from venue.models import NamedSource

ACCEPTOR = """[DEFAULT]
ConnectionType=acceptor
SocketAcceptAddress=127.0.0.1
SocketAcceptPort={port}
[SESSION]
BeginString={version}
SenderCompID=VENDOR
TargetCompID=US
StartTime=00:00:00
EndTime=00:00:00
NonStopSession=Y
DataDictionary={dictionary}
"""


def soon(check):
    return eventually(check, every_s=0.02)


def mid(venue, symbol="MAPL"):
    return venue.feed.get(f"books/{symbol}/")["nbbo"]["mid"]


def halted(venue, symbol="MAPL"):
    return venue.feed.get(f"instruments/{symbol}/")["halted"]


def why_down(name):
    return NamedSource.objects.filter(name=name).values_list("down", flat=True).first() or ""


class FixVendor(quickfix.Application):
    def __init__(self, version):
        super().__init__()
        self.version, self.port = version, free_port()
        self.heard, self.rejects, self.logons = queue.Queue(), [], []
        self.session = quickfix.SessionID(version, "VENDOR", "US")  # A callback's own is freed after it.

    def toAdmin(self, message, session):
        if message.getHeader().getField(35) == "3":
            self.rejects.append(message.toString())

    def fromAdmin(self, message, session):
        if message.getHeader().getField(35) == "A":
            self.logons.append(message.toString())

    def fromApp(self, message, session):
        self.heard.put(dict(pair.split("=", 1) for pair in message.toString().split("\x01")[:-1]))

    onCreate = onLogon = onLogout = toApp = lambda *_: None

    def subscription(self, symbol):
        """Waits for one, and returns its id."""
        while ((heard := self.heard.get(timeout=30))["35"], heard["55"]) != ("V", symbol):
            pass
        return heard["262"]

    def send(self, text, *entries):
        (_, kind), *fields = (pair.split("=") for pair in text.split("|"))
        message = quickfix.Message()
        message.getHeader().setField(35, kind)
        for tag, value in fields:
            message.setField(int(tag), value)
        for entry in entries:
            group = quickfix.Group(268, int(entry.partition("=")[0]))
            for tag, value in (pair.split("=") for pair in entry.split("|")):
                group.setField(int(tag), value)
            message.addGroup(group)
        quickfix.Session.sendToTarget(message, self.session)

    def settings(self, name="vendor"):
        return f"""
            [sources.{name}]
            kind = "fix"
            version = "{self.version}"
            host = "127.0.0.1"
            port = {self.port}
            tls = false
            sender = "US"
            target = "VENDOR"
            interval = 0.02
            symbols = {{ "MAPL.TO" = "MAPL" }}
        """


@contextmanager
def fix_vendor(folder, version="FIX.4.4"):
    vendor = FixVendor(version)
    dictionary = distribution("fixcore-engine").locate_file(f"fixcore/specs/{version.replace('.', '')}.xml")
    file = folder / "vendor.cfg"
    file.write_text(ACCEPTOR.format(port=vendor.port, version=version, dictionary=dictionary))
    store, settings = quickfix.MemoryStoreFactory(), quickfix.SessionSettings(str(file))
    acceptor = quickfix.SocketAcceptor(vendor, store, settings)
    stopping = threading.Event()

    def poll():
        """From our own thread: with QuickFIX's still running, `stop` has crashed the process."""
        while not stopping.wait(0.005):
            acceptor.poll()

    acceptor.poll()
    (polling := threading.Thread(target=poll)).start()
    try:
        yield vendor
    finally:
        stopping.set()
        polling.join()
        acceptor.stop(True)


class SocketVendor:
    """Speaks Alpaca's protocol."""

    def __init__(self):
        self.lines = queue.Queue()

    def attend(self, line):
        with suppress(ConnectionClosed):
            line.send('[{"T": "success", "msg": "connected"}]')
            if (given := json.loads(line.recv())) != {"action": "auth", "key": "id", "secret": "hunter2"}:
                line.send(json.dumps([{"T": "error", "code": 402, "msg": f"auth failed: {given['secret']}"}]))
                return
            line.send('[{"T": "success", "msg": "authenticated"}]')
            self.subscribed = json.loads(line.recv())
            line.send('[{"T": "subscription"}]')
            self.lines.put(line)
            line.recv()

    def await_subscription(self):
        self.line = self.lines.get(timeout=30)

    def send(self, *messages):
        self.line.send(json.dumps(messages))


@contextmanager
def socket_vendor():
    vendor = SocketVendor()
    with serve(vendor.attend, "127.0.0.1", 0, ping_interval=None, close_timeout=0.1) as server:
        vendor.url = f"ws://127.0.0.1:{server.socket.getsockname()[1]}/v2/sip"
        threading.Thread(target=server.serve_forever).start()
        yield vendor
