"""A FIX client's part, written as traders write it: `35=D|11=A|55=MAPL`. It shares no code with the gateway.

QuickFIX checks every message that it hears against our dictionary.
"""

import re
import tempfile
from collections import deque
from datetime import UTC, datetime
from functools import cache

import quickfix

from upstairs.gateway.dictionary import dictionary

FRAME = re.compile(rb"8=FIX\.4\.4\x01.*?\x0110=\d{3}\x01", re.DOTALL)


def stamp(time):
    return f"{time.astimezone(UTC):%Y%m%d-%H:%M:%S.%f}"[:-3]


def frame(text, *, version="FIX.4.4", longer_by=0, checksum=None):
    body = text.replace("|", "\x01").encode(errors="surrogateescape") + b"\x01"
    head = f"8={version}\x019={len(body) + longer_by}\x01".encode()
    return head + body + f"10={checksum or format(sum(head + body) % 256, '03')}\x01".encode()


def pairs(text):
    return [tuple(field.split("=", 1)) for field in text.split("|") if field]


@cache
def _validator():
    with tempfile.NamedTemporaryFile("w", suffix=".xml") as file:
        file.write(dictionary())
        file.flush()
        return quickfix.DataDictionary(file.name)


class Heard(dict):
    """Its fields, by tag."""

    def __init__(self, raw):
        _validator().validate(quickfix.Message(raw.decode(), _validator(), True))
        self.text = "|".join(raw.decode().split("\x01")[2:-2])
        super().__init__(
            (int(tag), value) for tag, value in (f.split("=", 1) for f in raw.decode().split("\x01")[:-1])
        )

    def has(self, text):
        """A field with no value must be absent."""
        wanted = {int(tag): value or None for tag, value in pairs(text)}
        assert {tag: self.get(tag) for tag in wanted} == wanted, self.text
        return self


class Client:
    """A subclass says how bytes go out (`write`) and come in (`read`)."""

    def __init__(self, name, key="", seq=1):
        self.name, self.key, self.seq = name, key, seq
        self.inbox, self.unread = deque(), b""

    @property
    def now(self):
        return datetime.now(UTC)

    def message(self, text, seq=None, **framing):
        """Header fields that are not given are filled in. One given as `-` is left out."""
        if seq is None:
            seq, self.seq = self.seq, self.seq + 1
        kind, *given = pairs(text)
        usual = [("34", seq), ("49", self.name), ("52", stamp(self.now)), ("56", "UPSTAIRS")]
        fields = [kind, *(each for each in usual if each[0] not in dict(given)), *given]
        return frame("|".join(f"{tag}={value}" for tag, value in fields if value != "-"), **framing)

    def send(self, text, seq=None, **framing):
        self.write(self.message(text, seq, **framing))
        return self

    def log_on(self, more="", heartbeat=30):
        self.send(f"35=A|98=0|108={heartbeat}|554={self.key}|{more}").hears(f"35=A|108={heartbeat}|554=")
        return self

    def take(self, data):
        self.unread += data
        while found := FRAME.match(self.unread):
            self.inbox.append(Heard(found[0]))
            self.unread = self.unread[found.end() :]

    def hears(self, *expected):
        """These, in order, and next. Returns the last."""
        for text in expected:
            while not self.inbox:
                assert self.read(), f"nothing came, rather than {text}"
            last = self.inbox.popleft().has(text)
        return last

    def hears_nothing(self):
        self.read()
        assert [each.text for each in self.inbox] == []
