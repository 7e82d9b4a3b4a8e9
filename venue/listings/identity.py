"""G19: which instrument a row names, and whether all else that it says agrees with it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from more_itertools import sliced

from venue.files.cells import BadCell
from venue.files.progress import Progress
from venue.instruments import names, rules
from venue.instruments.markets import BY_SUFFIX, CURRENCIES
from venue.instruments.models import Instrument, with_identifiers
from venue.instruments.rules import Kind
from venue.instruments.spellings import Spelling, other_numbers, vendor_spellings
from venue.instruments.terms import Terms, as_on_a_terminal
from venue.listings.descriptions import Description, with_leading_zeros
from venue.refusals import quoted

BATCH = 2_000

Differences = dict[str, tuple[object, object]]  # For each field, what we hold and what the row says.


class Directory:
    """The instruments that a file's rows could mean, in memory. Two names of one give one object."""

    def __init__(self, rows: Sequence[Description], progress: Progress) -> None:
        self.known: dict[str, Instrument] = {}
        self._due: dict[date, dict[str, Instrument]] = defaultdict(dict)  # Bonds, by maturity and symbol.
        self._suffixed: dict[str, list[Instrument]] = defaultdict(list)
        self._terms_of: dict[str, set[object]] = defaultdict(
            set
        )  # The bonds that each ticker has in the file.
        for row in rows:
            if row.symbol and row.kind != Kind.EQUITY and (row.terms or row.numbers):
                self._terms_of[row.symbol].add(row.terms or row.numbers[-1])
        wanted = list({name for row in rows for name in _identifiers(row)})
        for done, some in enumerate(sliced(wanted, BATCH)):
            progress.tell("matching", done * BATCH, len(wanted))
            for instrument in with_identifiers(some).values():
                self.add(instrument)
        if days := {row.terms.maturity for row in rows if row.terms.maturity}:
            for bond in Instrument.objects.filter(maturity__in=days):
                self.add(bond)
        # Earlier versions listed RY.TO as it was written, and RY must not become its twin.
        for stock in Instrument.objects.filter(symbol__regex=rf"\.({'|'.join(BY_SUFFIX)})$"):
            for spelling in vendor_spellings(stock.symbol):
                if spelling.market and len(stock.symbol) > len(spelling.symbol) + 2:
                    self._suffixed[spelling.symbol].append(self.add(stock))

    def add(self, instrument: Instrument) -> Instrument:
        instrument = self.known.get(instrument.symbol, instrument)
        self.known |= dict.fromkeys(instrument.identifiers, instrument)
        if instrument.maturity:
            self._due[instrument.maturity][instrument.symbol] = instrument
        return instrument

    def has_its_issuers_ticker(self, row: Description) -> bool:
        """In a bond list, QUAY stands beside every bond of Quay's. ACME31 is one bond's own symbol."""
        if not row.symbol or row.kind == Kind.EQUITY or not (row.terms or row.numbers):
            return False
        if row.spellings[0].terms:
            return True
        if row.symbol in row.numbers or rules.is_cusip(row.symbol) or rules.is_isin(row.symbol):
            return False
        held = self.known.get(row.symbol)
        if held and held.kind != Kind.EQUITY:
            clashes = differences(row, held).keys() & {"coupon", "maturity", "cusip", "isin"}
            if held.terms or held.cusip or held.isin:
                return bool(clashes) and row.symbol.isalpha()
        if row.kind is None and (row.terms.coupon is None or not row.terms.year):
            return False  # Nothing shows that it is a bond.
        shared = len(self._terms_of[row.symbol]) > 1
        if held and held.kind != Kind.EQUITY:
            return shared
        return shared or (row.symbol.replace(".", "").isalpha() and bool(held or (row.terms and row.numbers)))

    def find(self, row: Description) -> Instrument | None:
        """The instrument that the row's identifiers point to. The rest of the row may contradict it."""
        named = [self.known[name] for number in row.numbers for name in _forms(number) if name in self.known]
        if self.has_its_issuers_ticker(row):
            named = named or self._by_terms(row)
        else:
            named += self._by_symbol(row)
        if len(symbols := dict.fromkeys(each.symbol for each in named)) > 1:
            raise BadCell(f"Its identifiers name different instruments: {' and '.join(symbols)}.")
        return named[0] if named else None

    def _by_symbol(self, row: Description) -> list[Instrument]:
        if row.written in self.known:
            return [self.known[row.written]]
        found = [
            self.known[name] for each in row.spellings for name in _forms(each.symbol) if name in self.known
        ]
        found = found or [
            each for each in self._suffixed.get(row.symbol or "", []) if not differences(row, each)
        ]
        return [each for each in found if not differences(row, each)] or found[:1]

    def _by_terms(self, row: Description) -> list[Instrument]:
        ticker, issuer = row.symbol or "", row.issuer or row.name
        own = self.known.get(row.terms.symbol(ticker)) if row.terms else None
        due = self._due[row.terms.maturity].values() if row.terms.maturity else []
        return [
            bond
            for bond in ([own] if own else due)
            if not row.terms.differences(bond.terms)
            and not (row.numbers and (bond.cusip or bond.isin))  # Its number would have found it.
            and (
                bond.is_issued_by(ticker)
                or (issuer and bond.issuer and names.same_company(issuer, bond.issuer))
            )
        ]


