"""A message's fields, checked against the standard and given their types."""

import re
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import Enum
from functools import cache
from itertools import takewhile
from typing import Any

from simplefix import constants

from upstairs.gateway import standard
from upstairs.gateway.layouts import GROUPS, HEADER, MESSAGES, ONLY_SENT, Layout
from upstairs.gateway.standard import Shape
from upstairs.gateway.tags import LAST_STANDARD_TAG, Code, Tag
from upstairs.gateway.wire import Fields, Pairs, printable

STANDARD_KINDS = {code.decode() for name, code in vars(constants).items() if name.startswith("MSGTYPE_")}
KNOWN_TAGS = frozenset(Tag)
HEADER_TAGS = frozenset(standard.in_either().messages["header"].every_tag())
TRAILER_TAGS = frozenset(standard.in_either().messages["trailer"].every_tag())

# Later versions have added many codes to these, and 4.4 systems send them.
_OPEN_ENDED = (Tag.PartyIDSource, Tag.PartyRole)
_NO_LAYOUT = Layout((), ())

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
    "LOCALMKTDATE": re.compile("[0-9]{8}"),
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
    others: dict[int, Any] = field(default_factory=dict)  # Standard tags outside our layout, as text.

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
        body, others = _body(kind, pairs)
    except Fault as fault:
        return Message(kind, header, {}, fault)
    return Message(kind, header, body, others=others)


@cache
def shape_of(kind: str) -> Shape:
    """All that a message may carry: the standard's tags, and our own."""
    return standard.in_either().messages[kind] | MESSAGES[kind].shape


def name_of(number: int) -> str | None:
    if known := standard.in_either().fields.get(number):
        return known.name
    return Tag(number).name if number in KNOWN_TAGS else None


def _body(kind: str, pairs: Pairs) -> tuple[Fields, dict[int, Any]]:
    head = list(takewhile(lambda pair: pair[0] in HEADER_TAGS, pairs))
    rest = deque(pairs[len(head) :])
    while rest and rest[-1][0] in TRAILER_TAGS:
        rest.pop()
    if stray := next((number for number, _ in rest if number in HEADER_TAGS), None):
        raise Fault(Reason.OUT_OF_ORDER, stray)
    if kind not in STANDARD_KINDS:
        raise Fault(Reason.INVALID_KIND)
    _, in_header = _split(_fields(deque(head), standard.in_either().messages["header"], HEADER), HEADER)
    if kind not in MESSAGES or kind in ONLY_SENT:
        return {}, in_header
    body, others = _split(_fields(rest, shape_of(kind), MESSAGES[kind]), MESSAGES[kind])
    return body, in_header | others


def _split(fields: dict[int, Any], layout: Layout) -> tuple[Fields, dict[int, Any]]:
    ours = {Tag(number): value for number, value in fields.items() if number in layout.tags}
    return ours, {number: value for number, value in fields.items() if number not in ours}


def _fields(
    left: deque[tuple[int, str]], shape: Shape, layout: Layout, *, in_group: bool = False
) -> dict[int, Any]:
    """A group's entry ends at a tag that is not the group's, or where the next entry starts."""
    fields: dict[int, Any] = {}
    first = next(iter(shape.tags))
    while left:
        number, text = left[0]
        if in_group and (number not in shape.tags or (number == first and fields)):
            break
        left.popleft()
        if number not in shape.tags:
            defined = 0 < number <= LAST_STANDARD_TAG or number in KNOWN_TAGS
            raise Fault(Reason.NOT_FOR_THIS_KIND if defined else Reason.INVALID_TAG, number)
        if number in fields:
            raise Fault(Reason.REPEATED, number)
        if not text:
            raise Fault(Reason.EMPTY, number)
        if entry := shape.tags[number]:
            ours = GROUPS[Tag(number)] if number in layout.tags else _NO_LAYOUT
            fields[number] = _group(number, text, left, entry, ours)
        else:
            fields[number] = _value(Tag(number), text) if number in layout.tags else text
    for tag in layout.required:
        if tag not in fields and not (tag == Tag.Symbol and Tag.SecurityID in fields):
            raise Fault(Reason.MISSING, tag)
    return fields


def _group(number: int, count: str, left: deque[tuple[int, str]], shape: Shape, layout: Layout) -> list[Any]:
    if not _WHOLE.fullmatch(count):
        raise Fault(Reason.FORMAT, number)
    first, entries = next(iter(shape.tags)), []
    while left and left[0][0] == first:
        entry = _fields(left, shape, layout, in_group=True)
        entries.append(_split(entry, layout)[0] if layout.tags else entry)
    if len(entries) != int(count):
        raise Fault(Reason.GROUP_COUNT, number)
    return entries


def _value(tag: Tag, text: str) -> Any:
    if not text:
        raise Fault(Reason.EMPTY, tag)
    if tag == Tag.Text or tag.kind == "DATA":  # A comment in another encoding must not stop a cancel.
        return printable(text)
    if not text.isprintable() or (tag.kind in _FORMATS and not _FORMATS[tag.kind].fullmatch(text)):
        raise Fault(Reason.FORMAT, tag)
    if tag.words:
        return tag.words.get(text) or _code(tag, text)
    if tag.kind in ("UTCTIMESTAMP", "LOCALMKTDATE"):
        try:
            time = datetime.fromisoformat(text).replace(tzinfo=UTC)
        except ValueError as error:
            raise Fault(Reason.FORMAT, tag) from error
        return time if tag.kind == "UTCTIMESTAMP" else time.date()
    if tag.kind == "BOOLEAN":
        return text == "Y"
    return int(text) if tag.kind in ("INT", "LENGTH", "SEQNUM", "NUMINGROUP") else text


def _code(tag: Tag, text: str) -> Code:
    """The session takes any code of the standard's. Whether the venue can honour it is decided later."""
    known = standard.in_either().fields.get(tag)
    parts = text.split(" ") if tag.kind == "MULTIPLEVALUESTRING" else [text]
    if tag not in _OPEN_ENDED and not (known and set(parts) <= set(known.codes)):
        raise Fault(Reason.OUT_OF_RANGE, tag)
    return Code(text)
