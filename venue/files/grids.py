"""From a file's bytes to rows of text, whatever saved it."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from itertools import count, repeat
from typing import Any

from venue.files import markup
from venue.refusals import Invalid, TooLarge, quoted

MAX_BYTES = 20 * 2**20
MAX_ROWS = 200_000
MAX_COLUMNS = 256
UNCALCULATED = "#UNCALCULATED"  # Stands for a formula that was saved without its value.

Line = tuple[int, list[str]]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_END = "\x00"  # Stands after the last line. If it ends up inside a cell, a quote was never closed.

# What openpyxl does not tell of a sheet, or only after reading all of it.
_FILLED_ROW = re.compile(rb"(?:</v>|</is>)</c>(?:<c [^<>]*/>)*</row>")
_HIDDEN_ROW = re.compile(rb'<row [^<>]*hidden="(?:1|true)"')
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")


class Number(str):
    """A cell that a workbook stored as a number, so that its decimal mark is not in doubt."""


@dataclass(frozen=True)
class Grid:
    """One way to see a file as rows: a sheet of a workbook, or text split at one separator."""

    lines: Callable[[], Iterator[Line]]
    separator: str = ""
    guessed_encoding: bool = False
    sheet: str = ""
    hides_rows: bool = False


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
        return _old_sheets(content)
    text, guessed = _decode(content)
    if not text.strip():
        raise unreadable("The file is empty.")
    if markup.is_markup(text):
        return _marked_up_sheets(text, guessed)
    return [Grid(partial(_split, text, separator), separator, guessed) for separator in ",;\t|"]


def _decode(content: bytes) -> tuple[str, bool]:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:200]
    if encoding is None and start.count(0) > len(start) // 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    guessed = False
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding not in (None, "utf-8-sig"):
            raise unreadable(f"The file is cut short, or is not the {encoding} that it starts as.") from error
        # Line by line, since a file that two programs have written to may be in both.
        lines = content.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        text, guessed = "".join(map(_decode_line, lines, count(1))), True
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise unreadable(
            f"This is not a CSV, TSV or Excel file: line {line} has a NUL byte, which is not text."
        )
    return text, guessed


def _decode_line(content: bytes, line: int) -> str:
    for encoding in ("utf-8", "cp1252"):
        with suppress(UnicodeDecodeError):
            return content.decode(encoding)
    raise unreadable(
        f"This is not a CSV, TSV or Excel file, or line {line} is not in UTF-8, UTF-16 or Windows-1252."
    )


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


def _marked_up_sheets(text: str, guessed_encoding: bool) -> list[Grid]:
    def shown(cell: markup.Cell) -> str:
        text = " ".join("".join(cell.parts).split())
        if cell.type == "Number" and re.fullmatch(r"-?[0-9]*\.?[0-9]+([eE][-+]?[0-9]{1,2})?", text):
            return _as_formatted(_text(float(text)), "%" if cell.is_per_cent else "")
        return text[:10] if cell.type == "DateTime" else text

    def lines(sheet: markup.Sheet) -> Iterator[Line]:
        for line, cells in sorted(sheet.rows.items()):
            width = min(max(cells) + 1, MAX_COLUMNS)
            yield line, [shown(cells[at]) if at in cells else "" for at in range(width)]

    if markup.is_cut_short(text):
        raise unreadable("This is XML or a web page, and it is cut short inside a table.")
    if not (sheets := markup.sheets_in(text)):
        raise unreadable("This is XML or a web page, with no table in it. Save the table as CSV or xlsx.")
    if sum(len(sheet.rows) for sheet in sheets) > MAX_ROWS + 100:
        raise too_large()
    return [Grid(partial(lines, each), "", guessed_encoding, each.name, each.hides_rows) for each in sheets]


def _old_sheets(content: bytes) -> list[Grid]:
    import xlrd  # Here, like openpyxl.

    def shown(cell: Any) -> str:
        match cell.ctype:
            case xlrd.XL_CELL_DATE:
                return _text(xlrd.xldate_as_datetime(cell.value, book.datemode))
            case xlrd.XL_CELL_BOOLEAN:
                return _text(bool(cell.value))
            case xlrd.XL_CELL_ERROR:
                return xlrd.error_text_from_code[cell.value]
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _as_formatted(_text(cell.value), style.format_str if style else "")

    def lines(sheet: Any) -> Iterator[Line]:
        try:
            for at in range(sheet.nrows):
                yield at + 1, [shown(cell) for cell in sheet.row(at)]
        except Exception as error:
            raise unreadable(f"The sheet {quoted(sheet.name)} is damaged.") from error

    try:
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    except Exception as error:  # A damaged workbook can fail in any of a dozen ways.
        detail = "This workbook has a password, or is damaged. Save it as .xlsx or CSV, without one."
        raise unreadable(detail) from error
    return [
        Grid(
            partial(lines, sheet),
            sheet=sheet.name,
            hides_rows=any(row.hidden for row in sheet.rowinfo_map.values()),
        )
        for sheet in book.sheets()
        if not sheet.visibility
    ]


def _sheets(content: bytes) -> list[Grid]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                raise too_large()
            sheets = [sheet for sheet in _book(content).worksheets if sheet.sheet_state == "visible"]
            sources = [archive.read(sheet._worksheet_path) for sheet in sheets]
        if any(len(_FILLED_ROW.findall(source)) > MAX_ROWS + 100 for source in sources):
            raise too_large()
        formulas = _book(content, formulas=True) if any(map(_UNCALCULATED.search, sources)) else None
    except TooLarge:
        raise
    except Exception as error:  # A damaged workbook can fail in any of a dozen ways.
        raise unreadable("This is not an xlsx workbook, or it is damaged.") from error
    return [
        Grid(
            partial(_cells, sheet, formulas and formulas[sheet.title]),
            sheet=sheet.title,
            hides_rows=bool(_HIDDEN_ROW.search(source)),
        )
        for sheet, source in zip(sheets, sources, strict=True)
    ]


def _book(content: bytes, *, formulas: bool = False) -> Any:
    import openpyxl  # Here, since it is slow to load, and every process would pay for it at start-up.

    with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles, which we do not read.
        return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)


def _cells(sheet: Any, formulas: Any) -> Iterator[Line]:
    def rows(sheet: Any) -> Iterator[Any]:
        sheet.reset_dimensions()  # Some programs record a wrong extent, which would cut rows off.
        return sheet.iter_rows()

    try:
        for line, cells, written in zip(count(1), rows(sheet), rows(formulas) if formulas else repeat(())):
            texts = [_shown(cell) for cell in cells[:MAX_COLUMNS]]
            for at, cell in enumerate(written[:MAX_COLUMNS]):
                if cell.data_type == "f" and cells[at].value is None and cells[at].data_type == "n":
                    texts[at] = UNCALCULATED  # Taken for empty, a limit would be lost.
            yield line, texts
    except Exception as error:
        raise unreadable(f"The sheet {sheet.title!r} is damaged.") from error


def _shown(cell: Any) -> str:
    text = _text(cell.value)
    return _as_formatted(text, cell.number_format) if isinstance(text, Number) else text


def _as_formatted(text: str, number_format: str) -> str:
    """A coupon of 4.5% is stored as 0.045."""
    if isinstance(text, Number) and number_format.endswith("%") and "\\%" not in number_format:
        return Number(f"{(Decimal(text) * 100).normalize():f}%")
    return text


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).upper()  # As it was typed: TRUE is a ticker too.
        case int():
            return Number(value)
        case float():
            return Number(format(Decimal(f"{value:.15g}"), "f"))  # The 15 digits that a spreadsheet shows.
        case datetime():
            return value.date().isoformat()
        case date():
            return value.isoformat()
    return str(value)
