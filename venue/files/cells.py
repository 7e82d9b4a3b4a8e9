"""Numbers and dates as people spell them. What could be read two ways is refused, never guessed."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from decimal import Decimal

from dateutil import parser

from venue.files.grids import Number

EMPTY = frozenset({"", "-", "--", "–", "—", "n/a", "null"})  # Not #N/A: that is a failed formula.
YES, NO = frozenset({"y", "yes", "true", "1", "x"}), frozenset({"n", "no", "false", "0"})


class BadCell(ValueError):
    """This row cannot be read; the others can."""


class Ambiguous(ValueError):
    """The file must say which it means."""


_CURRENCY = re.compile(r"^(?:(?:US|CA|C)?\$|[€£]|USD|CAD)\s*|\s*(?:[$€£]|USD|CAD)$", re.IGNORECASE)
_GAP = re.compile(r"(?<=[0-9])[ \xa0\u202f'’](?=[0-9]{3}(?![0-9]))")
_SHAPES = {
    ".": re.compile(r"([0-9]+|[1-9][0-9]{0,2}(,[0-9]{3})+)(\.[0-9]*)?|\.[0-9]+"),
    ",": re.compile(r"([0-9]+|[1-9][0-9]{0,2}(\.[0-9]{3})+)(,[0-9]*)?|,[0-9]+"),
}
_EXPONENT = re.compile(r"[0-9][0-9.,]*e[-+]?[0-9]+", re.IGNORECASE)
_SUFFIX = re.compile(r"(.*[0-9])\s*(k|mm|m)", re.IGNORECASE)


def _readings(text: str) -> dict[str, Decimal]:
    """The number, under each decimal mark that makes sense of it."""
    digits = _GAP.sub("", _CURRENCY.sub("", text)).removeprefix("+")
    return {
        mark: Decimal(digits.replace("," if mark == "." else ".", "").replace(mark, "."))
        for mark, shape in _SHAPES.items()
        if len(digits) < 40 and shape.fullmatch(digits)
    }


@dataclass(frozen=True)
class Numbers:
    """How one file writes numbers."""

    mark: str | None
    chosen: bool = False  # By the user, and not inferred.
    nothing_unusual: bool = False  # So 99.125 is a price, and 1,500 a size, as they nearly always are.

    @classmethod
    def of(cls, cells: Iterable[str], *, semicolons: bool) -> "Numbers":
        """The decimal mark is the one that the file's clear cases agree on. One odd cell may be a typo."""
        readings = (_readings(cell) for cell in cells if not isinstance(cell, Number))
        marks = Counter(next(iter(reading)) for reading in readings if len(reading) == 1)
        usual = "," if semicolons else "."
        agreed = [mark for mark, count in marks.items() if len(marks) == 1 and (mark == usual or count > 1)]
        return cls(agreed[0] if agreed else None, nothing_unusual=not (marks or semicolons))

    def settled_by(self, figures: Iterable[tuple[str, Decimal]]) -> "Numbers":
        """Each cell comes with what it should be near. 99,125 is near par only with a decimal comma."""
        marks = {
            mark
            for text, usual in figures
            if len(set((readings := _readings(text)).values())) > 1 and not isinstance(text, Number)
            for mark, value in readings.items()
            if usual / 10 < value < usual * 10
        }
        return replace(self, mark=marks.pop()) if self.mark is None and len(marks) == 1 else self

    def decimal(self, text: str) -> Decimal:
        if re.fullmatch(r"[0-9]\.[0-9]+e[-+]?0?[0-2]", text, re.IGNORECASE):
            return Decimal(text)  # Too small for a spreadsheet to have shortened it unasked.
        return self._read(text, usual="." in text)

    def percentage(self, text: str) -> Decimal:
        """With or without its sign. Nobody means 4,625 per cent."""
        figure = type(text)(text.removesuffix("%").strip())
        if not self.chosen and len(readings := set(_readings(figure).values())) > 1:
            return min(readings)
        return self.decimal(figure)

    def whole(self, text: str) -> int:
        scale = 1
        if suffixed := _SUFFIX.fullmatch(text):
            text, suffix = suffixed[1], suffixed[2].lower()
            if suffix == "m":
                raise BadCell("could mean thousands or millions; write k or mm")
            scale = 1_000 if suffix == "k" else 1_000_000
        value = self._read(text, usual="," in text and scale == 1, size=scale == 1) * scale
        if value != int(value):
            raise BadCell("is not a whole number")
        return int(value)

    def _read(self, text: str, *, usual: bool, size: bool = False) -> Decimal:
        if text.startswith(("-", "−", "(")):
            raise BadCell("is negative")
        if text.endswith("%"):
            raise BadCell("is a percentage")
        if isinstance(text, Number):
            return Decimal(text)
        readings = _readings(text)
        if _EXPONENT.fullmatch(text):
            raise BadCell("may have been rounded by a spreadsheet; write it out in full")
        if not readings:
            raise BadCell("is not a number")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        mark = self.mark or ("." if usual and self.nothing_unusual else None)
        if mark and (self.chosen or not (size and mark in text)):  # Nobody writes 250 shares as 250.000.
            return readings[mark]
        either = " or ".join(f"{value.normalize():f}" for value in readings.values())
        raise Ambiguous(f"could be {either}. Say whether the decimal mark is a point or a comma")


