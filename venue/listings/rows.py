"""Reads one row of an instrument file: a holdings list, an auction record, or a list made for us."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import ceil
from typing import Any

from venue.files.cells import BadCell, keyword
from venue.files.headers import Column
from venue.files.table import Row
from venue.instruments import rules
from venue.instruments.rules import Kind
from venue.refusals import quoted

COLUMNS = {
    "kind": Column(
        ["kind", "asset class", "security type", "instrument type", "asset type", "type", "class"]
    ),
    "name": Column(
        ["name", "security name", "description", "security description", "company", "company name"]
    ),
    "issuer": Column(["issuer", "issuer name"]),
    "currency": Column(["currency", "ccy", "market currency"]),
    "previous_close": Column(
        [
            "previous close",
            "prev close",
            "prior close",
            "close",
            "closing price",
            "close price",
            "price",
            "last",
            "last price",
            "prev close price",
            "previous close price",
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
    "lot": Column(["lot", "lot size", "board lot"], "number"),
    "coupon": Column(["coupon", "coupon rate"], "number"),
    "maturity": Column(["maturity", "maturity date"], "date"),
    "term": Column(["security term", "term"], title="Term"),
    "priced_on": Column(["auction date", "price date"], "date", title="Price date"),
}

_KINDS = {
    **dict.fromkeys(["equity", "equities", "stock", "common stock", "share", "shares", "etf"], Kind.EQUITY),
    **dict.fromkeys(["treasury", "treasuries", "bill", "tips", "cmb", "ust"], Kind.TREASURY),
    **dict.fromkeys(
        ["bond", "bonds", "note", "frn", "fixed income", "corporate", "corporate bond"], Kind.BOND
    ),
}
_TREASURY_CUSIPS = ("9127", "9128")
_MONTH = re.compile("Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec")  # As a spreadsheet writes one.
_TERM = re.compile(r"([0-9]{1,3})[- ]?(year|month|week|day)", re.IGNORECASE)
_PER_YEAR = {"year": 1, "month": 12, "week": 52, "day": 365}


@dataclass(frozen=True)
class Listing:
    """The instrument's fields that the row gives. What it leaves out stays as it is."""

    fields: dict[str, Any]
    priced_on: date | None
    warning: str | None
    usual_issuer: str  # Holdings list a bond under its issuer's name. Used if it has no other.

    @property
    def identifiers(self) -> list[str]:
        return [self.fields[name] for name in ("symbol", "cusip", "isin") if name in self.fields]


def read_listing(row: Row, kind_given: str | None) -> Listing:
    said = row.text("kind")
    kind = _KINDS.get(keyword(said)) if said else kind_given
    if said and kind is None:
        raise BadCell(f"{quoted(said)} is not an equity, a treasury or a bond.")
    fields, warning = _identifiers(row)
    if said and kind == Kind.BOND and (fields["cusip"] or "").startswith(_TREASURY_CUSIPS):
        kind = Kind.TREASURY  # The Treasury calls its longest issues bonds, and funds call them fixed income.
    fields |= {
        "kind": kind,
        "name": _name(row, kind),
        "issuer": row.text("issuer"),
        "currency": row.read("currency", _currency),
        "previous_close": row.price("previous_close"),
        "adv": row.quantity("adv", least=0) or None,
        "own_tick": row.price("tick") or (_treasury_tick(row) if kind == Kind.TREASURY else None),
        "own_lot": row.quantity("lot"),
    }
    if len(fields["name"] or "") > 160 or len(fields["issuer"] or "") > 120:
        raise BadCell("A name can have at most 160 characters, and an issuer 120.")
    given = {field: value for field, value in fields.items() if value is not None}
    return Listing(given, row.date("priced_on"), warning, (row.text("name") or "")[:120])


def _identifiers(row: Row) -> tuple[dict[str, Any], str | None]:
    symbol, cusip, isin = (row.read(name, rules.identifier) for name in ("symbol", "cusip", "isin"))
    if not (symbol or cusip or isin):
        raise BadCell("It has no symbol, CUSIP or ISIN.")
    if symbol and not rules.SYMBOL.match(symbol):
        raise BadCell("A symbol is at most 20 letters, digits and full stops.")
    if isin and not rules.is_isin(isin):
        raise BadCell(f"{quoted(isin)} is not an ISIN: its length or check digit is wrong.")
    within, warning = rules.cusip_within(isin) if isin else None, None
    if cusip and (not rules.is_cusip(cusip) or (within and _MONTH.search(row.text("cusip") or ""))):
        # Spreadsheets turn some CUSIPs into dates or exponents, and drop the leading zeros of others.
        cusip = within or with_leading_zeros(cusip)
        if cusip is None:
            raise BadCell(f"{quoted(row.text('cusip'))} is not a CUSIP: its length or check digit is wrong.")
        source = "from the ISIN" if within else "by restoring its leading zeros"
        warning = f"The CUSIP {quoted(row.text('cusip'))} is damaged, and was recovered {source} as {cusip}."
    if cusip and within and cusip != within:
        raise BadCell(f"The CUSIP {cusip} and the ISIN {isin} name different securities.")
    return {"symbol": symbol, "cusip": cusip, "isin": isin}, warning


def with_leading_zeros(text: str) -> str | None:
    """The CUSIP that a spreadsheet took for a number, if this is one."""
    return text.zfill(9) if text.isdigit() and len(text) >= 6 and rules.is_cusip(text.zfill(9)) else None


def _currency(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z]{3}", text):
        raise BadCell("is not a three-letter code")
    return text.upper()


def _name(row: Row, kind: str | None) -> str | None:
    """An issuer has many bonds, so traders name one by its coupon and maturity too."""
    name = row.text("name") or row.text("issuer")
    if kind not in (Kind.BOND, Kind.TREASURY):
        return name
    coupon = row.read("coupon", row.table.numbers.percentage)
    maturity = row.date("maturity")
    if name is None and maturity and kind == Kind.TREASURY:
        name = f"US Treasury {(row.text('kind') or '').lower().removeprefix('treasury')}".strip()
    if name is None:
        return None
    parts = [
        name,
        "" if coupon is None else f"{coupon.normalize():f}%",
        f"{maturity:%d %b %Y}" if maturity else "",
    ]
    return " ".join(filter(None, parts))


def _treasury_tick(row: Row) -> Decimal | None:
    """A reopened ten-year note is sold as '9-Year 10-Month', so terms round up."""
    parts = _TERM.findall(row.text("term") or "")
    years = sum(Decimal(count) / _PER_YEAR[unit.lower()] for count, unit in parts)
    return rules.treasury_tick(ceil(years)) if parts else None
