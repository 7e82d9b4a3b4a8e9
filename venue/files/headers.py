"""Which column holds what, by the words at its head."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

_FILLER = frozenset(
    {"order", "total", "trade", "target", "security", "instrument", "code", "number", "num", "no", "id"}
    | {"in", "of", "the", "to", "date", "usd", "cad", "local", "units", "value", "per", "100"}
)
# These make it another figure: Qty (filled) is not the quantity.
_OTHER = frozenset(
    {"filled", "fill", "fills", "executed", "exec", "done", "traded", "cum", "remaining", "leaves", "left"}
    | {"open", "working", "unfilled", "placed", "away", "routed", "min", "minimum", "max", "maximum"}
    | {"display", "displayed", "shown", "outstanding", "change", "chg", "old", "contra", "underlying"}
    | {"stop", "type", "time"}
)
_PER_CENT = frozenset({"pct", "percent"})


@dataclass(frozen=True)
class Column:
    """Something that a file can hold, and the headers that it goes by, likeliest first."""

    headers: Sequence[str]
    holds: Literal["text", "number", "date"] = "text"
    marks: Sequence[str] = ()  # Words that give it away within a longer header.
    title: str = ""
    exactly: bool = False  # No filler word may be added: Market Value is not the Market.

    @property
    def label(self) -> str:
        return self.title or self.headers[0].capitalize()


IDENTIFIERS = {
    "symbol": Column(
        [
            *("symbol", "ticker", "ticker symbol", "stock symbol", "sym", "act symbol", "bloomberg ticker"),
            *("bbg ticker", "ric", "identifier", "security id"),
        ],
        marks=["symbol", "ticker", "security", "instrument", "stock"],
    ),
    "cusip": Column(["cusip"], marks=["cusip"], title="CUSIP"),
    "isin": Column(["isin"], marks=["isin"], title="ISIN"),
}


@dataclass(frozen=True)
class Wording:
    exact: str  # 'OrderQty (shares)' as 'order qty'.
    loose: str  # And as 'qty'.
    words: frozenset[str]


@lru_cache(maxsize=1_000)
def _wording(header: str) -> Wording:
    def words(text: str) -> list[str]:
        return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())

    everything = words(header)
    bare = words(re.sub(r"\(.*?\)|\[.*?\]", " ", header))
    if _OTHER.intersection(everything).difference(bare):
        bare = everything
    if _OTHER.intersection(bare) and ("%" in header or _PER_CENT.intersection(everything)):
        bare = [
            *(word for word in bare if word not in _PER_CENT),
            "pct",
        ]  # % Filled is not the quantity filled.
    return Wording(
        " ".join(bare), " ".join(word for word in bare if word not in _FILLER), frozenset(everything)
    )


def wording(header: str) -> Wording:
    return _wording(header[:80])


def recognise(
    headers: Sequence[str], columns: Mapping[str, Column], taken: Iterable[int] = ()
) -> dict[str, int]:
    """Exact headers take their columns first; then those that only add a unit or a filler word."""
    positions: dict[str, int] = {}
    free = {at: wording(header) for at, header in enumerate(headers) if header}
    for at in taken:
        free.pop(at, None)
    for form in ("exact", "loose"):
        for name, column in columns.items():
            found = (at for known in column.headers for at in free if getattr(free[at], form) == known)
            if column.exactly and form == "loose":
                continue
            if name not in positions and (first := next(found, None)) is not None:
                positions[name] = first
                del free[first]
    return positions


def by_marks(headers: Sequence[str], columns: Mapping[str, Column], taken: Iterable[int]) -> dict[str, int]:
    """For what is still lacking: the one header that has its word, among others that do not matter."""
    free = {at: wording(header).words for at, header in enumerate(headers) if at not in taken}
    claims = [
        (name, at)
        for name, column in columns.items()
        for at, words in free.items()
        if words.intersection(column.marks) and not words & _OTHER and len(words) <= 4
    ]
    return {
        name: at for name, at in claims if sum(name == other or at == place for other, place in claims) == 1
    }
