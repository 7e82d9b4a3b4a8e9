from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from heapq import nsmallest
from typing import Any, Literal

from venue.files.layout import Layout
from venue.files.progress import Progress
from venue.money import price_text
from venue.refusals import Invalid

OUTCOMES = ("created", "updated", "unchanged")
ROWS_SHOWN = 100
MOST_ROWS_SHOWN = 5_000


class Unread(Invalid):
    """A refusal that shows the file's columns, so that its user can say which is which."""

    def __init__(self, refusal: Invalid, layout: Layout) -> None:
        super().__init__(refusal.code, refusal.detail, rule=refusal.rule, field=refusal.field)
        self.layout = layout.as_dict()

    def as_dict(self) -> dict[str, Any]:
        return {**super().as_dict(), "layout": self.layout}


@dataclass(frozen=True)
class Surprise:
    line: int
    symbol: str
    outcome: Literal["taken", "held", "skipped"]
    was: Mapping[str, Any]
    values: Mapping[str, Any]
    reason: str


@dataclass
class Report:
    """What an import did, or on a dry run would do."""

    dry_run: bool
    created: int = 0
    updated: int = 0
    unchanged: int = 0
    skipped: list[tuple[int, str]] = field(default_factory=list)
    warnings: list[tuple[int, str]] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    rows: list[tuple[int, str, Mapping[str, Any], Mapping[str, Any]]] = field(default_factory=list)
    layout: Layout | None = None
    progress: Progress = field(default_factory=Progress)
    surprises: list[Surprise] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def skip(self, line: int, reason: str) -> None:
        self.skipped.append((line, reason))

    def warn(self, line: int, reason: str) -> None:
        self.warnings.append((line, reason))

    def note(self, text: str) -> None:
        self.notes.append(text)

    def took(self, line: int, values: Mapping[str, Any], before: Mapping[str, Any] | None) -> None:
        """Count a row, as it was understood. `before` is what it finds there, if anything."""
        was = {name: old for name, old in (before or {}).items() if name in values and old != values[name]}
        outcome = "created" if before is None else "updated" if was else "unchanged"
        setattr(self, outcome, getattr(self, outcome) + 1)
        self.rows.append((line, outcome, values, was))

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except Invalid as refusal:
            if self.layout is None:
                raise
            raise Unread(refusal, self.layout) from refusal

    def as_dict(self, rows: int = ROWS_SHOWN) -> dict[str, Any]:
        surprising = {each.line for each in self.surprises}
        # What changes matters most, so it is the last to be left out. What surprises stands first.
        shown = nsmallest(
            rows, self.rows, key=lambda row: (row[0] not in surprising, row[1] == "unchanged", row[0])
        )
        shown.sort(key=lambda row: (row[0] not in surprising, row[0]))
        return {
            "dry_run": self.dry_run,
            "created": self.created,
            "updated": self.updated,
            "unchanged": self.unchanged,
            "surprises": [
                vars(each) | {"was": _plain(each.was), "values": _plain(each.values)}
                for each in sorted(self.surprises, key=lambda each: (each.outcome == "skipped", each.line))
            ],
            "skipped": [{"line": line, "reason": reason} for line, reason in sorted(self.skipped)],
            "warnings": [{"line": line, "reason": reason} for line, reason in sorted(self.warnings)],
            "notes": self.notes,
            "columns": self.columns,
            "ignored_columns": self.ignored,
            "layout": self.layout and self.layout.as_dict(),
            "rows": [
                {"line": line, "outcome": outcome, "values": _plain(values), "was": _plain(was)}
                for line, outcome, values, was in shown
            ],
        }


def _plain(values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: price_text(each) if isinstance(each, Decimal) else str(each) if isinstance(each, date) else each
        for name, each in values.items()
    }
