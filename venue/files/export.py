"""CSV and JSON Lines, streamed."""

import csv
import io
import re
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from asgiref.sync import sync_to_async
from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header
from django.utils.timezone import localtime

from venue.core.journal import canonical
from venue.money import price_text

LINES_AT_ONCE = 500
FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")  # Full-width forms too.
NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


class Download(StreamingHttpResponse):
    def __init__(self, filename: str, content_type: str, lines: Iterator[str]) -> None:
        super().__init__(iter(lambda: "".join(islice(lines, LINES_AT_ONCE)), ""), content_type=content_type)
        self["Content-Disposition"] = content_disposition_header(True, filename) or ""
        self["Cache-Control"] = "no-store"

    async def __aiter__(self) -> AsyncIterator[bytes]:
        """Under ASGI, Django would read all of a synchronous stream into memory first."""
        parts = iter(self)
        while part := await sync_to_async(next)(parts, b""):  # type: ignore[call-arg]
            yield part


def cell(value: Any) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe, and so stays text."""
    match value:
        case None:
            return ""
        case Decimal():
            return price_text(value)
        case datetime():
            return localtime(value).isoformat()
        case dict() | list():
            return canonical(value)
    text = str(value)
    return f"'{text}" if FORMULA.match(text) and not NUMBER.fullmatch(text) else text


def csv_response(filename: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> Download:
    """Each row has a value for each column. The byte-order mark tells Excel that it is UTF-8."""

    def line(row: Sequence[Any]) -> str:
        csv.writer(text := io.StringIO()).writerow(map(cell, row))
        return text.getvalue()

    return Download(filename, "text/csv; charset=utf-8", chain(["\ufeff", line(columns)], map(line, rows)))


def json_lines_response(filename: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> Download:
    lines = (canonical(dict(zip(columns, row, strict=True))) + "\n" for row in rows)
    return Download(filename, "application/jsonl", lines)
