"""A file of recorded quotes, played at any speed. It is read as any imported file is."""

import asyncio
import logging
import re
from collections.abc import AsyncGenerator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta, tzinfo
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from dateutil import parser

from upstairs.feed.options import BadSettings, Options
from upstairs.feed.source import Close, Quote, Sale, Status, Update
from venue.files.cells import BadCell, keyword
from venue.files.headers import IDENTIFIERS, Column
from venue.files.report import Report
from venue.files.table import Row, Table
from venue.refusals import Refused

log = logging.getLogger(__name__)

COLUMNS = {
    "time": Column(["time", "timestamp", "time stamp", "datetime", "date time", "at", "quote time"], "date"),
    "date": Column(["date", "day"], "date"),
    "bid": Column(["bid", "bid price", "bid px", "best bid"], "number"),
    "ask": Column(["ask", "ask price", "ask px", "best ask", "offer", "offer price", "offer px"], "number"),
    "last": Column(["last", "last sale", "last price", "last px"], "number"),
    "close": Column(["official close"], "number"),  # Plain "close" is as often a bar's, or yesterday's.
    "status": Column(["status", "trading status"]),
    "reason": Column(["reason", "halt reason"]),
}
HALTED = dict.fromkeys(["halt", "halted"], True) | dict.fromkeys(["resume", "resumed", "trading"], False)
_ZERO = re.compile(r"0+([.,]0*)?")
_SINCE_1970 = re.compile(r"(1[0-9]{9})(?:[.,]([0-9]+)|((?:[0-9]{3}){0,3}))")
_CLOCK = re.compile(
    r"(?:(?P<day>.*?)[ T,]+)?(?P<clock>[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?(?: ?[AP]M)?)"
    r" ?(?P<offset>Z|UTC|[-+][0-9]{2}(?::?[0-9]{2})?)?",
    re.IGNORECASE,
)

Moment = tuple[datetime, list[Update]]


class Recording:
    def __init__(self, options: Options) -> None:
        path = options.path("path")
        self.speed = options.number("speed", 1, least=0.001)
        self.keeps_times = options.choice("times", ("recorded", "now"), "recorded") == "recorded"
        self.holds = options.choice("at_end", ("stop", "hold"), "stop") == "hold"
        reading = {
            "decimal_mark": options.choice("decimal_mark", ("point", "comma"), ""),
            "date_order": options.choice("date_order", ("day_first", "month_first"), ""),
            "sheet": options.get("sheet", str, ""),
            **{f"{name}_column": options.get(f"{name}_column", str, "") for name in ("symbol", *COLUMNS)},
        }
        try:
            zone = ZoneInfo(name) if (name := options.get("zone", str, "")) else None
        except (ValueError, LookupError, OSError) as error:
            raise options.fault("zone", "must be a time zone, such as America/Toronto") from error
        try:
            self.moments, remarks = read(path.read_bytes(), zone, reading)
        except OSError as error:
            raise BadSettings(f"{path} cannot be read: {error.strerror}.") from error
        except Refused as refusal:
            hint = f" The setting is {refusal.field}." if refusal.field in reading else ""
            raise BadSettings(f"{path}: {refusal.detail}{hint}") from refusal
        except BadCell as fault:
            raise BadSettings(f"{path}: {fault}") from fault
        for remark in remarks:
            log.warning("%s: %s", path, remark)
        self.symbols = sorted({each.symbol for _, updates in self.moments for each in updates})
        self.played = 0  # After a failure it goes on from here.

    async def listen(
        self, symbols: Sequence[str], probe_after_s: float
    ) -> AsyncGenerator[list[Update], None]:
        clock = asyncio.get_running_loop().time
        rest, started_at = self.moments[self.played :], clock()
        for at, updates in rest:
            due_at = started_at + (at - rest[0][0]).total_seconds() / self.speed
            while (wait_s := due_at - clock()) > 0:
                await asyncio.sleep(min(wait_s, probe_after_s))
                yield []
            self.played += 1
            yield updates if self.keeps_times else [replace(each, at=None) for each in updates]
        while self.holds:
            yield []
            await asyncio.sleep(probe_after_s)


