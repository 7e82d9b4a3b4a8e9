"""Checks the journal's hash chains, replays it, and compares the result with the tables."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.apps import apps
from django.db.models import Count, Max, Model

from venue.core import journal, storage
from venue.core.models import VENUE_CHAIN, Chain, JournalEntry
from venue.events.models import Event, EventCounter
from venue.instruments.models import Instrument

PACKAGES = ("trading", "invitations", "venue")
UNJOURNALLED_COLUMNS = frozenset({"last_login"})


class Difference(Exception):
    """The first thing found that is not as the journal says."""


class Head(NamedTuple):
    seq: int = 0
    hash: str = ""


class _Image(NamedTuple):
    """Enough to recognise a row. An image from an earlier version has fewer columns."""

    entry: int
    columns: tuple[str, ...]
    digest: bytes


@dataclass
class Findings:
    heads: dict[str, Head] = field(default_factory=dict)
    entries: int = 0
    rows: int = 0


def verify(earlier: Mapping[str, Head] | None = None) -> Findings:
    """On one snapshot, so a running venue can be checked.

    Whoever can rewrite the whole database can rewrite the chains too. `earlier` heads, kept elsewhere,
    catch that: each must still be on its chain.
    """
    with storage.snapshot():
        audit = _Audit()
        audit.replay()
        audit.check_heads(earlier or {})
        for model in journalled_models():
            audit.compare(model)
        _check_event_numbers()
        return audit.findings


def journalled_models() -> Iterator[type[Model]]:
    for package in PACKAGES:
        yield from (each for each in apps.get_app_config(package).get_models() if _is_journalled(each))


def _is_journalled(model: type[Model]) -> bool:
    return getattr(model, "journalled", True)


def _digest(row: Mapping[str, Any], columns: Iterable[str]) -> bytes:
    return hashlib.sha256(journal.canonical([row.get(name) for name in columns]).encode()).digest()


class _Audit:
    def __init__(self) -> None:
        self.findings = Findings()
        self.symbols = {VENUE_CHAIN: "(venue)", **dict(Instrument.objects.values_list("pk", "symbol"))}
        self.heads: dict[int, Head] = {}
        self.images: dict[str, dict[Any, _Image]] = defaultdict(dict)

    def name(self, chain: int) -> str:
        return self.symbols.get(chain, f"chain {chain}")

    def replay(self) -> None:
        """Keys rise along a chain, and along any one row's changes, since both are made under a lock."""
        shared: dict[tuple[str, ...], tuple[str, ...]] = {}
        left_out: dict[str, frozenset[str]] = defaultdict(lambda: UNJOURNALLED_COLUMNS)
        for model in journalled_models():
            left_out[model._meta.label_lower] |= set(getattr(model, "unjournalled_columns", ()))
        for entry in JournalEntry.objects.order_by("pk").iterator(chunk_size=200):
            before = self.heads.get(entry.chain, Head())
            if entry.seq != before.seq + 1:
                raise Difference(f"Entry {before.seq + 1} of {self.name(entry.chain)}'s journal is missing.")
            if entry.hash != journal.hash_of(entry, before.hash):
                raise Difference(f"Entry {entry.seq} of {self.name(entry.chain)}'s journal has been altered.")
            self.heads[entry.chain] = Head(entry.seq, entry.hash)
            self.findings.entries += 1
            for change in entry.changes:
                rows, row = self.images[change["model"]], change["row"]
                if row is None:
                    rows.pop(change["pk"], None)
                else:
                    columns = tuple(name for name in row if name not in left_out[change["model"]])
                    columns = shared.setdefault(columns, columns)
                    rows[change["pk"]] = _Image(entry.pk, columns, _digest(row, columns))

    def check_heads(self, earlier: Mapping[str, Head]) -> None:
        stored = {chain.id: Head(chain.seq, chain.head) for chain in Chain.objects.exclude(seq=0)}
        for chain in sorted(stored.keys() | self.heads.keys()):
            found, recorded = self.heads.get(chain, Head()), stored.get(chain, Head())
            if found != recorded:
                ends = f"ends at entry {found.seq}, which is not its recorded head, entry {recorded.seq}"
                raise Difference(f"{self.name(chain)}'s journal {ends}.")
            self.findings.heads[self.name(chain)] = found
        chains = defaultdict(list, {name: [chain] for chain, name in self.symbols.items()})
        for pk, former in Instrument.objects.exclude(former_symbols=[]).values_list("pk", "former_symbols"):
            for name in former:  # G16: an earlier run may have named it by a ticker that has changed since.
                chains[name].append(pk)
        for name, head in earlier.items():
            # G22: undoing an import may have removed its instrument. The hash covers the chain anyway.
            within = {"chain__in": chains[name]} if chains[name] else {}
            if not JournalEntry.objects.filter(**within, **head._asdict()).exists():
                raise Difference(f"{name}'s journal no longer has the earlier head, entry {head.seq}.")

    def compare(self, model: type[Model]) -> None:
        kind, images = model._meta.verbose_name, self.images[model._meta.label_lower]
        for row in model._base_manager.order_by("pk").iterator(chunk_size=1_000):
            named, now = f"The {kind} {getattr(row, 'uid', row.pk)}", journal.image(row)
            if (image := images.pop(row.pk, None)) is None:
                raise Difference(f"{named} is in the tables, but not in the journal.")
            if _digest(now, image.columns) != image.digest:
                then = self.row_in(image, model, row.pk)
                column = next(name for name in image.columns if now.get(name) != then[name])
                raise Difference(f"{named} has {column} {now.get(column)}; the journal says {then[column]}.")
            self.findings.rows += 1
        for pk, image in images.items():
            uid = self.row_in(image, model, pk).get("uid", pk)
            raise Difference(f"The {kind} {uid} is in the journal, but not in the tables.")

    def row_in(self, image: _Image, model: type[Model], pk: Any) -> dict[str, Any]:
        changes = JournalEntry.objects.get(pk=image.entry).changes
        return next(
            each["row"] for each in changes if (each["model"], each["pk"]) == (model._meta.label_lower, pk)
        )


def _check_event_numbers() -> None:
    totals = Event.objects.values_list("user__username").annotate(Count("pk"), Max("seq"))
    stored = {name: (count, last) for name, count, last in totals}
    counted = {
        name: (last, last) for name, last in EventCounter.objects.values_list("user__username", "last")
    }
    for name in sorted(stored.keys() | counted.keys()):
        if stored.get(name) != counted.get(name):
            raise Difference(f"{name}'s events have a gap in their numbers.")
