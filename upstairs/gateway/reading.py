"""A message's fields, checked against its layout and given their types."""

import re
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import Enum
from itertools import takewhile
from typing import Any

from simplefix import constants

from upstairs.gateway.layouts import GROUPS, HEADER, MESSAGES, ONLY_SENT, Layout
from upstairs.gateway.tags import LAST_STANDARD_TAG, Tag
from upstairs.gateway.wire import Fields, Pairs

STANDARD_KINDS = {code.decode() for name, code in vars(constants).items() if name.startswith("MSGTYPE_")}
KNOWN_TAGS = frozenset(Tag)

_WHOLE, _DECIMAL = re.compile(r"[0-9]{1,18}"), re.compile(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)")
_FORMATS = {
    "INT": re.compile(r"-?[0-9]{1,18}"),
    "LENGTH": _WHOLE,
    "SEQNUM": _WHOLE,
    "NUMINGROUP": _WHOLE,
    "QTY": _DECIMAL,
    "PRICE": _DECIMAL,
    "CHAR": re.compile("."),
    "BOOLEAN": re.compile("[YN]"),
    "UTCTIMESTAMP": re.compile(r"[0-9]{8}-[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]{1,9})?"),
}


class Reason(Enum):
    """Why a message is rejected, by the standard's numbers and names."""

    INVALID_TAG = 0, "Invalid tag number"
    MISSING = 1, "Required tag missing"
    NOT_FOR_THIS_KIND = 2, "Tag not defined for this message type"
    EMPTY = 4, "Tag specified without a value"
    OUT_OF_RANGE = 5, "Value is incorrect (out of range) for this tag"
    FORMAT = 6, "Incorrect data format for value"
    COMP_ID = 9, "CompID problem"
    SENDING_TIME = 10, "SendingTime accuracy problem"
    INVALID_KIND = 11, "Invalid MsgType"
    REPEATED = 13, "Tag appears more than once"
    OUT_OF_ORDER = 14, "Tag specified out of required order"
    GROUP_COUNT = 16, "Incorrect NumInGroup count for repeating group"


class Fault(Exception):
    def __init__(self, reason: Reason, tag: int | None = None) -> None:
        self.code, self.text = reason.value
        self.tag = tag
        super().__init__(self.text if tag is None else f"{self.text}: {tag}")


@dataclass(frozen=True)
class Message:
    """A code is read as our word for it. Prices and quantities stay text, for the API to read exactly."""

    kind: str
    header: Fields  # As much of it as can be read, even if there is a fault.
    body: Fields
    fault: Fault | None = None

    @property
    def seq(self) -> int:
        return self.header[Tag.MsgSeqNum]


def read(pairs: Pairs) -> Message:
    kind, header = pairs[2][1], {}
    for number, text in reversed(pairs):
        if number in HEADER.tags:
            with suppress(Fault):
                header[Tag(number)] = _value(Tag(number), text)
    try:
        return Message(kind, header, _body(kind, pairs[:-1]))
    except Fault as fault:
        return Message(kind, header, {}, fault)


def _body(kind: str, pairs: Pairs) -> Fields:
    head = list(takewhile(lambda pair: pair[0] in HEADER.tags, pairs))
    rest = pairs[len(head) :]
    if stray := next((number for number, _ in rest if number in HEADER.tags), None):
        raise Fault(Reason.OUT_OF_ORDER, stray)
    if kind not in STANDARD_KINDS:
        raise Fault(Reason.INVALID_KIND)
    _fields(head, HEADER)
    return _fields(rest, MESSAGES[kind]) if kind in MESSAGES and kind not in ONLY_SENT else {}


def _fields(pairs: Pairs, layout: Layout) -> Fields:
    fields: Fields = {}
    left = deque(pairs)
    while left:
        number, text = left.popleft()
        if number not in layout.tags:
            defined = 0 < number <= LAST_STANDARD_TAG or number in KNOWN_TAGS
            raise Fault(Reason.NOT_FOR_THIS_KIND if defined else Reason.INVALID_TAG, number)
        tag = Tag(number)
        if tag in fields:
            raise Fault(Reason.REPEATED, tag)
        fields[tag] = _group(tag, _value(tag, text), left) if tag in GROUPS else _value(tag, text)
    if missing := next((tag for tag in layout.required if tag not in fields), None):
        raise Fault(Reason.MISSING, missing)
    return fields


def _group(tag: Tag, count: int, left: deque[tuple[int, str]]) -> list[Fields]:
    first, *others = GROUPS[tag].tags
    entries = []
    while left and left[0][0] == first:
        entry = [left.popleft()]
        while left and left[0][0] in others:
            entry.append(left.popleft())
        entries.append(_fields(entry, GROUPS[tag]))
    if len(entries) != count:
        raise Fault(Reason.GROUP_COUNT, tag)
    return entries


def _value(tag: Tag, text: str) -> Any:
    if not text:
        raise Fault(Reason.EMPTY, tag)
    if not text.isprintable() or (tag.kind in _FORMATS and not _FORMATS[tag.kind].fullmatch(text)):
        raise Fault(Reason.FORMAT, tag)
    if tag.words:
        if text not in tag.words:
            raise Fault(Reason.OUT_OF_RANGE, tag)
        return tag.words[text]
    if tag.kind == "UTCTIMESTAMP":
        try:
            return datetime.fromisoformat(text).replace(tzinfo=UTC)
        except ValueError as error:
            raise Fault(Reason.FORMAT, tag) from error
    if tag.kind == "BOOLEAN":
        return text == "Y"
    return int(text) if tag.kind in ("INT", "LENGTH", "SEQNUM", "NUMINGROUP") else text
