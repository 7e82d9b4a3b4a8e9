"""Y1: reads a bond's terms, beyond its coupon and maturity, from a row of an instrument file."""

import re
from datetime import date
from typing import Any

from venue.bond_maths.schedule import DayCount
from venue.files import cells
from venue.files.cells import BadCell
from venue.files.headers import Column
from venue.files.table import Row
from venue.instruments.bond_terms import FREQUENCIES, CouponType, coupon_type_in, fault_in_dates


def _column(headers: str, holds: Any = "text") -> Column:
    return Column(headers.split(", "), holds, exactly=True)


BOND_COLUMNS = {
    "frequency": _column(
        "frequency, coupon frequency, cpn freq, coupon freq, freq, payment frequency, pay frequency, "
        "interest payment frequency, coupons per year, payments per year"
    ),
    "day_count": _column("day count, daycount, day count convention, day count basis, day cnt des"),
    # An issue date is not one: a reopened bond has accrued since before it.
    "dated_date": _column(
        "dated date, dated, accrual date, accrual start, accrual start date, interest accrual date",
        "date",
    ),
    "first_coupon": _column(
        "first coupon, first coupon date, first cpn dt, first payment date, first interest payment date",
        "date",
    ),
    "coupon_type": _column("coupon type, cpn typ, cpn type, rate type, interest type"),
    "is_floating": _column("floating rate, floater, frn"),
    "is_inflation_linked": _column("tips, inflation linked, inflation indexed, inflation index security"),
    "callable": _column(
        "callable, is callable, call date, next call date, first call date, yield to call, ytc"
    ),
    "investment_grade": _column("investment grade, ig, rating, credit rating, composite rating"),
}
FIELDS = (
    "frequency",
    "day_count",
    "dated_date",
    "first_coupon",
    "coupon_type",
    "callable",
    "investment_grade",
)

_FREQUENCY = {
    1: "a|annual|annually|yearly|12m|1y",
    2: "s|sa|semi|semiannual|semiannually|halfyearly|6m",
    4: "q|quarterly|3m",
    12: "m|monthly|1m",
}
_DAY_COUNT = {
    DayCount.ACTUAL: r"act(ual)?act(ual)?(icma|isma|bond)?",
    DayCount.THIRTY_360: r"(us)?30u?360(us|usa|sia|nasd|bondbasis)?|bondbasis",
    DayCount.CANADIAN: r"(act(ual)?365)?(canadian|canada|cad)(bond)?",
}
_INVESTMENT_GRADE = re.compile(r"ig|investmentgrade|(a{1,3}|bbb|baa)([123hl]|high|low)?")


def _squeezed(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text.lower())


def _meant(text: str | None, patterns: dict[Any, str]) -> Any:
    return next(
        (each for each, words in patterns.items() if re.fullmatch(words, _squeezed(text or ""))), None
    )


def _says_yes(row: Row, name: str) -> bool:
    return cells.keyword(row.text(name) or "") in cells.YES


def read_bond_terms(
    row: Row, kind: str, currency: str | None, maturity: date | None
) -> tuple[dict[str, Any], str]:
    """The fields that the row gives, and a warning. Terms that are beyond us leave it trading on price."""
    fields: dict[str, Any] = {}
    beyond = []
    if text := row.text("frequency"):
        number = re.fullmatch(r"([0-9]{1,2})([.,]0+)?", text)
        fields["frequency"] = int(number[1]) if number else _meant(text, _FREQUENCY)
        if fields["frequency"] not in FREQUENCIES:
            beyond.append(f"the frequency {text[:30]}")
            del fields["frequency"]
    if text := row.text("day_count"):
        is_canadian = currency == "CAD" and re.fullmatch(r"act(ual)?365f?", _squeezed(text))
        fields["day_count"] = DayCount.CANADIAN if is_canadian else _meant(text, _DAY_COUNT)
        if fields["day_count"] is None:
            beyond.append(f"the day count {text[:30]}")
    try:
        dates = {name: row.date(name) for name in ("dated_date", "first_coupon")}
        if fault := fault_in_dates(maturity, **dates):
            raise BadCell(fault)
        fields |= dates
    except BadCell as fault:
        beyond.append(f"its dates ({str(fault).rstrip('.')})")
    fields["coupon_type"] = _coupon_type(row, kind)
    if beyond and fields["coupon_type"] in (None, CouponType.FIXED):
        fields["coupon_type"] = CouponType.OTHER
    if text := row.text("callable"):
        fields["callable"] = cells.keyword(text) not in cells.NO
    if text := row.text("investment_grade"):
        rated = _INVESTMENT_GRADE.fullmatch(_squeezed(text))
        fields["investment_grade"] = _says_yes(row, "investment_grade") or bool(rated)
    given = {name: getattr(value, "value", value) for name, value in fields.items() if value is not None}
    warns = beyond and fields["coupon_type"] == CouponType.OTHER
    return given, f"It will trade on price alone, because of {' and '.join(beyond)}." if warns else ""


def _coupon_type(row: Row, kind: str) -> CouponType | None:
    if _says_yes(row, "is_floating"):
        return CouponType.FLOATING
    if _says_yes(row, "is_inflation_linked"):
        return CouponType.INFLATION_LINKED
    said = row.text("coupon_type") or ""
    if found := coupon_type_in(" ".join([said, *row.texts("kind")]), kind):
        return found
    if _squeezed(said) in ("bill", "discount"):
        return CouponType.BILL
    if _squeezed(said) in ("fixed", "fxd", "fix", "fixedrate", "zero", "zerocoupon"):
        return CouponType.FIXED
    return CouponType.OTHER if said else None
