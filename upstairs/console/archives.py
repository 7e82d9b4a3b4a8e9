"""A ZIP file with a manifest, the journal's entries with their hashes, and the means to check both."""

import csv
import hashlib
import io
import json
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from importlib.metadata import version
from importlib.resources import files
from typing import IO, Any

from django.db.models import OuterRef, QuerySet, Subquery

from upstairs.console.verify_archive import HASHED
from venue.core.journal import canonical, plain
from venue.core.models import JournalEntry, Seal
from venue.files.export import cell

README = """\
This archive was exported from an Upstairs trading venue. manifest.json says what was asked for, by whom
and when, and lists each file with its SHA-256.

journal.jsonl has entries of the venue's append-only journal, one to a line. Each instrument has a chain of
entries, numbered by "seq". An entry's "hash" is the SHA-256 of its "previous" (the hash of the entry before
it) followed by the JSON list of these fields, with sorted keys, no spaces and only ASCII:

    {fields}

To check every file and every hash:

    python3 verify.py THIS-ARCHIVE.zip

That shows that the archive is whole and agrees with itself. To show that it is also what the venue recorded
at the time, compare its hashes with any that you had beforehand: see the top of verify.py.
"""


def with_previous_hashes(entries: QuerySet[JournalEntry]) -> QuerySet[Any]:
    before = JournalEntry.objects.filter(chain=OuterRef("chain"), seq=OuterRef("seq") - 1)
    return entries.annotate(previous=Subquery(before.values("hash")))


def last_dropped() -> Seal | None:
    """The journal's entries before this seal are only in the operator's archives."""
    return Seal.objects.filter(dropped=True).order_by("-pk").first()


class Archive:
    def __init__(self, file: IO[bytes]) -> None:
        self.zip = zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED)
        self.files: dict[str, dict[str, Any]] = {}

    def add(self, name: str, pieces: Iterable[str], *, rows_after: int | None = None) -> None:
        """With `rows_after`, the pieces after so many are counted as the file's rows."""
        digest, size, count = hashlib.sha256(), 0, 0
        with self.zip.open(name, "w", force_zip64=True) as member:
            for piece in map(str.encode, pieces):
                member.write(piece)
                digest.update(piece)
                size, count = size + len(piece), count + 1
        rows = {} if rows_after is None else {"rows": count - rows_after}
        self.files[name] = {"sha256": digest.hexdigest(), "bytes": size, **rows}

    def add_json(self, name: str, value: Any) -> None:
        self.add(name, [json.dumps(plain(value), indent=2)])

    def add_table(self, name: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        def lines() -> Iterator[str]:
            yield "\ufeff" + _csv_line(columns)
            yield from map(_csv_line, rows)

        self.add(name, lines(), rows_after=1)

    def add_journal(self, entries: Iterable[Any]) -> None:
        """They come from `with_previous_hashes`, and in order along each chain."""
        sealed = last_dropped()
        heads = sealed.heads if sealed else {}

        def line(entry: Any) -> str:
            previous = entry.previous or heads.get(str(entry.chain), (0, ""))[1]
            content = {name: getattr(entry, name) for name in (*HASHED, "hash", "symbol")}
            return canonical(content | {"previous": previous}) + "\n"

        self.add("journal.jsonl", map(line, entries), rows_after=0)

    def finish(self, about: dict[str, Any], by: object, at: datetime) -> str:
        """Returns the manifest's hash, which stands for all that is in the archive."""
        self.add("README.txt", [README.format(fields=", ".join(HASHED))])
        self.add("verify.py", [files("upstairs.console").joinpath("verify_archive.py").read_text()])
        made = {"exported_by": by, "exported_at": at, "version": version("upstairs")}
        if sealed := last_dropped():
            made["journal_is_archived_before"] = sealed.before
        manifest = json.dumps(plain({**about, **made, "files": self.files}), indent=2).encode()
        self.zip.writestr("manifest.json", manifest)
        self.zip.close()
        return hashlib.sha256(manifest).hexdigest()


def _csv_line(row: Sequence[Any]) -> str:
    csv.writer(text := io.StringIO()).writerow(map(cell, row))
    return text.getvalue()
