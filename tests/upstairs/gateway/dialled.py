"""A client on a gateway's line in this process: all but the socket, and with a clock that the test moves."""

from datetime import UTC, datetime, timedelta

from tests.upstairs.gateway.client import Client
from upstairs.gateway.connection import FixConnection


class Dialled(Client):
    now = None

    def __init__(self, name, key, *, version="FIX.4.4", released=False):
        super().__init__(name, key)
        self.version, self.released = version, released
        self.now = datetime.now(UTC)
        self.dial()

    def dial(self):
        self.line = FixConnection("loopback", self.now)
        self.inbox.clear()
        return self

    def drop(self):
        self.line.hang_up()
        return self

    def write(self, data):
        self.line.feed(data)
        self.read()

    def read(self):
        before = len(self.inbox)
        while not self.line.closed:
            self.take(self.line.step(self.now))
            if self.line.closed:
                self.line.hang_up()
            elif self.line.wants_input and self.line.due_at > self.now:
                break
        return len(self.inbox) > before

    def wait(self, seconds):
        self.now += timedelta(seconds=seconds)
        self.read()
        return self

    def order(self, client_id, terms="", *, side=1, quantity=500, price="50.00"):
        """A limit order in MAPL, unless `terms` say otherwise. Returns its acknowledgement."""
        usual = {"55": "MAPL", "54": side, "38": quantity, "40": 2, "44": price}
        given = [field.partition("=")[0] for field in terms.split("|")]
        fields = "|".join(f"{tag}={value}" for tag, value in usual.items() if tag not in given and value)
        return self.send(f"35=D|11={client_id}|{fields}|{terms}").hears(f"35=8|11={client_id}")
