"""G19: what a row of any file says that it is: its identifiers, kind, market, currency, name and terms."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import islice

from venue.files import cells
from venue.files.cells import BadCell
from venue.files.headers import Column, wording
from venue.files.table import Row, Table
from venue.instruments import rules
from venue.instruments.markets import CURRENCIES, Market, market_named
from venue.instruments.models import by_identifier
from venue.instruments.rules import Kind
from venue.instruments.spellings import ANY_KIND, FIXED_INCOME, Spelling, vendor_spellings
from venue.instruments.terms import Terms, terms_in
from venue.listings.kinds import is_a_derivative, is_another_type, is_preferred, kinds_meant
from venue.refusals import Invalid, quoted


def _headers(text: str) -> list[str]:
    return text.split(", ")


DESCRIBING = {
    "kind": Column(
        _headers(
            "kind, asset class, security type, instrument type, asset type, sec type, sectype, securitytype, "
            "product type, asset category, investment type, issue type, security typ, type, class"
        )
    ),
    "name": Column(
        _headers(
            "name, security name, description, security description, company, company name, long name, "
            "short name, stock name, issue name, holding name, instrument name, instrument description, "
            "name of security"
        ),
        exactly=True,
    ),
    "issuer": Column(["issuer", "issuer name"]),
    "market_currency": Column(
        _headers(
            "market currency, local currency, trading currency, listing currency, quote currency, local ccy, "
            "trading ccy, market ccy, trade currency, trade ccy"
        )
    ),
    "currency": Column(["currency", "ccy", "curr", "crncy", "cur", "price currency"]),
    "fund_currency": Column(["fund currency", "reporting currency", "base currency", "portfolio currency"]),
    "market": Column(
        _headers(
            "listing market, listing exchange, primary exchange, primary exch, primary market, exchange, "
            "exch, mic, exchange name, stock exchange, market, listing, listed on, "
            "exchange code, exch code, mic code, market code, security exchange, listing country, "
            "country of listing"
        ),
        exactly=True,
    ),
    "country": Column(["country", "country code"], exactly=True),
    "coupon": Column(["coupon", "coupon rate", "cpn", "interest rate", "rate"], "number"),
    "maturity": Column(["maturity", "maturity date", "matures", "mat"], "date"),
    "strike": Column(
        ["strike", "strike price", "put call", "call put", "put or call", "right", "option type"],
        exactly=True,
    ),
}

UNKNOWN = "No instrument has that name."
PAR = Decimal(100)

_TREASURY_CUSIPS = ("9127", "9128")
_MONTH = re.compile("Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec")  # As a spreadsheet writes one.
_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "GBx": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS"}
_SIGNS = {"US$": "USD", "C$": "CAD", "CA$": "CAD", "CDN$": "CAD", "CDN": "CAD", "€": "EUR", "£": "GBP"}
_IN_A_PRICE = re.compile(rf"(?<![A-Z])(US\$|CA?\$|€|£|(?:{'|'.join(set(CURRENCIES.values()))})(?![A-Z]))")
_PREFERRED_SYMBOL = re.compile(r"\.P[RF]?\.?[A-Z]?$")


@dataclass(frozen=True)
class Description:
    """Each part is empty if the row does not say."""

    written: str  # The symbol letter for letter, which outranks a vendor's reading of it.
    spellings: list[Spelling]  # Likeliest first.
    cusip: str | None
    isin: str | None
    kinds: frozenset[Kind]
    markets: list[Market]
    country: Market | None  # It may be where the company is, and not where it is listed.
    currency: str | None  # That it trades in.
    price_currency: str | None  # A fund values its holdings in its own.
    in_hundredths: bool  # Such as pence.
    name: str | None
    issuer: str | None
    terms: Terms
    warning: str | None

    @property
    def symbol(self) -> str | None:
        return self.spellings[0].symbol if self.spellings else None

    @property
    def numbers(self) -> list[str]:
        return [number for number in (self.cusip, self.isin) if number]

    @property
    def market(self) -> Market | None:
        spelt = self.spellings[0].market if self.spellings else None
        return self.markets[0] if self.markets else spelt

    @cached_property
    def kind(self) -> Kind | None:
        cusip = self.cusip or rules.cusip_within(self.isin or "") or self.symbol or ""
        if Kind.TREASURY in self.kinds and len(cusip) == 9 and cusip.startswith(_TREASURY_CUSIPS):
            return Kind.TREASURY  # The Treasury calls its longest issues bonds, as funds call them all.
        if self.kinds == FIXED_INCOME:
            named = re.match(
                r"(us|u\.s\.|united states) treas|treasury (note|bond|bill)", (self.name or "").lower()
            )
            return Kind.TREASURY if named else Kind.BOND
        return next(iter(self.kinds)) if len(self.kinds) == 1 else None

    @property
    def priced_in_another_currency(self) -> bool:
        traded = self.currency or (self.market and self.market.currency_of(self.symbol or ""))
        return bool(traded) and self.price_currency not in (None, traded)


def checked_currency(text: str | None) -> str | None:
    """The `currency` option."""
    if text and not re.fullmatch(r"[A-Za-z]{3}", text):
        raise Invalid("invalid", "currency: Use a three-letter code, such as CAD.", field="currency")
    return text.upper() if text else None


def settle_columns(table: Table) -> None:
    """Some headers mean several things, and only the cells below them tell which."""
    while table.inferred("kind") and wording(table.header("kind")).exact in ("type", "class"):
        said = {text for row in table.rows if (text := row.text("kind"))}
        if "margin" not in map(str.lower, said) and not all(
            is_another_type(text) or len(text) == 1 for text in said
        ):
            break
        table.ignore("kind")
    if "name" not in table.positions:  # Beside a symbol, a column headed Security is its name or its kind.
        table.read_as("name", vague := ["security", "instrument", "holding"])
        said = {text for row in table.rows if (text := row.text("name"))}
        if said and _are_kinds(said):
            table.ignore("name")
            table.read_as("kind", vague)
    table.read_by_cells("kind", lambda _, texts: any(map(is_a_derivative, texts)) and _are_kinds(texts))
    if "currency" in table.chosen and "currency" in table.positions and table.inferred("market_currency"):
        table.ignore("market_currency")


def _are_kinds(texts: set[str]) -> bool:
    return all(len(text.split()) <= 2 and kinds_meant(text) is not None for text in texts)


def settle_decimal_mark(table: Table, price: str) -> None:
    """If the file's own cells do not tell, prices are near those that we hold, and a bond's is near par."""
    if table.numbers.mark or price not in table.positions:
        return
    doubtful = (row for row in table.rows if re.search(r"[.,][0-9]{3}$", row.text(price) or ""))
    rows = {
        row.text("symbol") or row.text("cusip") or row.text("isin") or "": row
        for row in islice(doubtful, 200)
    }
    known, figures = by_identifier(rows), []
    for name, row in rows.items():
        held, kinds = known.get(name), kinds_meant(row.text("kind") or "")
        at_par = (
            held.kind != Kind.EQUITY
            if held
            else bool((kinds and kinds <= FIXED_INCOME) or row.text("maturity"))
        )
        if usual := PAR if at_par else held and held.previous_close:
            figures.append((row.text(price) or "", usual))
    table.numbers = table.numbers.settled_by(figures)


def describe(
    row: Row, *, price: str, kind: str | None = None, currency: str | None = None, strict: bool = True
) -> Description:
    """`price` is the field that holds the row's price. `kind` and `currency` are for a row that does not say.

    Unless it is `strict`, a malformed identifier or term is passed over if something else names the row.
    """
    kinds = _kinds(row)
    cusip, isin, warning = _numbers(row, strict)
    text = row.text("symbol") or ""
    markets = _markets(row)
    spellings = _spellings(text, markets, row.text("market_currency") or row.text("currency") or currency)
    if text and not spellings and (strict or not (cusip or isin)):
        raise BadCell("A symbol is at most 20 letters, digits and full stops." if strict else UNKNOWN)
    if not (spellings or cusip or isin):
        raise BadCell("It has no symbol, CUSIP or ISIN." if strict else UNKNOWN)
    spelt = spellings[0] if spellings else Spelling("")
    if not kinds & spelt.kinds:
        raise BadCell(f"{quoted(text)} is not {_either(kinds)}.")
    if (
        any(map(is_preferred, row.texts("kind")))
        and spelt.symbol
        and not _PREFERRED_SYMBOL.search(spelt.symbol)
    ):
        raise BadCell(f"It is a preferred share, and {spelt.symbol} is the symbol of a common one.")
    if kinds == ANY_KIND and kind and kind in spelt.kinds:
        kinds = frozenset({Kind(kind)})
    kinds &= spelt.kinds
    name, terms = row.text("name"), spelt.terms or Terms()
    if kinds & FIXED_INCOME:
        terms = terms or terms_in(name or "")
        try:
            terms = terms.given(_coupon(row), _maturity(row))
        except (BadCell, Invalid):
            if strict or not (cusip or isin):
                raise
    market = markets[0] if markets else spelt.market
    usual = market.currency_of(spelt.symbol) if market and Kind.EQUITY in kinds else ""
    traded, valued = _currencies(row, price, usual)
    return Description(
        written=rules.identifier(text),
        spellings=spellings,
        cusip=cusip,
        isin=isin,
        kinds=kinds,
        markets=markets,
        country=row.read("country", market_named),
        currency=traded or (None if usual else currency),
        price_currency=valued,
        in_hundredths=(row.text("currency") or row.text("market_currency")) in _HUNDREDTHS,
        name=name,
        issuer=row.text("issuer"),
        terms=terms,
        warning=warning,
    )


def _either(kinds: frozenset[Kind]) -> str:
    *first, last = [f"{'an' if kind == Kind.EQUITY else 'a'} {kind}" for kind in Kind if kind in kinds]
    return f"{', '.join(first)} or {last}" if first else last


def _kinds(row: Row) -> frozenset[Kind]:
    """Every column counts: under the asset class Equity, the security type may be Option."""
    if (
        (strike := row.text("strike"))
        and strike.strip("0.?")
        and cells.keyword(strike) not in cells.NO | {"none"}
    ):
        raise BadCell(f"It is an option: its {row.table.header('strike')} is {quoted(strike)}.")
    kinds, first = ANY_KIND, row.text("kind")
    for text in row.texts("kind"):
        meant = kinds_meant(text)
        if text != first and (meant is None or is_another_type(text)):
            continue
        if not meant or not meant & kinds:
            raise BadCell(f"{quoted(text)} is not {_either(kinds)}.")
        kinds &= meant
    return kinds


def _markets(row: Row) -> list[Market]:
    named = [market for text in row.texts("market") if (market := market_named(text))]
    return [market for market in named if market.country] or named[:1]


def _spellings(text: str, markets: list[Market], currency: str | None) -> list[Spelling]:
    written = rules.identifier(text)
    plain = [Spelling(written)] if rules.SYMBOL.match(written) else []
    spellings = vendor_spellings(text)
    if plain and spellings and written[-2] == "." and (spelt := spellings[0].market):
        # MKC.V in New York is a class of shares, and not a Venture listing.
        elsewhere = (
            markets[0].country != spelt.country if markets else spelt.country == "CA" and currency == "USD"
        )
        if elsewhere:
            return plain
    return spellings or plain


def _numbers(row: Row, strict: bool) -> tuple[str | None, str | None, str | None]:
    """The CUSIP, the ISIN, and a warning if one had to be repaired."""
    cusip, isin = (row.read(name, rules.identifier) for name in ("cusip", "isin"))
    if isin and not rules.is_isin(isin):
        if strict:
            raise BadCell(f"{quoted(isin)} is not an ISIN: its length or check digit is wrong.")
        isin = None
    within, warning = rules.cusip_within(isin) if isin else None, None
    if cusip and (not rules.is_cusip(cusip) or (within and _MONTH.search(row.text("cusip") or ""))):
        # Spreadsheets turn some CUSIPs into dates or exponents, and drop the leading zeros of others.
        cusip = within or with_leading_zeros(cusip)
        if cusip is None and strict:
            raise BadCell(f"{quoted(row.text('cusip'))} is not a CUSIP: its length or check digit is wrong.")
        source = "from the ISIN" if within else "by restoring its leading zeros"
        warning = f"The CUSIP {quoted(row.text('cusip'))} is damaged, and was recovered {source} as {cusip}."
    if cusip and within and cusip != within:
        raise BadCell(f"The CUSIP {cusip} and the ISIN {isin} name different securities.")
    return cusip, isin, warning


def with_leading_zeros(text: str) -> str | None:
    """The CUSIP that a spreadsheet took for a number, if this is one."""
    return text.zfill(9) if text.isdigit() and len(text) >= 6 and rules.is_cusip(text.zfill(9)) else None


def _coupon(row: Row) -> Decimal | None:
    def coupon(text: str) -> Decimal | None:
        if cells.keyword(text) in ("floating", "float", "variable", "var", "frn"):
            return None
        value = row.table.numbers.percentage(text) * row.table.scales.get("coupon", 1)
        if value > 100:
            raise BadCell("is over 100 per cent")
        return round(value, rules.COUPON_PLACES)

    floats = re.search(r"\bfrn\b|float", (row.text("kind") or "").lower())  # Its rate is only today's.
    return None if floats else row.read("coupon", coupon)


def _maturity(row: Row) -> date | None:
    return None if (row.text("maturity") or "").lower().startswith("perp") else row.date("maturity")


def _currency(text: str) -> str:
    text = _HUNDREDTHS.get(text) or _SIGNS.get(text.upper(), text)
    if not re.fullmatch(r"[A-Za-z]{3}", text):
        raise BadCell("is not a three-letter code")
    return text.upper()


def _currencies(row: Row, price: str, usual: str) -> tuple[str | None, str | None]:
    """The one that it trades in, and the one that its price is in. `usual` is its market's."""
    traded, valued = row.read("market_currency", _currency), row.read("currency", _currency)
    marked = None
    if price in row.table.positions and (cell := row.text(price)):
        found = _IN_A_PRICE.search(f"{cell} {row.table.header(price)}".upper())
        marked = _currency(found[1]) if found else None
    if not traded and usual and row.table.has_header("weight", "market value", "weighting", "net assets"):
        traded = usual  # In a fund's holdings, Currency is the fund's.
    local = price in row.table.positions and "local" in row.table.header(price).lower()
    funds = None if local else row.read("fund_currency", _currency)
    return traded or valued or marked, marked or valued or funds
