"""From a file's bytes to rows of text, whatever saved it."""

import codecs
import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any

from venue.refusals import Invalid, TooLarge

MAX_BYTES = 20 * 2**20
MAX_ROWS = 200_000
MAX_COLUMNS = 256

Line = tuple[int, list[str]]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_END = "\x00"  # Stands after the last line. If it ends up inside a cell, a quote was never closed.


class Number(str):
    """A cell that a workbook stored as a number, so that its decimal mark is not in doubt."""


@dataclass(frozen=True)
class Grid:
    """One way to see a file as rows: a sheet of a workbook, or text split at one separator."""

    lines: Callable[[], Iterator[Line]]
    separator: str = ""
    guessed_encoding: bool = False


def unreadable(detail: str) -> Invalid:
    return Invalid("unreadable_file", detail)


def too_large() -> TooLarge:
    return TooLarge("file_too_large", "A file can be at most 20 MB, unpacked, and 200,000 rows.")


def grids(content: bytes) -> list[Grid]:
    if len(content) > MAX_BYTES:
        raise too_large()
    if content.startswith(b"PK\x03\x04"):
        return _sheets(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise unreadable("This is an old .xls or a password-protected workbook. Save it as .xlsx or CSV.")
    text, guessed = _decode(content)
    if not text.strip():
        raise unreadable("The file is empty.")
    return [Grid(partial(_split, text, separator), separator, guessed) for separator in ",;\t|"]


def _decode(content: bytes) -> tuple[str, bool]:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:200]
    if encoding is None and start.count(0) > len(start) // 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    for attempt in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = content.decode(attempt).rstrip("\x00\x1a")
        except UnicodeDecodeError:
            continue
        if "\x00" not in text:
            return text, attempt == "cp1252"
    raise unreadable("This is not a CSV, TSV or xlsx file, or its text is not UTF-8, UTF-16 or Windows-1252.")


def _split(text: str, separator: str) -> Iterator[Line]:
    reader = csv.reader(
        io.StringIO(f"{text}\n{_END}", newline=""), delimiter=separator, skipinitialspace=True
    )
    line = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise unreadable(f"Line {line} opens a quote that is never closed.")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise unreadable(
            f"Line {line} has a cell that is too long, or a quote that is never closed."
        ) from error


def _sheets(content: bytes) -> list[Grid]:
    import openpyxl  # Here, since it is slow to load, and every process would pay for it at start-up.

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            oversized = sum(part.file_size for part in archive.infolist()) > MAX_BYTES
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles, which we do not read.
            book = (
                None
                if oversized
                else openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            )
    except Exception as error:  # A damaged workbook can fail in any of a dozen ways.
        raise unreadable("This is not an xlsx workbook, or it is damaged.") from error
    if book is None:
        raise too_large()
    return [
        Grid(partial(_cells, book, sheet.title))
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
    ]


def _cells(book: Any, title: str) -> Iterator[Line]:
    sheet = book[title]
    sheet.reset_dimensions()  # Some programs record a wrong extent, which would cut rows off.
    try:
        for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            yield line, [_text(value) for value in values[:MAX_COLUMNS]]
    except Exception as error:
        raise unreadable(f"The sheet {title!r} is damaged.") from error


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case int():
            return Number(value)
        case float():
            return Number(format(Decimal(f"{value:.15g}"), "f"))  # The 15 digits that a spreadsheet shows.
        case datetime():
            return value.date().isoformat()
        case date():
            return value.isoformat()
    return str(value)