def read(content: bytes, zone: tzinfo | None, reading: dict[str, Any]) -> tuple[list[Moment], list[str]]:
    """Each row's time and updates, in order of time; and what the operator should know of the reading.

    One bad row refuses the file, since the row that was passed over could be a halt.
    """
    report = Report(dry_run=True)
    table = Table(content, COLUMNS, report, **{name: value for name, value in reading.items() if value})
    found = table.positions.keys()
    if not found & {"time", "date"}:
        raise BadCell("It needs a Time column. Name it with time_column.")
    if len(sides := found & {"bid", "ask"}) == 1 or not (sides or found & {"last", "close", "status"}):
        raise BadCell("It needs a Bid and an Ask column. Name them with bid_column and ask_column.")
    moments = [moment for _, moment in table.each(lambda row: _moment(row, zone))]
    for line, reason in report.skipped:
        raise BadCell(f"Line {line}: {reason}")
    if not moments:
        raise BadCell("It has no rows.")
    remarks = [f"Line {line}: {text}" for line, text in report.warnings]
    remarks += [f"These columns were not read: {', '.join(report.ignored)}."] if report.ignored else []
    return sorted(moments, key=lambda moment: moment[0]), remarks


def _moment(row: Row, zone: tzinfo | None) -> Moment:
    if not (symbol := next(filter(None, map(row.text, IDENTIFIERS)), "").upper()):
        raise BadCell("It has no symbol.")
    if not (symbol.isascii() and symbol.isprintable()):
        raise BadCell("Its symbol has a character that no symbol has.")
    column = "time" if "time" in row.table.positions else "date"
    if (at := row.read(column, lambda text: _time(text, row, zone))) is None:
        raise BadCell("It has no time.")
    bid, ask, last, close = (_price(row, name) for name in ("bid", "ask", "last", "close"))
    updates: list[Update] = []
    if (halted := row.read("status", _is_halted)) is not None:
        updates.append(Status(symbol, at, halted, row.text("reason") or ""))
    if last:
        updates.append(Sale(symbol, at, last))
    if close:
        updates.append(Close(symbol, at, close))
    if "bid" in row.table.positions and (row.text("bid") or row.text("ask") or not updates):
        updates.append(Quote(symbol, at, bid, ask))
    return at, updates


def _price(row: Row, name: str) -> Decimal | None:
    return None if _ZERO.fullmatch(row.text(name) or "") else row.price(name)


def _is_halted(text: str) -> bool:
    if keyword(text) not in HALTED:
        raise BadCell("is neither halted nor trading")
    return HALTED[keyword(text)]


def _time(text: str, row: Row, zone: tzinfo | None) -> datetime:
    if counted := _SINCE_1970.fullmatch(text):
        fraction = (counted[2] or counted[3] or "").ljust(6, "0")[:6]
        return datetime.fromtimestamp(int(counted[1]), UTC) + timedelta(microseconds=int(fraction))
    if not (found := _CLOCK.fullmatch(" ".join(text.split()))):
        raise BadCell("is not a time, such as 2026-03-02T10:00:00-05:00")
    if (day := row.table.dates.read(found["day"]) if found["day"] else row.date("date")) is None:
        raise BadCell("has no date")
    try:
        clock: time = parser.parse(f"{found['clock']} {found['offset'] or ''}".upper()).timetz()
        at = datetime.combine(day, clock, clock.tzinfo or zone)
        if at.tzinfo is not None:
            return at.astimezone(UTC)
    except (ValueError, OverflowError) as error:
        raise BadCell("is not a time") from error
    raise BadCell('has no offset. Set the zone, such as zone = "America/Toronto"')
