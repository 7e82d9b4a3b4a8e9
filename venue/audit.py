"""Checks the journal's hash chains, replays it, and compares the result with the tables."""

import hashlib
import json
import zlib
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import compress
from typing import Any, NamedTuple

from django.apps import apps
from django.db.models import Model
from more_itertools import chunked, ilen, map_reduce

from venue.core import journal, storage
from venue.core.models import VENUE_CHAIN, Chain, JournalEntry, Seal, SealedImages
from venue.database.prepared import fetch
from venue.instruments.models import Instrument

PACKAGES = ("trading", "invitations", "venue")
UNJOURNALLED_COLUMNS = frozenset({"last_login"})
IMAGES_PER_PART = 50_000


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
    sealed_before: date | None = None  # Where it started, if that was a seal.


def verify(
    earlier: Mapping[str, Head] | None = None, *, from_seal: bool = False, archived: Container[str] = ()
) -> Findings:
    """On one snapshot, so a running venue can be checked.

    Whoever can rewrite the whole database can rewrite the chains too. `earlier` heads, kept elsewhere,
    catch that: each must still be on its chain, or among the hashes that were found to be `archived`.

    It starts at the last seal whose days have been dropped, if there is one; or `from_seal`, at the latest.
    """
    with storage.snapshot():
        seals = Seal.objects.all() if from_seal else Seal.objects.filter(dropped=True)
        audit = _Audit(seal := seals.order_by("pk").last())
        audit.findings.entries = ilen(audit.entries())
        audit.check_heads(earlier or {}, archived)
        filled = _with_rows(models := list(journalled_models()))
        for model in models:
            if model in filled or audit.images[model._meta.label_lower]:
                audit.compare(model)
        _check_event_numbers(seal.last_events if seal else {})
        return audit.findings


def journalled_models() -> Iterator[type[Model]]:
    for package in PACKAGES:
        yield from (each for each in apps.get_app_config(package).get_models() if _is_journalled(each))


def _with_rows(models: list[type[Model]]) -> set[type[Model]]:
    """In one statement, since most of a small venue's tables are empty."""
    (found,) = fetch("SELECT " + ", ".join(f"EXISTS (SELECT FROM {each._meta.db_table})" for each in models))
    return set(compress(models, found))


def _is_journalled(model: type[Model]) -> bool:
    return getattr(model, "journalled", True)


def _digest(row: Mapping[str, Any], columns: Iterable[str]) -> bytes:
    return hashlib.sha256(journal.canonical([row.get(name) for name in columns]).encode()).digest()


