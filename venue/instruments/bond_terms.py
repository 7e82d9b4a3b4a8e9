"""Y1: which bonds have a yield, and the terms that are assumed where none are given."""

import re
from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import lru_cache

from venue.bond_maths.bills import Bill
from venue.bond_maths.coupon_bonds import CouponBond
from venue.bond_maths.measures import Bond
from venue.bond_maths.schedule import Cycle, DayCount
from venue.instruments.rules import Kind
from venue.instruments.terms import terms_in

FREQUENCIES = (1, 2, 4, 12)


class CouponType(StrEnum):
    FIXED = "fixed"
    BILL = "bill"
    FLOATING = "floating"
    INFLATION_LINKED = "inflation_linked"
    PERPETUAL = "perpetual"
    OTHER = "other"


_WORDS = {
    CouponType.FLOATING: r"frns?|flt|fltg|float(ing|er)?|variable|var rate|vrn|reset|sofr|libor|corra|^tf",
    CouponType.INFLATION_LINKED: r"tips|^tii|inflation|infl|i/l|(index|cpi)[- ]linked|linker|real return|rrb",
    CouponType.PERPETUAL: r"perp|perpetual",
    CouponType.OTHER: (
        r"step[- ]?(up|coupon|cpn)|pik|toggle|sink(ing|able)|amorti[sz]ing|convertible|defaulted"
    ),
}


def coupon_type_in(text: str, kind: str) -> CouponType | None:
    """What a name or a security type gives away, such as 'Citigroup (FXD-FRN)'."""
    for coupon_type, words in _WORDS.items():
        if re.search(rf"\b({words})\b", text.lower().replace("_", " ")):
            return coupon_type
    bills = r"\b(t?-?bills?|cmb)\b|^b 0" if kind == Kind.TREASURY else r"\b(t-?|treasury )bills?\b"
    return CouponType.BILL if re.search(bills, text.lower()) else None


def usual_day_count(kind: str, currency: str) -> DayCount | None:
    if currency == "CAD":
        return DayCount.CANADIAN
    if currency == "USD":
        return DayCount.ACTUAL if kind == Kind.TREASURY else DayCount.THIRTY_360
    return None


def fault_in_dates(maturity: date | None, dated_date: date | None, first_coupon: date | None) -> str | None:
    if maturity and ((dated_date and dated_date >= maturity) or (first_coupon and first_coupon > maturity)):
        return "The dated date and the first coupon cannot come after the maturity."
    if dated_date and first_coupon and first_coupon <= dated_date:
        return "The first coupon must come after the dated date."
    return None


@lru_cache(maxsize=20_000)
def bond_of(
    kind: str,
    name: str,
    currency: str,
    coupon: Decimal | None,
    maturity: date | None,
    coupon_type: str,
    frequency: int | None,
    day_count: str,
    dated_date: date | None,
    first_coupon: date | None,
) -> Bond | str:
    """An instrument's terms with their defaults; or else why it has no yield."""
    if kind == Kind.EQUITY:
        return "it is an equity"
    terms, pays = terms_in(name).given(coupon, maturity), coupon_type or coupon_type_in(name, kind)
    if pays not in (None, CouponType.FIXED, CouponType.BILL):
        return f"its coupon type is {str(pays).replace('_', '-')}"
    if terms.maturity is None:
        return "its maturity is not known"
    if pays == CouponType.BILL:
        return Bill(terms.maturity, canadian=currency == "CAD")
    if terms.coupon is None:
        return "its coupon is not known"
    if not (counted := day_count or usual_day_count(kind, currency)):
        return "its day count is not known"
    frequency = frequency or 2
    if fault_in_dates(terms.maturity, dated_date, first_coupon):
        return "its dates contradict each other"
    if first_coupon and not Cycle.of(terms.maturity, frequency, first_coupon).has(first_coupon):
        return "its first coupon is out of step with its maturity"
    dates = (dated_date, first_coupon)
    return CouponBond(
        terms.coupon, terms.maturity, frequency, DayCount(counted), *dates, joins_a_stub=kind == Kind.BOND
    )
