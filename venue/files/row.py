"""One row of a table, and its cells as values."""

import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, TypeVar

from venue.files import cells
from venue.files.cells import Ambiguous, BadCell
from venue.money import MAX_QUANTITY, price_fault
from venue.refusals import Invalid, quoted

if TYPE_CHECKING:
    from venue.files.table import Table

T = TypeVar("T")

_CONTROL = re.compile(r"(?:\x1b\[[0-9;]*m|[\x00-\x20\x7f-\x9f\u2028\u2029])+")


class Row:
    __slots__ = ("cells", "line", "table")

    def __init__(self, table: "Table", line: int, cells: list[str]) -> None:
        self.table, self.line, self.cells = table, line, cells

    def cell(self, at: int | None) -> str:
        return self.cells[at] if at is not None and at < len(self.cells) else ""

    def text(self, name: str) -> str | None:
        if (at := self.table.positions.get(name)) is None:
            return None
        cell = self.cell(at)
        if not cell.isprintable() and self.table.columns[name].holds == "text":
            cell = _CONTROL.sub(" ", cell).strip()
        return None if cell.lower() in cells.EMPTY else cell

    def texts(self, name: str) -> list[str]:
        """Its text, and that of any other column whose header would do for the field."""
        if name not in self.table.positions:
            return []
        others = (self.cell(at) for at in self.table.alternatives(name))
        return [text for text in (self.text(name), *others) if text and text.lower() not in cells.EMPTY]

    def read(self, name: str, reader: Callable[[str], T]) -> T | None:
        text = self.text(name) if name in self.table.positions else None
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
            if self.table.splits(self, at := self.table.positions[name]):
                raise BadCell(f"may be the start of {text},{self.cell(at + 1)}, which needs quotes")
            return value

        return self.read(name, quantity)

    def date(self, name: str) -> date | None:
        return self.read(name, self.table.dates.read)

    @property
    def label(self) -> str:
        """What a person would call this row."""
        names = (self.text(name) for name in ("symbol", "name", "cusip", "isin", "user", "member"))
        return quoted(next(filter(None, names), next(filter(None, self.cells))))
