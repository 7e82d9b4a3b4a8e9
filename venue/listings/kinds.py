"""What kind of instrument a file's words for a security type mean."""

import re
from functools import lru_cache

from venue.instruments.markets import plain_words
from venue.instruments.rules import Kind
from venue.instruments.spellings import FIXED_INCOME, STOCK

NOT_TRADED: frozenset[Kind] = frozenset()

_PREFERRED = re.compile(r"\b(preferred|preference|pfd|pref|ps)\b")
# The first that is found decides, so that an Equity Option is an option and a Treasury Bond a treasury.
_MEANINGS = [
    (
        r"options?|opt|optn|fop|calls?|puts?|futures?|fut|forwards?|fwd|swaps?|cfds?|warrants?|war|wts?|rights?"
        r"|derivatives?|cash|money market|fx|forex|currency|index|ind|mutual funds?|crypto|commodity|repo",
        NOT_TRADED,
    ),
    (r"treasury|treasuries|ust|tips|cmb|t?bills?|tnote|tbond|market based", frozenset({Kind.TREASURY})),
    (r"corporates?|corp|debentures?", frozenset({Kind.BOND})),
    (r"bonds?|notes?|frn|fixed income|fi|debt|government|govt", FIXED_INCOME),
    (
        r"equity|equities|eq|eqty|stocks?|stk|cs|common|ordinary|ord|shares?|etfs?|etp|reits?|adr|gdr"
        r"|depositary receipts?|units?",
        STOCK,
    ),
]
# What else a column that is headed only Type holds: an account's type, or an order's.
_ANOTHER_TYPE = re.compile(
    r"(cash|margin|short|long|financing|loan|ira|rrsp|tfsa|dvp|cod|[12])( account)?"
    r"|limit|lmt|market|mkt|stop|stop limit|stp|day|gtc|moc|loc|peg|pegged|vwap|twap|buy|sell|b|s"
)


@lru_cache(maxsize=1_000)
def kinds_meant(text: str) -> frozenset[Kind] | None:
    """The kinds that it could be, which may be none. None if the words are not known."""
    words = " ".join(plain_words(text))
    if re.search(r"\betfs?\b", words) and not re.search(r"\boptions?\b", words):
        return STOCK  # Whatever it holds: a bond ETF is a stock.
    if is_preferred(text):
        return STOCK
    return next((kinds for pattern, kinds in _MEANINGS if re.search(rf"\b({pattern})\b", words)), None)


@lru_cache(maxsize=1_000)
def is_preferred(text: str) -> bool:
    return bool(_PREFERRED.search(text.lower()))


def is_a_derivative(text: str) -> bool:
    return bool(re.fullmatch(r"(\w+ )?(options?|opt|futures?|fut|warrants?|swaps?|cfd)", text.lower()))


def is_another_type(text: str) -> bool:
    return bool(_ANOTHER_TYPE.fullmatch(" ".join(plain_words(text))))
