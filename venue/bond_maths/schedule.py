"""When a bond pays its coupons, and how days are counted between them."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date
from enum import StrEnum


class DayCount(StrEnum):
    ACTUAL = "actual/actual"
    THIRTY_360 = "30/360"
    CANADIAN = "canadian"


def is_month_end(day: date) -> bool:
    return day.day == monthrange(day.year, day.month)[1]


def add_months(day: date, months: int, *, month_end: bool = False) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    last = monthrange(year, month + 1)[1]
    return date(year, month + 1, last if month_end else min(day.day, last))


def days_30_360(start: date, end: date, *, month_end: bool) -> int:
    """The US rule. February's last day is the 30th only for a bond that pays at the end of each month."""
    first, last = start.day, end.day
    if month_end and start.month == 2 and is_month_end(start):
        first, last = 30, 30 if end.month == 2 and is_month_end(end) else last
    if last == 31 and first >= 30:
        last = 30
    return 360 * (end.year - start.year) + 30 * (end.month - start.month) + last - min(first, 30)


@dataclass(frozen=True)
class Cycle:
    """The regular coupon dates, numbered back from maturity, which is 0. It runs back past the issue."""

    maturity: date
    frequency: int
    month_end: bool

    @classmethod
    def of(cls, maturity: date, frequency: int, first_coupon: date | None) -> "Cycle":
        """A bond due on a month's last day pays on last days, unless its first coupon shows otherwise."""
        return cls(maturity, frequency, is_month_end(maturity) and is_month_end(first_coupon or maturity))

    def date_of(self, number: int) -> date:
        return add_months(self.maturity, -number * 12 // self.frequency, month_end=self.month_end)

    def next_after(self, day: date) -> int:
        """The number of the first date after this day."""
        months = 12 * (self.maturity.year - day.year) + self.maturity.month - day.month
        number = months * self.frequency // 12
        return number if self.date_of(number) > day else number - 1

    def has(self, day: date) -> bool:
        return self.date_of(self.next_after(day) + 1) == day
