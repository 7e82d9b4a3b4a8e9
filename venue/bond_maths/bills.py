"""A bill pays no coupon. It is quoted at a discount rate, and compared at a bond-equivalent yield."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from venue.bond_maths.coupon_bonds import PAR
from venue.bond_maths.schedule import add_months


@dataclass(frozen=True)
class Bill:
    maturity: date
    canadian: bool = False  # Its yield is simple interest over 365 days, whatever its term.
    dated_date: date | None = None

    def settling(self, day: date) -> "SettledBill":
        days = (self.maturity - day).days
        if self.canadian:
            return SettledBill(days, 365, compounds=False)
        year = (add_months(day, 12) - day).days
        return SettledBill(days, year, compounds=self.maturity > add_months(day, 6) and 2 * days > year)


@dataclass(frozen=True)
class SettledBill:
    days: int
    year: int  # 366 if the coming year has a 29 February.
    compounds: bool  # Over half a year, a bond would have paid a coupon to reinvest.

    accrued = accrued_in_price = Decimal(0)

    def price_at(self, rate: Decimal) -> Decimal:
        years, rate = Decimal(self.days) / self.year, rate / 100
        if self.compounds:
            return PAR / ((1 + rate / 2) * (1 + rate * (years - Decimal("0.5"))))
        return PAR / (1 + rate * years)

    def yield_at(self, price: Decimal) -> Decimal | None:
        years, gain = Decimal(self.days) / self.year, PAR / price - 1
        if not self.compounds:
            return 100 * gain / years
        square = years * years + (2 * years - 1) * gain
        return 200 * gain / (years + square.sqrt()) if square >= 0 else None

    def discount_rate_at(self, price: Decimal) -> Decimal:
        return (PAR - price) * 360 / self.days

    def price_at_discount(self, rate: Decimal) -> Decimal:
        return PAR - rate * self.days / 360
