"""Reads one row of an instrument file: a holdings list, an auction record, or a list made for us."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import ceil
from typing import Any

from venue.files import cells
from venue.files.cells import BadCell
from venue.files.headers import Column
from venue.files.table import Row
from venue.instruments import rules
from venue.instruments.rules import Kind
from venue.listings.bond_rows import BOND_COLUMNS, read_bond_terms
from venue.listings.descriptions import DESCRIBING, Description, describe, with_leading_zeros
from venue.money import price_fault

__all__ = ["CLOSES", "COLUMNS", "Listing", "read_listing", "with_leading_zeros"]

CLOSES = ["close", "closing price", "close price", "official close", "end of day", "eod", "eod price"]
COLUMNS = {
    **DESCRIBING,
    **BOND_COLUMNS,
    "previous_close": Column(
        [
            *("previous close", "prev close", "prior close", *CLOSES, "price", "last", "last price"),
            *("prev close price", "previous close price", "close last", "last sale", "px last", "closing"),
        ],
        "number",
    ),
    "adv": Column(
        ["adv", "average daily volume", "avg daily volume", "average volume", "avg volume"],
        "number",
        marks=["adv"],
        title="ADV",
    ),
    "tick": Column(["tick", "tick size"], "number"),
    "lot": Column(["lot", "lot size", "board lot", "round lot", "round lot size"], "number"),
    "term": Column(["security term", "term"], title="Term"),
    "priced_on": Column(
        [
            *("auction date", "price date", "pricing date", "close date", "closing date", "date", "as of"),
            *("as of date", "asof", "as at", "trade date", "trading date", "trading day", "business date"),
            *("last trade date", "valuation date", "quote date", "day", "date time", "datetime", "timestamp"),
        ],
        "date",
        title="Price date",
        exactly=True,
    ),
    "test_issue": Column(["test issue", "test", "is test", "test symbol", "test flag"], exactly=True),
}

_TERM = re.compile(r"([0-9]{1,3})[- ]?(year|month|week|day)", re.IGNORECASE)
_PER_YEAR = {"year": 1, "month": 12, "week": 52, "day": 365}
# What exchanges list so that their members can try their systems.
_TEST_SYMBOL = re.compile(r"Z[A-Z]ZZT|[ACMNPZ]TEST(\..*)?|ZXYZ\.A|ZVV")
_TEST_NAME = re.compile(r"\btest (issue|stock|symbol|security)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Listing:
    """The instrument's fields that the row gives. What it leaves out stays as it is."""

    fields: dict[str, Any]
    priced_on: date | None
    warning: str | None
    usual_issuer: str  # Holdings list a bond under its issuer's name. Used if it has no other.
    description: Description

    @property
    def identifiers(self) -> list[str]:
        return [self.fields[name] for name in ("symbol", "cusip", "isin") if name in self.fields]


def read_listing(row: Row, kind_given: str | None, currency_given: str | None = None) -> Listing:
    if _is_a_test_issue(row):
        raise BadCell("It is a test issue.")
    said = describe(row, price="previous_close", kind=kind_given, currency=currency_given)
    price, warnings, fixed_income = _price(row, said), [said.warning], said.kind != Kind.EQUITY
    if price and said.priced_in_another_currency:
        price = None
        warnings.append(f"It trades in another currency, so its price in {said.price_currency} was not read.")
    fields = {
        "symbol": said.symbol,
        "cusip": said.cusip,
        "isin": said.isin,
        "kind": said.kind and said.kind.value,
        "name": _name(row, said),
        "issuer": said.issuer,
        "currency": said.currency,
        "market": said.markets[0].code if said.markets else None,
        "coupon": said.terms.coupon if fixed_income else None,
        "maturity": said.terms.maturity if fixed_income else None,
        "previous_close": price,
        "adv": row.quantity("adv", least=0) or None,
        "own_tick": row.price("tick") or (_treasury_tick(row) if said.kind == Kind.TREASURY else None),
        "own_lot": row.quantity("lot"),
    }
    if fixed_income and said.kind:
        bond_terms, warning = read_bond_terms(row, said.kind, said.currency, said.terms.maturity)
        fields |= bond_terms
        warnings.append(warning)
    if len(str(fields["name"] or "")) > 160 or len(said.issuer or "") > 120:
        raise BadCell("A name can have at most 160 characters, and an issuer 120.")
    given = {field: value for field, value in fields.items() if value is not None}
    issuer = re.sub(r" [0-9.]+ ?%.*", "", said.name or "")[:120]
    return Listing(given, row.date("priced_on"), " ".join(filter(None, warnings)) or None, issuer, said)


def _is_a_test_issue(row: Row) -> bool:
    if marked := row.text("test_issue"):
        return cells.keyword(marked) in cells.YES
    return bool(_TEST_SYMBOL.fullmatch(row.text("symbol") or "") or _TEST_NAME.search(row.text("name") or ""))


def _price(row: Row, said: Description) -> Decimal | None:
    price = row.price("previous_close")
    if price and said.in_hundredths and (fault := price_fault(price := price / 100)):
        raise BadCell(f"Its price in {said.currency} {fault}.")
    return price


def _name(row: Row, said: Description) -> str | None:
    """An issuer has many bonds, so traders name one by its coupon and maturity too."""
    name, coupon, maturity = said.name or said.issuer, said.terms.coupon, said.terms.maturity
    if said.kind not in (Kind.BOND, Kind.TREASURY):
        return name
    if name is None and maturity and said.kind == Kind.TREASURY:
        sort = re.sub(r"^(us )?treasury|^market based", "", cells.keyword(row.text("kind") or ""))
        name, coupon = f"US Treasury {sort.strip()}".strip(), coupon or None
    if name is None:
        return None
    parts = [
        name,
        "" if coupon is None or not row.text("coupon") or "%" in name else f"{coupon.normalize():f}%",
        f"{maturity:%d %b %Y}"
        if maturity and row.text("maturity") and f"{maturity:%b %Y}" not in name
        else "",
    ]
    return " ".join(filter(None, parts))


def _treasury_tick(row: Row) -> Decimal | None:
    """A reopened ten-year note is sold as '9-Year 10-Month', so terms round up."""
    parts = _TERM.findall(row.text("term") or "")
    years = sum(Decimal(count) / _PER_YEAR[unit.lower()] for count, unit in parts)
    return rules.treasury_tick(ceil(years)) if parts else None