def digest_of_images(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


class Chains:
    """Follows each chain, from its start or from a seal."""

    def __init__(self, seal: Seal | None) -> None:
        self.symbols = {VENUE_CHAIN: "(venue)", **dict(Instrument.objects.values_list("pk", "symbol"))}
        self.heads = {int(chain): Head(*head) for chain, head in seal.heads.items()} if seal else {}

    def name(self, chain: int) -> str:
        return self.symbols.get(chain, f"chain {chain}")

    def follow(self, entry: JournalEntry) -> None:
        before = self.heads.get(entry.chain, Head())
        if entry.seq != before.seq + 1:
            raise Difference(f"Entry {before.seq + 1} of {self.name(entry.chain)}'s journal is missing.")
        if entry.hash != journal.hash_of(entry, before.hash):
            raise Difference(f"Entry {entry.seq} of {self.name(entry.chain)}'s journal has been altered.")
        self.heads[entry.chain] = Head(entry.seq, entry.hash)


class Replay(Chains):
    """Also keeps the last image of each row."""

    def __init__(self, seal: Seal | None) -> None:
        super().__init__(seal)
        self.seal = seal
        self.images: dict[str, dict[Any, _Image]] = defaultdict(dict)
        if seal:
            self._unpack_images(seal)

    def entries(self, *, until: int | None = None) -> Iterator[JournalEntry]:
        """Replays each, and yields it.

        Keys rise along a chain, and along any one row's changes, since both are made under a lock.
        """
        shared: dict[tuple[str, ...], tuple[str, ...]] = {}
        left_out: dict[str, frozenset[str]] = defaultdict(lambda: UNJOURNALLED_COLUMNS)
        for model in journalled_models():
            left_out[model._meta.label_lower] |= set(getattr(model, "unjournalled_columns", ()))
        entries = JournalEntry.objects.filter(pk__gt=self.seal.last_entry if self.seal else 0)
        for entry in (
            (entries if until is None else entries.filter(pk__lte=until)).order_by("pk").iterator(50)
        ):
            self.follow(entry)
            for change in entry.changes:
                rows, row = self.images[change["model"]], change["row"]
                if row is None:
                    rows.pop(change["pk"], None)
                else:
                    columns = tuple(name for name in row if name not in left_out[change["model"]])
                    columns = shared.setdefault(columns, columns)
                    rows[change["pk"]] = _Image(entry.pk, columns, _digest(row, columns))
            yield entry

    def packed_images(self) -> Iterator[bytes]:
        for label, rows in self.images.items():
            alike = map_reduce(rows.items(), lambda row: row[1].columns)
            for columns, images in alike.items():
                for some in chunked(images, IMAGES_PER_PART):
                    listed = [(pk, image.entry, image.digest.hex()) for pk, image in some]
                    yield zlib.compress(json.dumps([label, columns, listed]).encode())

    def _unpack_images(self, seal: Seal) -> None:
        parts = [bytes(each.packed) for each in SealedImages.objects.filter(seal=seal).order_by("pk")]
        if digest_of_images(parts) != seal.images_digest:
            raise Difference(f"The record of the rows that were sealed in {seal.file} has been altered.")
        for label, names, listed in (json.loads(zlib.decompress(part)) for part in parts):
            columns = tuple(names)
            self.images[label] |= {
                pk: _Image(entry, columns, bytes.fromhex(digest)) for pk, entry, digest in listed
            }


class _Audit(Replay):
    def __init__(self, seal: Seal | None) -> None:
        super().__init__(seal)
        self.findings = Findings(sealed_before=seal.before if seal else None)

    def check_heads(self, earlier: Mapping[str, Head], archived: Container[str]) -> None:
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
        sealed = {Head(*head) for head in self.seal.heads.values()} if self.seal else set()
        for name, head in earlier.items():
            # G22: undoing an import may have removed its instrument. The hash covers the chain anyway.
            within = {"chain__in": chains[name]} if chains[name] else {}
            if (
                head in sealed
                or head.hash in archived
                or JournalEntry.objects.filter(**within, **head._asdict()).exists()
            ):
                continue
            hint = (
                " If it has been dropped, give its file with --archive." if self.seal and not archived else ""
            )
            raise Difference(f"{name}'s journal no longer has the earlier head, entry {head.seq}.{hint}")

    def compare(self, model: type[Model]) -> None:
        kind, images = model._meta.verbose_name, self.images[model._meta.label_lower]
        for row in model._base_manager.order_by("pk").iterator(chunk_size=1_000):
            named, now = f"The {kind} {getattr(row, 'uid', row.pk)}", journal.image(row)
            if (image := images.pop(row.pk, None)) is None:
                raise Difference(f"{named} is in the tables, but not in the journal.")
            if _digest(now, image.columns) != image.digest:
                if not (then := self.row_in(image, model, row.pk)):
                    raise Difference(f"{named} is not as it was when its journal was sealed.")
                column = next(name for name in image.columns if now.get(name) != then[name])
                raise Difference(f"{named} has {column} {now.get(column)}; the journal says {then[column]}.")
            self.findings.rows += 1
        for pk, image in images.items():
            uid = self.row_in(image, model, pk).get("uid", pk)
            raise Difference(f"The {kind} {uid} is in the journal, but not in the tables.")

    def row_in(self, image: _Image, model: type[Model], pk: Any) -> dict[str, Any]:
        """Empty if its entry has been dropped."""
        changes = JournalEntry.objects.filter(pk=image.entry).values_list("changes", flat=True).first() or []
        wanted = model._meta.label_lower, pk
        return next((each["row"] for each in reversed(changes) if (each["model"], each["pk"]) == wanted), {})


def _check_event_numbers(sealed: Mapping[str, int]) -> None:
    """From each user's last that is sealed."""
    rows = fetch(
        """SELECT username FROM venue_user
           LEFT JOIN venue_eventcounter ON user_id = id,
           LATERAL (SELECT coalesce(($1::jsonb ->> id::text)::bigint, 0) AS start) AS sealed,
           LATERAL (
               SELECT count(*), max(seq) FROM venue_event WHERE user_id = venue_user.id AND seq > start
           ) AS stored
           WHERE (start + count, coalesce(max, start)) <> (coalesce(last, 0), coalesce(last, 0))
           ORDER BY username LIMIT 1""",
        json.dumps(sealed),
    )
    for (name,) in rows:
        raise Difference(f"{name}'s events have a gap in their numbers.")
