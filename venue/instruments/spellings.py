"""G19: the ways in which vendors and terminals write a listing."""

import re
from dataclasses import dataclass, replace

from stdnum import isin

from venue.instruments import rules
from venue.instruments.markets import BY_SUFFIX, BY_TERMINAL_CODE, Market, market_named
from venue.instruments.rules import Kind
from venue.instruments.terms import Terms, as_on_a_terminal

ANY_KIND = frozenset(Kind)
FIXED_INCOME = frozenset({Kind.BOND, Kind.TREASURY})
STOCK = frozenset({Kind.EQUITY})

# A terminal's last word. An index, a future or a currency is nothing that trades here.
_SECTORS: dict[str, frozenset[Kind]] = {
    "EQUITY": STOCK,
    "CORP": frozenset({Kind.BOND}),
    "GOVT": FIXED_INCOME,
    **dict.fromkeys(["INDEX", "COMDTY", "CURNCY"], frozenset()),
}
_AFTER_A_HYPHEN = {
    **{code: BY_SUFFIX[code] for code in ("CA", "US", "TO", "TSX")},
    **{"T": BY_SUFFIX["TO"], "TSE": BY_SUFFIX["TO"], "GB": BY_SUFFIX["L"], "Q": BY_SUFFIX["O"]},
}
_SHARE_CLASS = re.compile(r"[A-Z]|UN|PR [A-Z]|PF [A-Z]")
_SMALL_CLASS = re.compile(r"([A-Z]{2,})([a-z])")


@dataclass(frozen=True)
class Spelling:
    """One way to read a name: a symbol, and what else the name says of the instrument."""

    symbol: str
    market: Market | None = None
    kinds: frozenset[Kind] = ANY_KIND
    terms: Terms | None = None  # With these, the symbol is the issuer's ticker.


def vendor_spellings(text: str) -> list[Spelling]:
    """What a name may mean if no instrument has it letter for letter, likeliest first."""
    if text.isalnum() or len(text) > 60:
        return []
    words = text.replace("<", " ").replace(">", " ").split()
    if len(words) > 1 and (kinds := _SECTORS.get(words[-1].upper())) is not None:
        found = [replace(each, kinds=kinds) for each in _before_a_sector(words[:-1], kinds)]
    else:
        found = _without_a_sector(words)
    return [each for each in found if rules.SYMBOL.match(each.symbol)]


def other_numbers(identifier: str) -> list[str]:
    """The CUSIP inside a North American ISIN, or the ISINs around a CUSIP."""
    if rules.is_isin(identifier):
        return [inner] if (inner := rules.cusip_within(identifier)) else []
    if identifier.isalnum() and rules.is_cusip(identifier):
        return [isin.from_natid(country, identifier) for country in ("US", "CA")]
    return []


def _before_a_sector(words: list[str], kinds: frozenset[Kind]) -> list[Spelling]:
    if len(words) == 1:
        return [Spelling(rules.identifier(words[0]))]
    if len(words) == 2 and kinds == STOCK and len(code := words[1].upper()) == 2:
        return [_on_a_terminal(words[0], BY_TERMINAL_CODE.get(code) or Market(code))]
    return _without_a_sector(words)


def _without_a_sector(words: list[str]) -> list[Spelling]:
    text = " ".join(words)
    if bond := as_on_a_terminal(text.upper()):
        return [Spelling(bond[0], kinds=FIXED_INCOME, terms=bond[1])]
    if paired := re.fullmatch(r"(.+?) ?[:@] ?(.+)|(\S+) ?\((.+)\)", text):
        left, right = filter(None, paired.groups())
        # Beside a colon, CN is Canada and NA is a ticker: a market's name is likelier than its two letters.
        sides = sorted([(left, right), (right, left)], key=lambda side: len(side[1]) <= 2)
        return [
            Spelling(rules.identifier(symbol), market, STOCK)
            for symbol, place in sides
            if (market := market_named(place)) and market.country and len(place) > 1
        ][:1]
    if len(words) == 1:
        return _with_a_suffix(text)
    found = []
    if len(words) == 2 and (market := BY_TERMINAL_CODE.get(words[1].upper())):
        found.append(_on_a_terminal(words[0], market))
    if _SHARE_CLASS.fullmatch(" ".join(words[1:]).upper()):
        found.append(Spelling(rules.identifier(".".join(words)), kinds=STOCK))
    return found


def _on_a_terminal(ticker: str, market: Market) -> Spelling:
    """A terminal writes the trust units REI.UN as REI-U."""
    units = market.country == "CA" and ticker.upper().endswith("-U")
    return Spelling(rules.identifier(ticker) + "N" * units, market, STOCK)


def _with_a_suffix(text: str) -> list[Spelling]:
    """LOON.TO, TECK-B.TO, TECKb.TO, REI_u.TO and LOON-CA. BAC-PA is a preferred share, and not in Paris."""
    if text.endswith("."):  # London pads BP to BP., and a sentence ends so too.
        return [Spelling(rules.identifier(text.rstrip(".")))]
    found = re.fullmatch(r"(.+)([.-])([A-Za-z]{1,3})", text)
    market = found and (BY_SUFFIX if found[2] == "." else _AFTER_A_HYPHEN).get(found[3].upper())
    if not found or not market or re.search(r"[./-]P[RF]$", found[1].upper()):  # BCE.PR.T is a series.
        return []
    ticker = re.sub(r"_u$", ".UN", found[1])
    if found[3].isupper() and (classed := _SMALL_CLASS.fullmatch(ticker)):
        ticker = ".".join(classed.groups())
    return [Spelling(rules.identifier(ticker), market, STOCK)]
