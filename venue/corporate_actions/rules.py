from collections.abc import Mapping
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

from venue.money import PRICE_PLACES
from venue.refusals import Invalid

MOST_SHARES = 1_000_000


class ActionKind(StrEnum):
    SPLIT = "split"
    CASH_DIVIDEND = "cash_dividend"
    TICKER_CHANGE = "ticker_change"
    DELISTING = "delisting"


TERMS: dict[str, tuple[str, ...]] = {
    ActionKind.SPLIT: ("new_shares", "old_shares"),
    ActionKind.CASH_DIVIDEND: ("amount",),
    ActionKind.TICKER_CHANGE: ("new_symbol",),
    ActionKind.DELISTING: (),
}
ALL_TERMS = [name for names in TERMS.values() for name in names]


def check_terms(kind: str, given: Mapping[str, object]) -> None:
    """Each kind takes its own terms, and no other kind's."""
    in_words = kind.replace("_", " ")
    for name in ALL_TERMS:
        if name in TERMS[kind] and not given.get(name):
            raise Invalid("required", f"A {in_words} needs {name}.", rule="G16", field=name)
        if name not in TERMS[kind] and given.get(name):
            raise Invalid("conflicting_options", f"A {in_words} has no {name}.", rule="G16", field=name)
    if kind == ActionKind.SPLIT and given["new_shares"] == given["old_shares"]:
        raise Invalid("invalid", "A split changes the number of shares.", rule="G16", field="new_shares")


def price_after_split(price: Decimal, shares_per_share: Fraction) -> Decimal:
    return round(price * shares_per_share.denominator / shares_per_share.numerator, PRICE_PLACES)
