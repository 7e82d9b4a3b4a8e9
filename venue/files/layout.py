"""Where a file's table is: its sheet or separator, its header under any titles, and its columns."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from venue.files.grids import MAX_COLUMNS, Grid, Line, unreadable
from venue.files.headers import Column, by_marks, recognise
from venue.files.lines import filled, tidied
from venue.refusals import Invalid, quoted

HEADER_WITHIN_ROWS = 50
EXAMPLES = 3
NOT_READ = "none"
_FIGURE = re.compile(r"\$?[0-9][0-9., ]*(k|mm)?", re.IGNORECASE)
_TICKER = re.compile(r"[A-Z][A-Z0-9]{0,4}([./-][A-Z]{1,2}){0,2}( [A-Z]{2}( Equity)?)?|[A-Z0-9]{8,11}[0-9]")
_NOT_TICKERS = frozenset({"CODE", "ID", "NAME", "STOCK", "TITRE", "CUSIP", "ISIN", "SEDOL", "RIC", "WKN"})


@dataclass(frozen=True)
class KnownLayout:
    """A publisher's file that comes without a header."""

    headers: Sequence[str]
    row: re.Pattern[str]  # How its rows start, with a tab after each cell.


@dataclass(frozen=True)
class Wanted:
    """What an import looks for, and what its user has said of the file."""

    columns: Mapping[str, Column]
    keys: Mapping[str, Column]  # A table has at least one of these.
    chosen: Mapping[str, str] = field(default_factory=dict)  # A header, a number from 1, or "none".
    header_line: int | None = None  # 0: the file has no header.
    sheet: str | None = None
    layouts: Sequence[KnownLayout] = ()

    def recognised(self, texts: list[str]) -> dict[str, int]:
        """Columns chosen by number do not count, so that choosing one never moves the header."""
        spelt = {
            name: at
            for name, choice in self.chosen.items()
            for at, text in enumerate(texts)
            if text.casefold() == choice.casefold() and not choice.isdecimal()
        }
        return recognise(texts, self.columns, spelt.values()) | spelt

    def score(self, texts: list[str]) -> tuple[bool, int]:
        """How much a row looks like the header. SYM and POOL are tickers too, with figures beside them."""
        found = self.recognised(texts[:MAX_COLUMNS])
        if sum(map(bool, map(_FIGURE.fullmatch, texts[:MAX_COLUMNS]))) >= len(found):
            return False, 0
        found |= by_marks(texts[:MAX_COLUMNS], self.keys, found.values()) if found else {}
        return bool(found.keys() & self.keys.keys()), len(found)


@dataclass(frozen=True)
class _Top:
    """The first rows of one grid."""

    grid: Grid
    rows: list[Line]

    @property
    def width(self) -> int:
        """The number of cells that accounts for most of them."""
        widths = Counter(len(texts) for _, texts in self.rows)
        return max(widths, key=lambda width: (width - 1) * widths[width] ** 2, default=0)

    def is_among_tickers(self, line: int, at: int) -> bool:
        """Whether a line has a ticker in this column, as the rows around it do. ADV is a ticker too."""
        texts = dict(self.rows)[line]
        others = [each for number, each in self.rows if number != line and len(each) > at]
        if at >= len(texts) or not _TICKER.fullmatch(texts[at]) or texts[at] in _NOT_TICKERS:
            return False
        heads_figures = any(
            text and not _FIGURE.fullmatch(text) and _FIGURE.fullmatch(below)
            for each in others
            for text, below in zip(texts, each, strict=False)
        )
        return not heads_figures and 2 * sum(bool(_TICKER.fullmatch(each[at])) for each in others) >= len(
            others
        )

    @property
    def regularity(self) -> tuple[int, bool]:
        """Decimal commas can split every row alike too, so commas lose a tie."""
        alike = sum(len(texts) > 1 and len(texts) == self.width for _, texts in self.rows)
        return alike, alike > 0 and self.grid.separator != ","


