"""A file's rows, by what their columns hold."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from venue.files import cells
from venue.files.cells import BadCell, Dates, Numbers
from venue.files.grids import MAX_ROWS, Line, grids, too_large, unreadable
from venue.files.headers import IDENTIFIERS, Column, recognise, wording
from venue.files.layout import HEADER_WITHIN_ROWS, KnownLayout, Layout, Wanted
from venue.files.lines import filled, is_note, tidied
from venue.files.report import Report
from venue.files.row import Row
from venue.refusals import Invalid, quoted

if TYPE_CHECKING:
    from venue.files.mappings import Mappings

T = TypeVar("T")

SAMPLED_ROWS = 1_000

_SCALED = re.compile(r"000|\b(k|m|mm|mn|mio|bn|(hundred|thousand|million|billion)s?)\b", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"\b(lots|cents|pence|32nds|bps?|yield|spread)\b|¢", re.IGNORECASE)
_TOTAL = re.compile(r"(grand |sub-?)?totals?:?", re.IGNORECASE)
_TRAILER = re.compile(
    r"file creat|end of (file|report|data|list)|(total|number of) (records|rows)"
    r"|(record|row) count|(eof|trailer)$",
    re.IGNORECASE,
)
_SECRET = re.compile(r"pass ?(word|wd|phrase|code)|\b(pass|pwd?|secret|api key)\b")
_GROUP = re.compile(r"[0-9]{3}(\.[0-9]+)?")


class Table:
    """It has at least one of the `keys`. `quantity_column="Montant"` or `"3"` says which column is which.

    `settle` may look at the cells, and then `ignore` a column or `read_as` another.
    """

    def __init__(
        self,
        content: bytes,
        columns: Mapping[str, Column],
        report: Report,
        *,
        keys: Mapping[str, Column] = IDENTIFIERS,
        decimal_mark: str | None = None,
        date_order: str | None = None,
        header_line: int | None = None,
        sheet: str | None = None,
        mappings: "Mappings | None" = None,
        layouts: Sequence[KnownLayout] = (),
        settle: Callable[["Table"], None] | None = None,
        **said: Any,
    ) -> None:
        self.columns, self.report = {**keys, **columns}, report
        self.chosen = {name.removesuffix("_column"): choice for name, choice in said.items() if choice}
        for name in self.chosen.keys() - self.columns.keys():
            detail = f"No column can hold {quoted(name)}. Choose from: {', '.join(self.columns)}."
            raise Invalid("unknown_field", detail, field=f"{name}_column")
        report.progress.tell("reading", 0)
        self.mappings, self._said = mappings, bool(self.chosen)
        self._alternatives: dict[str, list[int]] = {}
        self.scales: dict[str, int] = {}  # What a known layout's numbers are multiplied by.
        wanted = Wanted(self.columns, keys, self.chosen, header_line, sheet, layouts)
        layout = Layout(grids(content), wanted)
        self.layout = layout = mappings.applied_to(layout) if mappings else layout
        if layout.wanted.chosen != self.chosen:
            self.chosen = dict(layout.wanted.chosen)
            report.note("The columns were read as they were last chosen for a file with this header.")
        self._refuse_secrets()
        report.layout = layout
        layout.place()
        self.header_line, self.positions = layout.header_line, layout.positions
        self._check_headers(keys)
        self.rows = self._body()
        self._figures: dict[int, bool] = {}
        self.dates = Dates(date_order == "day_first") if date_order else Dates.of(self._all("date"))
        self.numbers = (
            Numbers("." if decimal_mark == "point" else ",", chosen=True)
            if decimal_mark
            else Numbers.of(self._all("number"), semicolons=layout.grid.separator == ";")
        )
        if settle:
            settle(self)
        self._check_rivals()
        self._report_columns()
        for warning in self._doubts():
            report.warn(self.header_line or 1, warning)

    def remember_columns(self) -> None:
        """G22: once the file has been imported, keep what its user said of its columns."""
        if self.mappings and self._said and self.report.rows and not self.report.dry_run:
            self.mappings.keep(self.layout)

    def inferred(self, name: str) -> bool:
        """Whether the field has a column by its header alone, and not by the user's word."""
        return name in self.positions and name not in self.chosen

    def has_header(self, *wordings: str) -> bool:
        return not self._wordings.isdisjoint(wordings)

    @cached_property
    def _wordings(self) -> set[str]:
        return {wording(header).exact for header in self.headers}

    def alternatives(self, name: str) -> list[int]:
        """The unread columns whose headers would do for a field that the user has not placed."""
        if name not in self._alternatives:
            self._alternatives[name] = [
                at
                for at, header in enumerate(self.headers)
                if name not in self.chosen
                and at not in self.positions.values()
                and recognise([header], {name: self.columns[name]})
            ]
        return self._alternatives[name] if name in self.positions else []

    def ignore(self, name: str) -> None:
        """Leave a column unread, since its cells show that its header means something else."""
        at, others = self.positions[name], self.alternatives(name)
        del self.positions[name]
        self._alternatives[name] = others[1:]
        if others and wording(self.headers[others[0]]).exact != wording(self.headers[at]).exact:
            self.positions[name] = others[0]

    def read_as(self, name: str, wordings: Sequence[str], *, instead_of: Sequence[str] = ()) -> None:
        """Give a field the first unread column with one of these headers, if it has none or a worse one."""
        if name in self.chosen or (
            name in self.positions and wording(self.header(name)).exact not in instead_of
        ):
            return
        for at, header in enumerate(self.headers):
            if at not in self.positions.values() and wording(header).exact in wordings:
                self.positions[name] = at
                return

    def read_by_cells(self, name: str, fits: Callable[[frozenset[str], set[str]], bool]) -> None:
        """Give a field with no column the one unread column whose header's words and cells fit it."""
        if name in self.positions or name in self.chosen:
            return
        unread = (at for at in range(len(self.headers)) if at not in self.positions.values())
        filled = {at: {row.cell(at) for row in self.rows[:SAMPLED_ROWS]} - cells.EMPTY for at in unread}
        found = [at for at, texts in filled.items() if texts and fits(wording(self.headers[at]).words, texts)]
        if len(found) == 1:
            self.positions[name] = self.layout.marked[name] = found[0]

    def _report_columns(self) -> None:
        self.report.columns = {name: self.header(name) for name in self.positions}
        self.report.ignored = [
            text for at, text in enumerate(self.headers) if text and at not in self.positions.values()
        ]

    def header(self, name: str) -> str:
        return self.layout.header(self.positions[name])

    def each(self, read: Callable[[Row], T]) -> Iterator[tuple[Row, T]]:
        """What `read` makes of each row. A row that it cannot read is reported, and the others go on."""
        for row in self.report.progress.through("checking", self.rows):
            try:
                self._check_shape(row)
                value = read(row)
            except BadCell as fault:
                self.skip(row, str(fault))
            else:
                yield row, value

    def skip(self, row: Row, reason: str) -> None:
        self.report.skip(row.line, f"{row.label}: {reason}")

    def splits(self, row: Row, at: int) -> bool:
        """Whether an unquoted 25,000 has spilt its 000 into a column where no such figure belongs."""
        if not self._could_split(row, at):
            return False
        if at not in self._figures:
            self._figures[at] = any(
                self.positions[name] == at + 1 for name in self._holding("number")
            ) or any(
                each.cell(at + 1)[:1].isdigit() and not self._could_split(each, at) for each in self.rows
            )
        return row.cell(at + 1).startswith("0") or not self._figures[at]

    def _could_split(self, row: Row, at: int) -> bool:
        head = row.cell(at)
        starts = len(head) <= 3 and head.isdigit() and not head.startswith("0")
        return starts and self.layout.grid.separator == "," and bool(_GROUP.fullmatch(row.cell(at + 1)))

    def _check_shape(self, row: Row) -> None:
        if separator := self.layout.grid.separator:  # A workbook's cells cannot slip.
            if len(row.cells) > len(self.headers):
                raise BadCell("It has more cells than the header; a separator inside a cell needs quotes.")
            for cell in row.cells:
                if "\n" in cell and cell.count(separator) >= len(self.headers) - 1:
                    raise BadCell("A cell runs over several lines; a quote may be unpaired.")
        first = next(filter(None, row.cells))
        # Before the last row, TOTAL may be a ticker.
        if _TOTAL.fullmatch(first) and (row is self.rows[-1] or first != "TOTAL"):
            raise BadCell("It is a total.")
        if _TRAILER.match(first):
            raise BadCell("It is a footer.")

    def _holding(self, holds: str) -> list[str]:
        return [name for name in self.positions if self.columns[name].holds == holds]

    def _all(self, holds: str) -> Iterator[str]:
        names = self._holding(holds)
        return (text for row in self.rows for name in names if (text := row.text(name)))

    def _refuse_secrets(self) -> None:
        for header in self.headers:
            if _SECRET.fullmatch(wording(header).loose) or wording(header).words & {"password", "passwords"}:
                detail = f"Line {self.layout.header_line}: the column {quoted(header)} holds secrets."
                raise Invalid("password_in_file", f"{detail} No file may: remove the column.")

    @property
    def headers(self) -> list[str]:
        return self.layout.headers

    def _check_headers(self, keys: Mapping[str, Column]) -> None:
        if not self.positions.keys() & keys.keys():
            names = " or ".join(column.label for column in keys.values())
            raise unreadable(f"No header row was found with {names} in it. Say which column is which.")
        for name in self.positions:
            header = self.header(name)
            where = f"Line {self.header_line}: the column {quoted(header)}"
            if name not in self.chosen and [text.lower() for text in self.headers].count(header.lower()) > 1:
                raise Invalid(
                    "unreadable_file", f"{where} appears twice. Say which to read.", field=f"{name}_column"
                )
            if self.columns[name].holds != "number":
                continue
            if _SCALED.search(spaced := header.replace("_", " ")):
                raise unreadable(f"{where} is in thousands or millions. Write its numbers out in full.")
            if unit := _OTHER_UNIT.search(spaced):
                raise unreadable(f"{where} is in {unit[0]}. Write sizes and prices out in full.")

    @cached_property
    def _rivals(self) -> list[tuple[str, str]]:
        """Unread columns whose headers would do as well as one that is read, and whose figures differ."""
        return [
            (name, header)
            for name in self._holding("number")
            for at, header in enumerate(self.headers)
            if name not in self.chosen
            and at not in self.positions.values()
            and recognise([header], {name: self.columns[name]})
            and any(row.cell(at) != row.cell(self.positions[name]) for row in self.rows)
        ]

    def _check_rivals(self) -> None:
        """Qty outranks Total Qty, but nothing chooses between Order Qty and Total Qty."""
        for name, header in self._rivals:
            ours, theirs = wording(self.header(name)), wording(header)
            known = self.columns[name].headers
            if ours.exact == theirs.exact or (ours.exact not in known and ours.loose == theirs.loose):
                detail = (
                    f"Line {self.header_line}: {quoted(self.header(name))} and {quoted(header)} could each"
                )
                detail += f" be the {self.columns[name].label.lower()}. Say which to read."
                raise Invalid("ambiguous_file", detail, field=f"{name}_column")

    def _doubts(self) -> Iterator[str]:
        layout = self.layout
        if layout.grid.guessed_encoding and not all(text.isascii() for text in self._all("text")):
            yield "The file is not UTF-8, so it was read as Windows-1252."
        if layout.grid.hides_rows:
            yield "The sheet has hidden or filtered rows, which were read too."
        if layout.grid.sheet and layout.other_tables:
            others = ", ".join(map(quoted, layout.other_tables))
            yield f"Only the sheet {quoted(layout.grid.sheet)} was read, and not {others}."
        if layout.guessed and self.header_line and all(map(str.isdecimal, self.chosen.values())):
            yield "This line was taken for the header. If it is a row, give 0 as the header line."
        for name in (name for name in layout.marked if name in self.positions):
            yield f"The column {quoted(self.header(name))} was read as {self.columns[name].label}."
        for name, header in self._rivals:
            yield f"The column {quoted(self.header(name))} was read, and not {quoted(header)}."
        lacking = {self.columns[name].headers[0]: name for name in self.columns if name not in self.positions}
        for header in self.report.ignored:
            for meant in get_close_matches(header.lower(), lacking, n=1, cutoff=0.8):
                if lacking[meant] not in self.chosen:
                    yield f"The column {quoted(header)} was not read. Is it '{meant}'?"

    def _body(self) -> list[Row]:
        lines: list[Line] = []
        for line, texts in filled(self.layout.grid):
            if len(lines) > MAX_ROWS + 2 * HEADER_WITHIN_ROWS:  # More than titles and notes could explain.
                raise too_large()
            self.report.progress.tell("reading", len(lines))
            lines.append((line, texts))
        notes = 0
        rows, header = [], [text.lower() for text in self.headers]
        for line, texts in self.report.progress.through("reading", lines):
            texts = tidied(texts)
            if not texts or line == self.header_line:
                continue
            if (lowered := [text.lower() for text in texts]) == header:
                continue
            if not self._key_headers.isdisjoint(lowered):
                self._refuse_second_table(line, texts)
            if line > self.header_line:
                rows.append(Row(self, line, texts))
        while rows and (is_note(rows[-1].cells, self.layout.grid.separator) or self._is_a_heading(rows[-1])):
            footer = rows.pop()
            if _TRAILER.match(footer.cells[0]):
                self.skip(footer, "It is a footer.")
            else:
                notes = footer.line
        if notes:
            self.report.note(f"The notes below the table, from line {notes}, were not read.")
        if len(rows) > MAX_ROWS:
            raise too_large()
        return rows

    def _is_a_heading(self, row: Row) -> bool:
        """A word such as Disclaimer, alone on its line, is no ticker."""
        alone = len(row.cells) == 1 < len(self.headers) and "symbol" in self.positions
        return alone and bool(re.fullmatch(r"[A-Z][a-z]{6,}|Notes?|Source", row.cells[0].rstrip(":")))

    @cached_property
    def _key_headers(self) -> set[str]:
        return {header for column in self.layout.wanted.keys.values() for header in column.headers}

    def _refuse_second_table(self, line: int, texts: list[str]) -> None:
        """Its rows would be read under the wrong header or, above ours, passed over as titles."""
        found = recognise(texts, self.columns)
        above = line < self.header_line
        if len(found) > max(1, len(texts) // 2) and not (above and self._is_title(line)):
            detail = f"Line {line} is the header of a second table, with other columns."
            raise unreadable(f"{detail} Import each table by itself.")

    def _is_title(self, line: int) -> bool:
        """With no rows of its own, or above a header that the user chose."""
        between = [at for at, _ in self.layout.top if line < at < self.header_line]
        return not between or self.layout.wanted.header_line is not None