def _forms(identifier: str) -> list[str]:
    if len(identifier) < 6:
        return [identifier]
    return [identifier, *other_numbers(identifier), *filter(None, [with_leading_zeros(identifier)])]


def _identifiers(row: Description) -> Iterator[str]:
    yield row.written
    for name in (*row.numbers, *(each.symbol for each in row.spellings)):
        yield from _forms(name)
    if row.symbol and row.terms:
        yield row.terms.symbol(row.symbol)


def shares_a_number(row: Description, instrument: Instrument) -> bool:
    return any(name in instrument.identifiers for number in row.numbers for name in _forms(number))


def differences(row: Description, instrument: Instrument) -> Differences:
    """Where the row contradicts the instrument. What either leaves unsaid is no contradiction."""
    found: Differences = {}
    if instrument.kind not in row.kinds:
        found["kind"] = instrument.kind, row.kind
    if row.currency not in (None, instrument.currency):
        found["currency"] = instrument.currency, row.currency
    for market in filter(None, [*row.markets, _spelling_of(row, instrument).market]):
        if not instrument.could_be_on(market):
            found["market"] = instrument.market or f"of a {instrument.currency} stock", market.code
    found |= _other_numbers(row, instrument)
    if instrument.kind != Kind.EQUITY:
        found |= instrument.terms.differences(row.terms)
    elif row.terms.coupon is not None and row.terms.maturity:
        found.setdefault("kind", (instrument.kind, Kind.BOND))
    named = has_its_name(row, instrument)
    unvouched = row.country and not (named or row.market or row.currency or shares_a_number(row, instrument))
    if unvouched and row.country and not instrument.could_be_on(row.country):
        found["market"] = instrument.market or f"of a {instrument.currency} stock", row.country.code
    if named is False:
        found["name"] = instrument.name or instrument.issuer, row.name or row.issuer
    return found


def _spelling_of(row: Description, instrument: Instrument) -> Spelling:
    """The reading of the row's symbol that led to this instrument."""
    if row.written in instrument.identifiers or not row.spellings:
        return Spelling(row.written)
    return next((each for each in row.spellings if each.symbol == instrument.symbol), row.spellings[0])


def _other_numbers(row: Description, instrument: Instrument) -> Differences:
    ours = instrument.cusip or rules.cusip_within(instrument.isin or "")
    theirs = row.cusip or rules.cusip_within(row.isin or "")
    if instrument.isin and row.isin and instrument.isin != row.isin:
        return {"isin": (instrument.isin, row.isin)}
    if ours and theirs and ours != theirs:
        return {"cusip": (ours, theirs)}
    if row.isin and instrument.kind == Kind.EQUITY and not shares_a_number(row, instrument):
        # A company can be listed abroad, but then something besides its ticker must show that it is ours.
        abroad = CURRENCIES.get(row.isin[:2], instrument.currency) != instrument.currency
        if abroad and not (has_its_name(row, instrument) or (row.market and row.currency)):
            return {"isin": (f"of a {instrument.currency} stock", row.isin)}
    return {}


def has_its_name(row: Description, instrument: Instrument) -> bool | None:
    """None if either has no name to compare."""
    name, held = row.name or row.issuer, [each for each in (instrument.name, instrument.issuer) if each]
    if not name or not held:
        return None
    if name in held:
        return True
    for spelling in vendor_spellings(name) or [Spelling(rules.identifier(name))]:
        if spelling.symbol in instrument.identifiers:  # It only repeats the ticker.
            return None if not spelling.market or instrument.could_be_on(spelling.market) else False
    if instrument.kind == Kind.EQUITY:
        return any(names.same_company(name, each) and names.same_security(name, each) for each in held)
    if any(map(as_on_a_terminal, [name, *held])):
        return None  # It has an issuer's ticker, and terms that are compared by themselves.
    if instrument.kind == Kind.TREASURY and names.could_be_a_treasury(name):
        return True
    return any(names.same_company(name, each) for each in held)


def both_readings(row: Description, instrument: Instrument, found: Differences) -> str:
    """Why a row is skipped: what the file says, beside what the venue holds."""
    name = row.name or row.issuer
    theirs = _reading(name, row.kind, row.market, row.currency, row.isin or row.cusip, row.terms)
    number = instrument.isin or instrument.cusip
    ours = _reading(
        instrument.name, instrument.kind, instrument.market, instrument.currency, number, instrument.terms
    )
    clashes = "; ".join(
        f"the {field.upper() if field in ('cusip', 'isin') else field} {_shown(held)}, not {_shown(said)}"
        for field, (held, said) in found.items()
    )
    whose = "here" if instrument.pk else "elsewhere in the file"
    return f"{instrument} is listed with {clashes}. This row: {theirs}. {instrument} {whose}: {ours}."


def _shown(value: object) -> str:
    """A file's own words are quoted."""
    return str(value) if re.fullmatch(r"[A-Z0-9.%-]+|[a-z]+|of a \w+ stock", str(value)) else quoted(value)


def _reading(
    name: str | None, kind: object, market: object, currency: object, number: object, terms: Terms
) -> str:
    parts = [
        quoted(name) if name else None,
        kind,
        market and _shown(market),
        currency,
        number,
        terms.maturity,
    ]
    return ", ".join(str(part) for part in parts if part) or "only a symbol"
