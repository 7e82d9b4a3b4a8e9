"""The append-only record of every command, hash-chained per instrument."""

import hashlib
import json
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from operator import itemgetter
from typing import Any, NamedTuple

import orjson
from django.db.models import Model
from django.utils.duration import duration_iso_string

from venue.core.models import Chain, JournalEntry
from venue.money import price_text

SECRET_COLUMNS = frozenset({"password", "digest"})


_OPTIONS = orjson.OPT_SORT_KEYS | orjson.OPT_PASSTHROUGH_DATETIME | orjson.OPT_PASSTHROUGH_DATACLASS


def _spell(value: object) -> object:
    match value:
        case Decimal():
            return price_text(value)
        case datetime():
            return value.astimezone(UTC).isoformat()
        case date() | time():
            return value.isoformat()
        case timedelta():
            return duration_iso_string(value)
        case Model():
            return str(value)
    raise TypeError(f"The journal cannot hold a {type(value).__name__}.")


def canonical(value: object) -> str:
    """One spelling for one value, before and after it is stored. Stored hashes depend on it.

    It is the standard library's. orjson's is the same, and quicker, wherever nothing has to be escaped.
    """
    with suppress(TypeError):  # Such as an integer of over 64 bits.
        text = orjson.dumps(value, _spell, _OPTIONS)
        if text.isascii() and b"\x7f" not in text:
            return text.decode()
    return json.dumps(value, default=_spell, sort_keys=True, separators=(",", ":"))


def plain(value: object) -> Any:
    return json.loads(canonical(value))


@cache
def _columns(model: type[Model]) -> tuple[list[str], Any]:
    names = [field.attname for field in model._meta.concrete_fields]
    return names, itemgetter(*names)


def values_of(row: Model) -> dict[str, Any]:
    names, take = _columns(type(row))
    return dict(zip(names, take(row.__dict__), strict=True))


def without_secrets(values: dict[str, Any]) -> dict[str, Any]:
    for name in SECRET_COLUMNS:
        values.pop(name, None)
    return values


def image(row: Model) -> dict[str, Any]:
    return plain(without_secrets(values_of(row)))


class Changes:
    """The last image of each row that a command wrote, by chain. Replaying them rebuilds the tables."""

    def __init__(self) -> None:
        self.by_chain: dict[int | None, dict[tuple[str, Any], Any]] = defaultdict(dict)

    def wrote(self, chain: int | None, label: str, pk: Any, image: dict[str, Any]) -> None:
        self.by_chain[chain][label, pk] = without_secrets(image)

    def deleted(self, chain: int | None, row: Model) -> None:
        self.by_chain[chain][row._meta.label_lower, row.pk] = None

    def split(self, home: int) -> dict[int, list[dict[str, Any]]]:
        """The changes for each chain. Rows of no instrument go to the chain `home`."""
        chains: dict[int, list[dict[str, Any]]] = defaultdict(list)
        for chain, rows in self.by_chain.items():
            chains[home if chain is None else chain] += (
                {"model": model, "pk": pk, "row": row} for (model, pk), row in rows.items()
            )
        return chains


class Entry(NamedTuple):
    """All of a journal entry that its hash covers."""

    chain: int
    seq: int
    at: datetime
    command: str
    command_id: str
    actor: str
    request: Any
    refusal: Any
    changes: list[dict[str, Any]]


def hash_of(entry: Entry | JournalEntry, previous: str) -> str:
    content = [getattr(entry, name) for name in Entry._fields]
    return hashlib.sha256((previous + canonical(content)).encode()).hexdigest()


def append(chain: Chain, **content: Any) -> dict[str, Any]:
    """Make the chain's next entry, and move its head there. The caller saves both."""
    entry = Entry(chain=chain.id, seq=chain.seq + 1, **content)
    chain.seq, chain.head, chain.at = entry.seq, hash_of(entry, chain.head), entry.at
    return {**entry._asdict(), "hash": chain.head}
