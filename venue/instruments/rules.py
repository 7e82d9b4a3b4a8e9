"""G2: identifiers, and the ticks and lots of an instrument that sets none of its own."""

import re
from decimal import Decimal
from enum import StrEnum

from stdnum import cusip, isin


class Kind(StrEnum):
    EQUITY = "equity"
    TREASURY = "treasury"
    BOND = "bond"


class CloseSource(StrEnum):
    """G17: where a previous close came from."""

    IMPORT = "import"
    STAFF = "staff"
    OFFICIAL_CLOSE = "official_close"
    LAST_SALE = "last_sale"
    CROSS = "cross"
    LAST_TRADE = "last_trade"
    CLOSING_MID = "closing_mid"
    CORPORATE_ACTION = "corporate_action"


FROM_OWN_TRADES = (CloseSource.CROSS, CloseSource.LAST_TRADE)


SYMBOL = re.compile(r"\A[A-Z0-9][A-Z0-9.#@*]{0,19}\Z")  # A private placement's CUSIP has # @ or *.
COUPON_PLACES = 6
TREASURY_TICKERS = frozenset({"T", "B", "TII", "TF", "UST"})  # A terminal's, for notes, bills, TIPS and FRNs.


def identifier(text: str) -> str:
    """The stored spelling: teck-b, TECK/B and TECK.B are one symbol."""
    return re.sub(r"[-/]", ".", text.strip().upper())


def is_cusip(text: str) -> bool:
    return len(text) == 9 and text.isascii() and cusip.is_valid(text)


def is_isin(text: str) -> bool:
    return len(text) == 12 and text.isascii() and isin.is_valid(text)


def cusip_within(an_isin: str) -> str | None:
    """A North American ISIN is a country, a CUSIP and a check digit."""
    inner = an_isin[2:11]
    return inner if an_isin[:2] in ("US", "CA") and is_cusip(inner) else None


def default_tick(kind: str, price: Decimal | None) -> Decimal:
    if kind == Kind.EQUITY:
        return Decimal("0.005") if price is not None and price < Decimal("0.50") else Decimal("0.01")
    return Decimal(1) / 64 if kind == Kind.TREASURY else Decimal("0.001")


def treasury_tick(term_years: int) -> Decimal:
    if term_years <= 2:
        return Decimal(1) / 256
    return Decimal(1) / (128 if term_years <= 5 else 64)


def default_lot(kind: str, previous_close: Decimal | None) -> int:
    if kind != Kind.EQUITY:
        return 1_000_000 if kind == Kind.TREASURY else 1_000
    if previous_close is None or previous_close >= 1:
        return 100
    return 500 if previous_close >= Decimal("0.10") else 1_000


def notional(kind: str, quantity: int, price: Decimal) -> Decimal:
    """G4: treasuries and bonds are priced per 100 of face value."""
    return quantity * price / (1 if kind == Kind.EQUITY else 100)


class CalendarName(StrEnum):
    TSX = "TSX"
    SIFMA = "SIFMA"
