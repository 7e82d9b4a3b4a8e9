"""Finds the table in a grid: its header, under any titles, and its rows, above any notes."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from itertools import islice
from typing import Literal, TypeVar

from venue.api.fields import quoted
from venue.files import cells
from venue.files.cells import Ambiguous, BadCell, Dates, Numbers
from venue.files.grids import MAX_COLUMNS, MAX_ROWS, Grid, Line, Number, grids, too_large, unreadable
from venue.files.report import Report
from venue.money import MAX_QUANTITY, price_fault
from venue.refusals import Invalid

T = TypeVar("T")

HEADER_WITHIN_ROWS = 50
_FILLER = frozenset({"order", "total", "security", "instrument", "code", "number", "no", "in", "per", "100"})
_FILLER |= {"usd", "cad", "local", "units", "value", "id", "of", "the", "date"}
_SCALED = re.compile(r"000|\b(k|m|mm|mn|thousands?|millions?)\b", re.IGNORECASE)
_TOTAL = re.compile(r"(grand |sub-?)?totals?:?", re.IGNORECASE)
_ROW_LIKE = re.compile(r"\S+[;\t|]\S|[A-Z0-9.]+ \w+ [0-9]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


@dataclass(frozen=True)
class Column:
    """Something that a file can hold, and the headers that it goes by, likeliest first."""

    headers: Sequence[str]
    holds: Literal["text", "number", "date"] = "text"


IDENTIFIERS = {
    "symbol": Column(
        ["symbol", "ticker", "ticker symbol", "stock symbol", "sym", "identifier", "security id"]
    ),
    "cusip": Column(["cusip"]),
    "isin": Column(["isin"]),
}


class Row:
    def __init__(self, table: "Table", line: int, cells: list[str]) -> None:
        self.table, self.line, self.cells = table, line, cells

    def text(self, name: str) -> str | None:
        position = self.table.positions.get(name)
        cell = self.cells[position] if position is not None and position < len(self.cells) else ""
        return None if cell.lower() in cells.EMPTY else cell

    def read(self, name: str, reader: Callable[[str], T]) -> T | None:
        text = self.text(name)
        try:
            return None if text is None else reader(text)
        except BadCell as fault:
            raise BadCell(f"{self.table.header(name)} {quoted(text)} {fault}.") from fault
        except Ambiguous as doubt:
            detail = f"Line {self.line}: {self.table.header(name)} {quoted(text)} {doubt}."
            field = "date_order" if self.table.columns[name].holds == "date" else "decimal_mark"
            raise Invalid("ambiguous_file", detail, field=field) from doubt

    def price(self, name: str) -> Decimal | None:
        def price(text: str) -> Decimal:
            value = self.table.numbers.decimal(text)
            if fault := price_fault(value):
                raise BadCell(fault)
            return value

        return self.read(name, price)

    def quantity(self, name: str, *, least: int = 1) -> int | None:
        def quantity(text: str) -> int:
            value = self.table.numbers.whole(text)
            if not least <= value <= MAX_QUANTITY:
                raise BadCell(f"must be from {least} to {MAX_QUANTITY:,}")
            return value

        return self.read(name, quantity)

    def date(self, name: str) -> date | None:
        return self.read(name, self.table.dates.read)

    @property
    def label(self) -> str:
        """What a person would call this row."""
        names = (self.text(name) for name in ("symbol", "name", "cusip", "isin"))
        return quoted(next(filter(None, names), next(filter(None, self.cells))))


class Table:
    """A file's rows, by what their columns hold. A table has at least one identifier column."""

    def __init__(
        self,
        content: bytes,
        columns: Mapping[str, Column],
        report: Report,
        *,
        decimal_mark: str | None = None,
        date_order: str | None = None,
    ) -> None:
        self.columns, self.report = {**IDENTIFIERS, **columns}, report
        grid, self.header_line, self.headers = self._find_header(grids(content))
        self.positions = self._positions(self.headers)
        self._check_headers()
        self.rows = self._body(grid)
        self.numbers = Numbers.of(self._all("number"), semicolons=grid.separator == ";")
        self.dates = Dates(date_order == "day_first") if date_order else Dates.of(self._all("date"))
        if decimal_mark:
            self.numbers = Numbers("." if decimal_mark == "point" else ",", chosen=True)
        if grid.guessed_encoding and not all(text.isascii() for text in self._all("text")):
            report.warn(self.header_line, "The file is not UTF-8, so it was read as Windows-1252.")
        report.columns = {name: self.header(name) for name in self.positions}
        report.ignored = [
            text for at, text in enumerate(self.headers) if text and at not in self.positions.values()
        ]

        self._warn_of_misspellings()

    def header(self, name: str) -> str:
        return self.headers[self.positions[name]]

    def each(self, read: Callable[[Row], T]) -> Iterator[tuple[Row, T]]:
        """What `read` makes of each row. A row that it cannot read is reported, and the others go on."""
        for row in self.rows:
            try:
                if len(row.cells) > len(self.headers):
                    raise BadCell(
                        "It has more cells than the header; a separator inside a cell needs quotes."
                    )
                if any("\n" in (row.text(name) or "") for name in self.positions):
                    raise BadCell("A cell runs over several lines; a quote may be unpaired.")
                if row is self.rows[-1] and _TOTAL.fullmatch(next(filter(None, row.cells))):
                    raise BadCell("It is a total.")
                value = read(row)
            except BadCell as fault:
                self.skip(row, str(fault))
            else:
                yield row, value

    def skip(self, row: Row, reason: str) -> None:
        self.report.skip(row.line, f"{row.label}: {reason}")

    def _all(self, holding: str) -> Iterator[str]:
        names = [name for name in self.positions if self.columns[name].holds == holding]
        return (text for row in self.rows for name in names if (text := row.text(name)))

    def _find_header(self, candidates: list[Grid]) -> tuple[Grid, int, list[str]]:
        best, most = None, 0
        for grid in candidates:
            with suppress(Invalid):  # Split at the wrong separator, a file may well not parse.
                for line, texts in islice(_filled(grid), HEADER_WITHIN_ROWS):
                    found = self._positions(texts[:MAX_COLUMNS])
                    if found.keys() & IDENTIFIERS and len(found) > most:
                        best, most = (grid, line, texts), len(found)
        if best is None:
            raise unreadable("No header row was found. Name a column Symbol, Ticker, CUSIP or ISIN.")
        return best

    def _positions(self, headers: list[str]) -> dict[str, int]:
        """Exact headers take their columns first; then those that only add a unit or a filler word."""
        positions: dict[str, int] = {}
        words = [re.findall(r"[a-z0-9]+", _spaced(header[:80])) for header in headers]
        exact = [" ".join(parts) for parts in words]
        loose = [" ".join(word for word in parts if word not in _FILLER) for parts in words]
        for spellings in (exact, loose):
            for name, column in self.columns.items():
                matches = (
                    at for header in column.headers for at, text in enumerate(spellings) if text == header
                )
                free = next((at for at in matches if at not in positions.values()), None)
                if name not in positions and free is not None:
                    positions[name] = free
        return positions

    def _check_headers(self) -> None:
        for name in self.positions:
            header = self.header(name)
            where = f"Line {self.header_line}: the column {quoted(header)}"
            if [text.lower() for text in self.headers].count(header.lower()) > 1:
                raise unreadable(f"{where} appears twice. Remove or rename one.")
            if self.columns[name].holds == "number" and _SCALED.search(header):
                raise unreadable(f"{where} is in thousands or millions. Write its numbers out in full.")

    def _warn_of_misspellings(self) -> None:
        lacking = [self.columns[name].headers[0] for name in self.columns if name not in self.positions]
        for header in self.report.ignored:
            for meant in get_close_matches(header.lower(), lacking, n=1, cutoff=0.8):
                self.report.warn(
                    self.header_line, f"The column {quoted(header)} was not read. Is it '{meant}'?"
                )

    def _body(self, grid: Grid) -> list[Row]:
        rows: list[Row] = []
        for line, texts in _filled(grid):
            if len(rows) > MAX_ROWS:
                raise too_large()
            if line > self.header_line and texts != self.headers:
                rows.append(Row(self, line, texts))
        while rows and self._is_note(rows[-1]):
            rows.pop()
        if len(rows) > MAX_ROWS:
            raise too_large()
        return rows

    @staticmethod
    def _is_note(row: Row) -> bool:
        """A sentence in the first cell, with nothing beside it: not a row typed with the wrong separator."""
        text = row.cells[0]
        return len(row.cells) == 1 and len(re.findall(r"[^\W\d]{2,}", text)) > 2 and not _ROW_LIKE.match(text)


def _spaced(header: str) -> str:
    """'PlacedAway (shares)' as 'placed away'."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|\(.*?\)|\[.*?\]", " ", header).lower()


def _filled(grid: Grid) -> Iterator[Line]:
    """The rows that hold anything, trimmed, and without trailing separators."""
    for line, texts in grid.lines():
        if line > 10 * MAX_ROWS:
            raise too_large()
        texts = [text if isinstance(text, Number) else _trimmed(text) for text in texts]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            yield line, texts


def _trimmed(text: str) -> str:
    if not text.isascii():
        text = text.translate(_INVISIBLE).replace("\xa0", " ")
    text = text.strip()
    return (
        text[2:-1] if text.startswith('="') and text.endswith('"') else text
    )  # ="0378" keeps a leading zero.
