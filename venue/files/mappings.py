"""G22: remembers which column is which, for the next file with the same header."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

from venue.files.layout import NOT_READ, Layout
from venue.files.models import ColumnMapping
from venue.members.models import User


def _digest(headers: Sequence[str]) -> str:
    return hashlib.sha256(repr([text.casefold() for text in headers]).encode()).hexdigest()


class Mappings:
    """Those for one kind of file. Staff share theirs, and a trader's are nobody else's (G12)."""

    def __init__(self, what: str, trader: User | None = None) -> None:
        self.owner = f"{what} {trader.pk}" if trader else what

    def applied_to(self, layout: Layout) -> Layout:
        """With the columns that were last chosen for its header, except where others are chosen now."""
        wanted = layout.wanted
        rows = [row for row in layout.first_rows if wanted.header_line in (None, row[1])]
        places = {_digest(texts): (grid, line, texts) for grid, line, texts in reversed(rows)}
        mapping = ColumnMapping.objects.filter(owner=self.owner, header_digest__in=places).last()
        if mapping is None:
            return layout
        grid, line, headers = places[mapping.header_digest]
        taken = {choice.casefold() for choice in wanted.chosen.values()}
        kept = {
            name: choice
            for name, choice in mapping.columns.items()
            if name in wanted.columns
            and (choice == NOT_READ or not taken & {choice, headers[int(choice) - 1].casefold()})
        }
        remembered = Layout([grid], replace(wanted, chosen={**kept, **wanted.chosen}, header_line=line))
        remembered.sheets = layout.sheets
        remembered.other_tables = [sheet for sheet in layout.other_tables if sheet != grid.sheet]
        return remembered

    def keep(self, layout: Layout) -> None:
        if headers := dict(layout.top).get(layout.header_line):
            numbers = {name: layout.positions.get(name, -1) + 1 for name in layout.wanted.chosen}
            columns = {name: str(at or NOT_READ) for name, at in numbers.items() if at <= len(headers)}
            ColumnMapping.objects.update_or_create(
                owner=self.owner, header_digest=_digest(headers), defaults={"columns": columns}
            )
