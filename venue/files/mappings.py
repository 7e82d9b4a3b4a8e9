"""G22: remembers which column is which, for the next file with the same header."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence

from venue.files.models import ColumnMapping
from venue.members.models import User


def digest(headers: Sequence[str]) -> str:
    return hashlib.sha256("\t".join(headers).casefold().encode(errors="replace")).hexdigest()


class Mappings:
    """Those for one kind of file. Staff share theirs, and a trader's are nobody else's (G12)."""

    def __init__(self, what: str, trader: User | None = None) -> None:
        self.owner = f"{what} {trader.pk}" if trader else what

    def recall(self, rows: Iterable[Sequence[str]]) -> tuple[Sequence[str], dict[str, str]] | None:
        """The first of these rows that is a remembered header, and what was said of its columns."""
        digests = {digest(texts): texts for texts in rows}
        kept = ColumnMapping.objects.filter(owner=self.owner, header_digest__in=digests)
        found = dict(kept.values_list("header_digest", "columns"))
        return next(((texts, found[each]) for each, texts in digests.items() if each in found), None)

    def keep(self, headers: Sequence[str], columns: Mapping[str, str]) -> None:
        ColumnMapping.objects.update_or_create(
            owner=self.owner, header_digest=digest(headers), defaults={"columns": dict(columns)}
        )
