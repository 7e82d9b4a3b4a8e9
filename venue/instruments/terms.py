"""G19: a bond's coupon and maturity, which tell it from its issuer's other bonds."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

ROUNDING = Decimal("0.005")  # Funds print a coupon of 4.625 as 4.63.

_COUPON = r"(?P<whole>[0-9]{1,2}(?:\.[0-9]{1,6})?)(?: (?P<over>[1-9][0-9]?)/(?P<under>2|4|8|16|32))?"
_PER_CENT = re.compile(rf"(?<![0-9./]){_COUPON} ?%")
_TERMINAL = re.compile(
    rf"(?P<ticker>[A-Z][A-Z0-9]*) {_COUPON}%? (?P<day>[0-9]{{1,2}}/[0-9]{{1,2}}/[0-9]{{2,4}})"
)
_DAY = re.compile(r"[0-9]{2} [A-Z][a-z]{2} 2[01][0-9]{2}")
_YEAR = re.compile(r"\b2[01][0-9]{2}\b")


@dataclass(frozen=True)
class Terms:
    coupon: Decimal | None = None
    maturity: date | None = None
    year: int | None = None  # Of the maturity. A name may give no more than this.

    def __bool__(self) -> bool:
        return self.coupon is not None or self.year is not None

    def given(self, coupon: Decimal | None, maturity: date | None) -> "Terms":
        """These terms, except where something better is known."""
        maturity = maturity or self.maturity
        return Terms(
            self.coupon if coupon is None else coupon, maturity, maturity.year if maturity else self.year
        )

    def differences(self, other: "Terms") -> dict[str, tuple[object, object]]:
        found: dict[str, tuple[object, object]] = {}
        if (
            self.coupon is not None
            and other.coupon is not None
            and abs(self.coupon - other.coupon) > ROUNDING
        ):
            found["coupon"] = f"{self.coupon.normalize():f}%", f"{other.coupon.normalize():f}%"
        if self.maturity and other.maturity:
            if self.maturity != other.maturity:
                found["maturity"] = self.maturity, other.maturity
        elif self.year and other.year and self.year != other.year:
            found["maturity"] = self.maturity or self.year, other.maturity or other.year
        return found

    def symbol(self, ticker: str) -> str:
        """For a bond with no identifier of its own: QUAY.4.25.310315."""
        coupon = "" if self.coupon is None else f"{self.coupon.normalize():f}"
        due = f"{self.maturity:%y%m%d}" if self.maturity else str(self.year or "")
        return ".".join(filter(None, [ticker, coupon, due]))


def _coupon(found: re.Match[str]) -> Decimal:
    return Decimal(found["whole"]) + Decimal(found["over"] or 0) / Decimal(found["under"] or 1)


def as_on_a_terminal(text: str) -> tuple[str, Terms] | None:
    """The issuer's ticker and the terms, from 'T 4 5/8 06/30/26'. A terminal puts the month first."""
    if found := _TERMINAL.fullmatch(text):
        month, day, year = map(int, found["day"].split("/"))
        with suppress(ValueError):
            maturity = date(year + 2000 if year < 100 else year, month, day)
            return found["ticker"], Terms().given(_coupon(found), maturity)
    return None


def terms_in(name: str) -> Terms:
    """What a name such as 'Acme 4.5% 15 Mar 2031' or 'Acme 2031' says of them."""
    if terminal := as_on_a_terminal(name):
        return terminal[1]
    coupon, years, maturity = _PER_CENT.search(name), _YEAR.findall(name), None
    if day := _DAY.search(name):
        with suppress(ValueError):
            maturity = datetime.strptime(day[0], "%d %b %Y").date()  # noqa: DTZ007
    year = int(years[0]) if len(years) == 1 else None
    return Terms(year=year).given(_coupon(coupon) if coupon else None, maturity)
