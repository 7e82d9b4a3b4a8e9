"""The append-only record of every command, hash-chained per instrument."""

import hashlib
import json
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from django.db.models import Model
from django.utils.duration import duration_iso_string

from venue.core.models import Chain, JournalEntry
from venue.money import price_text

SECRET_COLUMNS = frozenset({"password", "digest"})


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
    """One spelling for one value, before and after it is stored."""
    return json.dumps(value, default=_spell, sort_keys=True, separators=(",", ":"))


def plain(value: object) -> Any:
    return json.loads(canonical(value))


def image(row: Model) -> dict[str, Any]:
    names = (field.attname for field in row._meta.fields)
    return plain({name: getattr(row, name) for name in names if name not in SECRET_COLUMNS})


class Changes:
    """The last image of each row that a command wrote, by chain. Replaying them rebuilds the tables."""

    def __init__(self) -> None:
        self.by_chain: dict[int | None, dict[tuple[str, Any], Any]] = defaultdict(dict)

    def wrote(self, chain: int | None, row: Model) -> None:
        self.by_chain[chain][row._meta.label_lower, row.pk] = image(row)

    def deleted(self, chain: int | None, row: Model) -> None:
        self.by_chain[chain][row._meta.label_lower, row.pk] = None

    def split(self, home: int) -> dict[int, list[dict[str, Any]]]:
        """The changes for each chain. Rows of no instrument go to `home`."""
        chains: dict[int, list[dict[str, Any]]] = defaultdict(list)
        for chain, rows in self.by_chain.items():
            chains[home if chain is None else chain] += (
                {"model": model, "pk": pk, "row": row} for (model, pk), row in rows.items()
            )
        return chains


def hash_of(entry: JournalEntry, previous: str) -> str:
    content = [entry.chain, entry.seq, entry.at, entry.command, entry.command_id, entry.actor]
    content += [entry.request, entry.refusal, entry.changes]
    return hashlib.sha256((previous + canonical(content)).encode()).hexdigest()


def append(chain: Chain, **content: Any) -> JournalEntry:
    """Make the chain's next entry, and move its head there. The caller saves both."""
    entry = JournalEntry(chain=chain.id, seq=chain.seq + 1, **content)
    entry.hash = hash_of(entry, chain.head)
    chain.seq, chain.head, chain.at = entry.seq, entry.hash, entry.at
    return entry