class Layout:
    def __init__(self, candidates: list[Grid], wanted: Wanted) -> None:
        self.wanted = wanted
        self.sheets = [grid.sheet for grid in candidates if grid.sheet]
        tops = list(_tops(self._on_sheet(candidates)))
        self.first_rows = [(top.grid, line, texts) for top in tops for line, texts in top.rows]
        scored = [
            (wanted.score(texts), top, line, texts)
            for top in tops
            for line, texts in top.rows
            if wanted.header_line in (None, line)
        ]
        # A lone cell that is no key is more likely a title than a header.
        scored = [each for each in scored if each[0][0] or (each[0][1] and len(each[3]) > 1)]
        if wanted.header_line is None:
            scored = [each for each in scored if each[0][1] > 1 or not self._is_a_row(*each[1:])]
        self.guessed = not scored and wanted.header_line is None
        if scored:
            _, top, self.header_line, self.headers = max(scored, key=lambda each: each[0])
        else:
            top = max(tops, key=lambda top: top.regularity)
            self.header_line, self.headers = self._unrecognised(top)
        self.grid, self.top = top.grid, top.rows
        self.other_tables = list(
            dict.fromkeys(each.grid.sheet for (keyed, _), each, *_ in scored if keyed and each is not top)
        )
        if len(self.headers) > MAX_COLUMNS:
            raise unreadable(f"A table can have at most {MAX_COLUMNS} columns.")
        self.positions: dict[str, int] = {}
        self.marked: dict[str, int] = {}

    def _is_a_row(self, top: _Top, line: int, texts: list[str]) -> bool:
        """For a line with just one word that could be a header. At the very top, SYM is taken for one."""
        name, at = next(iter(self.wanted.recognised(texts[:MAX_COLUMNS]).items()))
        is_key = name in self.wanted.keys
        above = [
            each
            for number, each in top.rows
            if number < line and _TICKER.fullmatch("".join(each[at : at + 1]))
        ]
        spelt = any(choice.casefold() == texts[at].casefold() for choice in self.wanted.chosen.values())
        return (
            "symbol" in self.wanted.keys
            and not spelt
            and (bool(above) or not is_key)
            and top.is_among_tickers(line, at)
        )

    def _on_sheet(self, candidates: list[Grid]) -> list[Grid]:
        if self.wanted.sheet is None:
            return candidates
        if named := [grid for grid in candidates if grid.sheet.casefold() == self.wanted.sheet.casefold()]:
            return named
        sheets = ", ".join(map(quoted, self.sheets)) or "none, since it is not a workbook"
        detail = f"No sheet is named {quoted(self.wanted.sheet)}. Its sheets are: {sheets}."
        raise Invalid("invalid", detail, field="sheet")

    def _unrecognised(self, top: _Top) -> Line:
        """The first full row, if it holds only words. Otherwise the table has no header."""
        given = self.wanted.header_line
        if given:
            if given not in dict(top.rows):
                detail = f"Line {given} is empty, or is not among the first {HEADER_WITHIN_ROWS} rows."
                raise Invalid("invalid", detail, field="header_line")
            return given, dict(top.rows)[given]
        line, texts = next(row for row in top.rows if len(row[1]) >= top.width)
        for known in self.wanted.layouts:
            if known.row.match("\t".join(texts)):
                return 0, list(known.headers)
        symbols = self.wanted.chosen.get("symbol", "1")
        listed = (
            "symbol" in self.wanted.keys
            and symbols.isdecimal()
            and top.is_among_tickers(line, int(symbols) - 1)
        )
        if given is None and not listed and not any(map(_FIGURE.fullmatch, texts)):
            return line, texts
        return 0, [""] * max(len(texts) for _, texts in top.rows)

    def place(self) -> None:
        """What the user says comes first, and the headers settle the rest."""
        said = {name: self._position(name, choice) for name, choice in self.wanted.chosen.items()}
        chosen = {name: at for name, at in said.items() if at is not None}
        others = {name: column for name, column in self.wanted.columns.items() if name not in said}
        self.positions = chosen | recognise(self.headers, others, chosen.values())
        settled = {*self.positions, *(self.wanted.keys if self.positions.keys() & self.wanted.keys else ())}
        lacking = {name: column for name, column in others.items() if name not in settled}
        self.marked = by_marks(self.headers, lacking, self.positions.values())
        self.positions |= self.marked
        if self.headers == [""] and not said and "symbol" in others and self._holds_tickers:
            self.positions["symbol"] = 0
        for name, at in chosen.items():
            if list(chosen.values()).count(at) > 1:
                detail = f"Column {at + 1} was chosen for two things. It can hold only one."
                raise Invalid("invalid", detail, field=f"{name}_column")

    @property
    def _holds_tickers(self) -> bool:
        return all(_TICKER.fullmatch(texts[0]) for _, texts in self.top)

    def _position(self, name: str, choice: str) -> int | None:
        if choice.lower() == NOT_READ:
            return None
        if choice.isdecimal():
            found = [int(choice) - 1] if 0 < int(choice) <= self.width else []
        else:
            found = [at for at, text in enumerate(self.headers) if text.casefold() == choice.casefold()]
        if len(found) != 1:
            detail = f"{'More than one' if found else 'No'} column is {quoted(choice)}. "
            detail += f"Give its header, or its number from 1 to {self.width}."
            raise Invalid("invalid", detail, field=f"{name}_column")
        self.headers = self.headers + [""] * (found[0] + 1 - len(self.headers))
        return found[0]

    @property
    def below(self) -> list[list[str]]:
        return [texts for line, texts in self.top if line > self.header_line]

    @property
    def width(self) -> int:
        """The last columns may have no header."""
        return min(MAX_COLUMNS, max(map(len, [self.headers, *self.below])))

    def header(self, at: int) -> str:
        return "".join(self.headers[at : at + 1]) or f"Column {at + 1}"

    def as_dict(self) -> dict[str, Any]:
        """All that a user needs to say which column is which."""
        names, below = {at: name for name, at in self.positions.items()}, self.below
        return {
            "sheet": self.grid.sheet or None,
            "sheets": self.sheets,
            "header_line": self.header_line,
            "columns": [
                {
                    "number": at + 1,
                    "header": "".join(self.headers[at : at + 1])[:80],
                    "field": names.get(at),
                    "examples": ["".join(texts[at : at + 1])[:80] for texts in below[:EXAMPLES]],
                }
                for at in range(self.width)
            ],
            "labels": {name: column.label for name, column in self.wanted.columns.items()},
        }


def _tops(candidates: list[Grid]) -> Iterator[_Top]:
    faults: list[Invalid] = []
    found = False
    for grid in candidates:
        rows: list[Line] = []
        try:
            for line, texts in islice(filled(grid), HEADER_WITHIN_ROWS):
                if texts := tidied(texts):
                    rows.append((line, texts))
        except Invalid as fault:  # Split at the wrong separator, a file may well not parse.
            faults.append(fault)
        if rows:
            found = True
            yield _Top(grid, rows)
    if not found:
        raise faults[0] if faults else unreadable("The file is empty.")
