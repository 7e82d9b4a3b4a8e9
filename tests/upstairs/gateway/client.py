"""A FIX client's part, written as traders write it: `35=D|11=A|55=MAPL`. It shares no code with the gateway.

QuickFIX checks every message that it hears: against the standard dictionary, against ours, and for a
client that was written for 0.2.0 against the one that 0.2.0 printed.
"""

import re
import tempfile
from collections import deque
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import quickfix

from tests.upstairs.gateway.standard_dictionary import path_of
from upstairs.gateway.dictionary import dictionary

FRAME = re.compile(rb"8=FIX\.4\.[24]\x01.*?\x0110=\d{3}\x01", re.DOTALL)


def stamp(time):
    return f"{time.astimezone(UTC):%Y%m%d-%H:%M:%S.%f}"[:-3]


def frame(text, *, version="FIX.4.4", longer_by=0, checksum=None):
    body = text.replace("|", "\x01").encode(errors="surrogateescape") + b"\x01"
    head = f"8={version}\x019={len(body) + longer_by}\x01".encode()
    return head + body + f"10={checksum or format(sum(head + body) % 256, '03')}\x01".encode()


def pairs(text):
    return [tuple(field.split("=", 1)) for field in text.split("|") if field]


def _loaded(xml):
    with tempfile.NamedTemporaryFile("w", suffix=".xml") as file:
        file.write(xml)
        file.flush()
        return quickfix.DataDictionary(file.name)


@cache
def _validators(version, released):
    """QuickFIX's copy of the standard wrongly allows no number in IOIQty, so its codes are taken out."""
    codes_of_27 = r"(<field number='27'[^>]*>).*?(</field>)"
    stock = _loaded(re.sub(codes_of_27, r"\1\2", path_of(version).read_text(), flags=re.DOTALL))
    stock.checkUserDefinedFields(False)
    of_0_2 = [_loaded(Path(__file__).with_name("dictionary_0_2_0.xml").read_text())] if released else []
    return [stock, _loaded(dictionary(version)), *of_0_2]


class Heard(dict):
    """Its fields, by tag."""

    def __init__(self, raw, released=False):
        for number, validator in enumerate(_validators(raw[2:9].decode(), released)):
            try:
                validator.validate(quickfix.Message(raw.decode(), validator, True))
            except Exception as error:
                raise AssertionError(f"dictionary {number} rejects {raw}: {error!s}") from None
        self.text = "|".join(raw.decode().split("\x01")[2:-2])
        super().__init__(
            (int(tag), value) for tag, value in (f.split("=", 1) for f in raw.decode().split("\x01")[:-1])
        )

    def entries(self, first):
        """A repeating group that ends the message, as the text of each entry."""
        return [f"{first}={entry}" for entry in self.text.split(f"|{first}=")[1:]]

    def has(self, text):
        """A field with no value must be absent."""
        wanted = {int(tag): value or None for tag, value in pairs(text)}
        assert {tag: self.get(tag) for tag in wanted} == wanted, self.text
        return self


class Client:
    """A subclass says how bytes go out (`write`) and come in (`read`)."""

    version = "FIX.4.4"
    released = False  # Whether it was written for 0.2.0.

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
        framing.setdefault("version", self.version)
        return frame("|".join(f"{tag}={value}" for tag, value in fields if value != "-"), **framing)

    def send(self, text, seq=None, **framing):
        self.write(self.message(text, seq, **framing))
        return self

    def log_on(self, more="", heartbeat=30):
        key = f"554={self.key}" if self.version == "FIX.4.4" else f"95={len(self.key)}|96={self.key}"
        self.send(f"35=A|98=0|108={heartbeat}|{key}|{more}").hears(f"35=A|108={heartbeat}|554=|96=")
        return self

    def take(self, data):
        self.unread += data
        while found := FRAME.match(self.unread):
            self.inbox.append(Heard(found[0], self.released))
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
