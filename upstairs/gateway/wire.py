"""Bytes to fields, and back. simplefix checks no length or checksum and has no limit, so framing is here."""

import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

import simplefix
from simplefix.errors import ParsingError

from upstairs.gateway.layouts import GROUPS
from upstairs.gateway.standard import FIX_4_4
from upstairs.gateway.tags import Code, Tag
from venue.money import price_text

VERSION = FIX_4_4
MAX_BYTES = 65_536

Fields = dict[Tag, Any]
Pairs = list[tuple[int, str]]

_START = re.compile(rb"8=FIX[^\x01]{0,8}\x019=([0-9]{1,20})\x01")
_END = re.compile(rb"\x0110=([^\x01]{0,8})\x01")
_LONGEST_MARK = 40


class Oversized(Exception):
    pass


class Framer:
    """Cuts a stream into messages."""

    def __init__(self) -> None:
        self.buffer = bytearray()

    def take(self) -> bytes | None:
        """The next message, empty if it is garbled. None if more must come first."""
        start = _START.search(self.buffer)
        if junk := start.start() if start else max(0, len(self.buffer) - _LONGEST_MARK):
            del self.buffer[:junk]
            return b""
        if start is None:
            return None
        body_ends = start.end() + int(start[1]) - 1
        if body_ends > MAX_BYTES:
            raise Oversized
        # A length that is too long takes the next message with it. The gap in the numbers recovers both.
        end = _END.search(self.buffer, body_ends, MAX_BYTES + _LONGEST_MARK)
        if end is None:
            if len(self.buffer) >= MAX_BYTES + _LONGEST_MARK:
                raise Oversized
            return None
        frame = bytes(self.buffer[: end.end()])
        sound = end.start() == body_ends and end[1] == b"%03d" % (sum(frame[: body_ends + 1]) % 256)
        del self.buffer[: len(frame)]
        return frame if sound else b""


def decode(frame: bytes) -> Pairs | None:
    """None if it is garbled. Bytes that are not UTF-8 come out as characters that are not printable."""
    parser = simplefix.FixParser(allow_empty_values=True)
    parser.append_buffer(frame)
    try:
        message = parser.get_message()
    except ParsingError:
        return None
    if message is None or parser.get_buffer() or message[2][0] != Tag.MsgType:
        return None
    return [(tag, value.decode(errors="surrogateescape")) for tag, value in message]


def encode(kind: str, header: Fields, body: Pairs, version: str = VERSION) -> bytes:
    message = simplefix.FixMessage()
    for tag, text in [(Tag.BeginString, version), (Tag.MsgType, kind), *spell(header), *body]:
        message.append_pair(int(tag), str(text))
    return message.encode()


def spell(fields: Fields) -> Pairs:
    """In order of tag, without those that have no value."""
    return list(_pairs(fields, sorted(fields)))


def _pairs(fields: Mapping[Tag, Any], tags: Any) -> Iterator[tuple[int, str]]:
    for tag in tags:
        value = fields.get(tag)
        if value is None or value == "":
            continue
        if tag in GROUPS:
            yield int(tag), str(len(value))
            for entry in value:
                yield from _pairs(entry, GROUPS[tag].tags)
        else:
            yield int(tag), _text(tag, value)


def _text(tag: Tag, value: Any) -> str:
    if isinstance(value, bool):
        return "Y" if value else "N"
    if isinstance(value, Decimal):
        return price_text(value)
    if tag.kind == "UTCTIMESTAMP":
        time = datetime.fromisoformat(value) if isinstance(value, str) else value
        return f"{time.astimezone(UTC):%Y%m%d-%H:%M:%S.%f}"[:-3]
    if tag.codes and not isinstance(value, Code):
        return tag.codes[value]
    # Every value passes here. With no control character left, nobody's text can end its field.
    return printable(str(value))


def printable(text: str) -> str:
    return text if text.isprintable() else "".join(char if char.isprintable() else "?" for char in text)
