"""What the FIX standard says of the messages that the gateway knows, read from the tables beside it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

FIX_4_4, FIX_4_2 = VERSIONS = ("FIX.4.4", "FIX.4.2")


class Field(NamedTuple):
    name: str
    kind: str
    codes: tuple[str, ...]


@dataclass
class Shape:
    """The tags of a message, or of one entry of a repeating group, in order."""

    tags: dict[int, "Shape | None"] = field(default_factory=dict)  # A group's count has its entries' shape.
    required: set[int] = field(default_factory=set)

    def __or__(self, other: "Shape") -> "Shape":
        """With the other's tags too, none of them required."""
        tags = dict(self.tags)
        for number, theirs in other.tags.items():
            ours = tags.get(number)
            tags[number] = ours | theirs if ours and theirs else ours or theirs
        return Shape(tags, self.required)

    def every_tag(self) -> Iterator[int]:
        for number, entry in self.tags.items():
            yield number
            yield from entry.every_tag() if entry else ()


class Standard(NamedTuple):
    fields: dict[int, Field]
    messages: dict[str, Shape]  # By MsgType, with "header" and "trailer" among them.


def table_path(version: str) -> Path:
    return Path(__file__).with_name(f"standard_{version.removeprefix('FIX.').replace('.', '_')}.txt")


@cache
def of(version: str) -> Standard:
    standard = Standard({}, {})
    for line in table_path(version).read_text().replace("\n  ", " ").splitlines():
        match line.split():
            case ["field", number, name, kind, *codes]:
                standard.fields[int(number)] = Field(name, kind, tuple(codes))
            case ["message", name, *tags]:
                standard.messages[name] = _shape(iter(re.findall(r"[0-9]+|[][!]", " ".join(tags))))
    return standard


def _shape(tokens: Iterator[str]) -> Shape:
    shape, number = Shape(), 0
    for token in tokens:
        if token == "]":
            break
        if token == "[":
            shape.tags[number] = _shape(tokens)
        elif token == "!":
            shape.required.add(number)
        else:
            shape.tags[number := int(token)] = None
    return shape


@cache
def in_either() -> Standard:
    """What comes in is read by both versions at once, since real systems mix their tags."""
    newer, older = map(of, VERSIONS)
    fields = older.fields | newer.fields
    for number, each in older.fields.items():
        fields[number] = fields[number]._replace(codes=tuple({*fields[number].codes, *each.codes}))
    shapes = {name: shape | older.messages.get(name, Shape()) for name, shape in newer.messages.items()}
    return Standard(fields, shapes)


def numbers(names: str) -> frozenset[int]:
    """The tags with these names, which are separated by spaces."""
    by_name = {each.name: number for number, each in in_either().fields.items()}
    return frozenset(by_name[name] for name in names.split())