_NUMERIC_DATE = re.compile(r"([0-9]{1,2})[/. -]+([0-9]{1,2})[/. -]+([0-9]{4}|[0-9]{2})(?:[ T].*)?")
_YEAR_FIRST = re.compile(r"((?:19|2[01])[0-9]{2})[/. -]?([0-9]{1,2})[/. -]?([0-9]{1,2})(?:[ T].*)?")
_MONTH = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)


class _ThisCentury(parser.parserinfo):
    """A maturity in 'Feb 86' is not sixty years past."""

    def convertyear(self, year: int, century_specified: bool = False) -> int:
        return year + 2000 if year < 100 else year


@dataclass(frozen=True)
class Dates:
    """How one file writes dates."""

    day_first: bool | None

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Dates":
        """Where no day is over 12, full stops tell: 03.02.2026 is always day first."""
        numeric = [found for cell in cells if (found := _NUMERIC_DATE.fullmatch(cell))]
        parts = [(int(found[1]), int(found[2])) for found in numeric]
        orders = {first > 12 for first, second in parts if (first > 12) != (second > 12)}
        if numeric and not orders and all(found[0][found.end(1)] == "." for found in numeric):
            orders = {True}
        return cls(orders.pop() if len(orders) == 1 else None)

    def read(self, text: str) -> date:
        try:
            if found := _NUMERIC_DATE.fullmatch(text):
                return self._numeric(*map(int, found.groups()))
            if len(text) >= 8 and (found := _YEAR_FIRST.fullmatch(text)):
                return date(*map(int, found.groups()))
            if re.fullmatch(r"[0-9]{5}(\.0+)?", text):  # A spreadsheet's count of days, without its format.
                return date(1899, 12, 30) + timedelta(days=int(text[:5]))
            if len(text) > 40 or not _MONTH.search(text):  # Given only figures, dateutil would guess.
                raise BadCell
            # dateutil fills in what a date leaves out. Two different fillers show whether it had to.
            fillers = (datetime(2000, 1, 1), datetime(2004, 3, 3))  # noqa: DTZ001
            (day,) = {
                parser.parse(text, _ThisCentury(), default=filler, ignoretz=True).date() for filler in fillers
            }
        except Ambiguous:
            raise
        except (ValueError, ArithmeticError) as error:
            raise BadCell("is not a date") from error
        return day

    def _numeric(self, first: int, second: int, year: int) -> date:
        day_first = self.day_first
        if day_first is None:
            if first != second and max(first, second) <= 12:
                raise Ambiguous("could be day first or month first. Say which the dates are")
            day_first = first > 12
        day, month = (first, second) if day_first else (second, first)
        return date(year + 2000 if year < 100 else year, month, day)


def keyword(text: str) -> str:
    """'Sell_Short.' as 'sell short'."""
    return " ".join(re.split(r"[\s_-]+", text.lower().rstrip(".")))


def flag(text: str) -> bool:
    if keyword(text) not in YES | NO:
        raise BadCell("is neither yes nor no")
    return keyword(text) in YES


def broker_number(text: str) -> str:
    """A spreadsheet saves 011 as 11."""
    found = re.fullmatch(r"([0-9]{1,3})([.,]0)?", text)
    if not found or int(found[1]) < 2:
        raise BadCell("is not a number from 002 to 999")
    return found[1].zfill(3)
