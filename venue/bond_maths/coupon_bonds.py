"""A bond with a fixed coupon. Prices and interest are per 100 of face, and rates are per cent a year."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from venue.bond_maths.schedule import Cycle, DayCount, days_30_360

PAR = Decimal(100)
# Each step squares the error, so after one this small the answer is good to over twenty places.
_CLOSE_ENOUGH = Decimal("1e-13")
_MOST_STEPS, _ROUGH_STEPS = 60, 12


@dataclass(frozen=True)
class CouponBond:
    coupon: Decimal
    maturity: date
    frequency: int = 2
    day_count: DayCount = DayCount.ACTUAL
    dated_date: date | None = None
    first_coupon: date | None = None  # It must be on the cycle.
    joins_a_stub: bool = False  # With no first coupon given, a stub under half a period joins the next.

    @cached_property
    def cycle(self) -> Cycle:
        return Cycle.of(self.maturity, self.frequency, self.first_coupon)

    @cached_property
    def _first(self) -> int | None:
        """The first coupon's number on the cycle."""
        if self.dated_date is None:
            return None
        if self.first_coupon:
            return self.cycle.next_after(self.first_coupon) + 1
        number = self.cycle.next_after(self.dated_date)
        stub = self._periods(self.dated_date, self.cycle.date_of(number))
        return number - 1 if self.joins_a_stub and number and 2 * stub < 1 else number

    def _parts(self, start: date, end: date) -> Iterator[tuple[int, int]]:
        """For each regular period that the span touches: its days in the span, and all its days."""
        while start < end:
            number = self.cycle.next_after(start)
            opens, closes = self.cycle.date_of(number + 1), self.cycle.date_of(number)
            yield (min(end, closes) - start).days, (closes - opens).days
            start = closes

    def _periods(self, start: date, end: date) -> Decimal:
        if self.day_count == DayCount.THIRTY_360:
            return Decimal(days_30_360(start, end, month_end=self.cycle.month_end) * self.frequency) / 360
        return sum((Decimal(days) / whole for days, whole in self._parts(start, end)), Decimal(0))

    def _canadian_periods(self, start: date, end: date) -> Decimal:
        """Actual days over 365, but counted back from the coupon once that would come to more than it."""
        total = Decimal(0)
        for days, whole in self._parts(start, end):
            forwards = days * self.frequency < 365 and days < whole
            total += (
                Decimal(days * self.frequency if forwards else 365 - (whole - days) * self.frequency) / 365
            )
        return total

    def settling(self, day: date) -> "SettledBond":
        """For a day from the dated date until the day before maturity."""
        number = self.cycle.next_after(day)
        began = self.cycle.date_of(number + 1)
        if self.dated_date and self._first is not None and number >= self._first:
            number, began = self._first, self.dated_date
        due, each = self.cycle.date_of(number), self.coupon / self.frequency
        length = Decimal(1) if began == self.cycle.date_of(number + 1) else self._periods(began, due)
        elapsed = self._periods(began, day)
        accrued = in_price = self.coupon * elapsed / self.frequency
        to_go = length - elapsed
        if self.day_count == DayCount.CANADIAN:
            # Cash follows the Canadian count. The yield follows actual/actual, until the last period.
            accrued = self.coupon * self._canadian_periods(began, day) / self.frequency
            if number == 0:
                in_price, to_go = accrued, Decimal((due - day).days * self.frequency) / 365
        flows = [each * length, *number * [each]]
        flows[-1] += PAR
        return SettledBond(accrued, in_price, to_go, tuple(flows), self.frequency)


@dataclass(frozen=True)
class SettledBond:
    """What the buyer of a bond on one day pays for, and gets."""

    accrued: Decimal
    accrued_in_price: Decimal  # What separates the clean price from the value of the flows.
    to_go: Decimal  # Periods until the first flow.
    flows: tuple[Decimal, ...]  # One period apart.
    frequency: int

    def price_at(self, rate: Decimal) -> Decimal:
        each = rate / 100 / self.frequency
        if len(self.flows) == 1:  # In the last period, interest is simple.
            return self.flows[0] / (1 + each * self.to_go) - self.accrued_in_price
        return self._value((1 + each).ln())[0] - self.accrued_in_price

    def yield_at(self, price: Decimal) -> Decimal | None:
        """None if no yield gives that price, as when 30/360 counts no days until maturity."""
        value = price + self.accrued_in_price
        if len(self.flows) == 1:
            gain = self.flows[0] / value - 1
            return 100 * self.frequency * gain / self.to_go if self.to_go > 0 else None
        # Newton's method on logarithms, where the curve is convex and nearly straight.
        force = self._rough_force(float(value))
        for _ in range(_MOST_STEPS):
            found, mean_time = self._value(force)
            if mean_time <= 0 or abs(force) > 10:
                return None
            force += (step := (found / value).ln() / mean_time)
            if abs(step) < _CLOSE_ENOUGH:
                return 100 * self.frequency * (force.exp() - 1)
        return None

    def _rough_force(self, value: float) -> Decimal:
        """The same method in floats, only to start near the answer. It saves most of the slow steps."""
        flows, to_go, force = [float(flow) for flow in reversed(self.flows)], float(self.to_go), 0.0
        with suppress(ArithmeticError, ValueError):
            for _ in range(_ROUGH_STEPS):
                discount, found, weighted = math.exp(-force), 0.0, 0.0
                for flow in flows:
                    weighted, found = (weighted + found) * discount, flow + found * discount
                force += (step := (math.log(found / value) - force * to_go) / (to_go + weighted / found))
                if abs(step) < 1e-9:
                    return Decimal(force)
        return Decimal(0)

    def _value(self, force: Decimal) -> tuple[Decimal, Decimal]:
        """At this continuous rate for a period: the flows' value, and their mean time in periods."""
        discount, value, weighted = (-force).exp(), Decimal(0), Decimal(0)
        for flow in reversed(self.flows):
            weighted = (weighted + value) * discount
            value = flow + value * discount
        return value * (-force * self.to_go).exp(), self.to_go + weighted / value
