"""The append-only record of every command, hash-chained per instrument."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import cache, lru_cache
from itertools import chain as one_after_another
from typing import Any, NamedTuple

import orjson
from django.db.models import Model
from django.utils.duration import duration_iso_string

from venue.core import storage
from venue.core.models import Chain, JournalEntry
from venue.core.spool import Spool
from venue.money import price_text

SECRET_COLUMNS = frozenset({"password", "digest"})
LEFT_OUT = SECRET_COLUMNS | {"recent_nbbos"}  # The NBBO has a history of its own.


_OPTIONS = orjson.OPT_SORT_KEYS | orjson.OPT_PASSTHROUGH_DATETIME | orjson.OPT_PASSTHROUGH_DATACLASS


@lru_cache(maxsize=1_000)
def _moment(value: datetime, fold: int) -> str:
    return value.astimezone(UTC).isoformat()


def _spell(value: object) -> object:
    if isinstance(value, Decimal):
        return price_text(value)
    if isinstance(value, datetime):
        return _moment(value, value.fold)  # In the hour that is repeated, two moments compare as equal.
    match value:
        case date() | time():
            return value.isoformat()
        case timedelta():
            return duration_iso_string(value)
        case Model():
            return str(value)
    raise TypeError(f"The journal cannot hold a {type(value).__name__}.")


def _quickly(value: object) -> str | None:
    """orjson's spelling is the standard library's wherever nothing has to be escaped."""
    try:
        text = orjson.dumps(value, _spell, _OPTIONS)
    except TypeError:  # Such as an integer of over 64 bits.
        return None
    return text.decode() if text.isascii() and b"\x7f" not in text else None


def canonical(value: object) -> str:
    """One spelling for one value, the standard library's. Stored hashes depend on it."""
    return _quickly(value) or json.dumps(value, default=_spell, sort_keys=True, separators=(",", ":"))


def as_stored(value: object) -> str:
    """The canonical spelling of what is read back after storing it, when every key has become text."""
    return _quickly(value) or canonical(plain(value))


def plain(value: object) -> Any:
    return json.loads(canonical(value))


@cache
def _columns(model: type[Model]) -> frozenset[str]:
    return frozenset(field.attname for field in model._meta.concrete_fields)


def values_of(row: Model) -> dict[str, Any]:
    names, values = _columns(type(row)), row.__dict__.copy()
    del values["_state"]
    return values if values.keys() == names else {name: values[name] for name in names}


def without_secrets(values: dict[str, Any]) -> dict[str, Any]:
    for name in LEFT_OUT:
        values.pop(name, None)
    return values


def image(row: Model) -> dict[str, Any]:
    return plain(without_secrets(values_of(row)))


class Changes:
    """The last image of each row that a command wrote, by chain, as JSON. Replayed, they are the tables."""

    def __init__(self) -> None:
        self.by_chain: dict[int | None, dict[tuple[str, Any], str]] = defaultdict(dict)
        self._earlier: dict[int | None, Spool] = defaultdict(Spool)
        self._context: dict[int, Model] = {}

    def wrote(self, chain: int | None, label: str, pk: Any, image: dict[str, Any], text: str = "") -> None:
        """`text` is the image `as_stored`, if the caller has it."""
        if not (text and image.keys().isdisjoint(LEFT_OUT)):
            text = as_stored(without_secrets(image))
        self._add(chain, label, pk, text)

    def deleted(self, chain: int | None, row: Model) -> None:
        self._add(chain, row._meta.label_lower, row.pk, "null")

    def keep_if_more_changes(self, chain: int, row: Model) -> None:
        """For a row that is worth keeping only as the cause of something else on its chain."""
        self._context[chain] = row

    def _add(self, chain: int | None, label: str, pk: Any, text: str) -> None:
        rows = self.by_chain[chain]
        if len(rows) >= storage.ROWS_PER_WRITE:
            for line in rows.values():
                self._earlier[chain].append(line)
            rows.clear()
        key = pk if type(pk) is int else canonical(pk)
        rows[label, pk] = f'{{"model":"{label}","pk":{key},"row":{text}}}'

    def split(self, home: int) -> dict[int, Iterable[str]]:
        """The changes for each chain. Rows of no instrument go to the chain `home`."""
        for pk, row in self._context.items():
            if pk in self.by_chain and (row._meta.label_lower, row.pk) not in self.by_chain[pk]:
                self.wrote(pk, row._meta.label_lower, row.pk, values_of(row))
        chains: dict[int, list[Iterable[str]]] = defaultdict(list)
        for chain, rows in self.by_chain.items():
            chains[home if chain is None else chain] += [self._earlier.get(chain, ()), rows.values()]
        return {chain: one_after_another(*parts) for chain, parts in chains.items()}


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


def append(chain: Chain, changes: Iterable[str], **content: Any) -> str:
    """Make the chain's next entry, as JSON, and move its head there. The caller saves both."""
    content |= {"chain": chain.id, "seq": chain.seq + 1}
    listed = f"[{','.join(changes)}]"
    covered = f"{as_stored([content[name] for name in Entry._fields[:-1]])[:-1]},{listed}]"
    chain.seq, chain.head = content["seq"], hashlib.sha256((chain.head + covered).encode()).hexdigest()
    return f'{canonical(content)[:-1]},"hash":"{chain.head}","changes":{listed}}}'
