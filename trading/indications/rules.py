from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from math import ceil
from typing import Any

from venue.refusals import Invalid

# S9: how many loosenings of a member's terms count exactly, in one instrument and side.
BUDGET = 4
ONE_MORE_EVERY = timedelta(minutes=30)


def working_quantity(quantity: int, placed_away: int, executed: int) -> int:
    """N2. An OMS may report less than has already traded here, and then nothing is working."""
    return max(0, quantity - placed_away - executed)


def holds_covered(holds: list[list[Any]], working: int) -> list[list[Any]]:
    """N2: an update that leaves too little withdraws holds, newest first."""
    totals = accumulate(quantity for _, quantity in holds)
    return [hold for hold, total in zip(holds, totals, strict=True) if total <= working]


@lru_cache(maxsize=20_000)
def equity_minimum_match_size(adv: int | None, previous_close_cad: Decimal | None) -> int:
    """N3: the least of 5,000 shares, 5% of ADV and CAD 100,000. G2: an unknown term is left out."""
    terms = [Fraction(5_000)]
    if adv:
        terms.append(adv * Fraction(5, 100))
    if previous_close_cad:
        terms.append(100_000 / Fraction(previous_close_cad))
    return ceil(min(terms))


def check_tolerance(tolerance: int, minimum_match_size: int) -> None:
    """N3: tolerance may be raised, never lowered."""
    if tolerance < minimum_match_size:
        detail = f"Tolerance cannot be under the minimum match size, which is {minimum_match_size:,}."
        raise Invalid("tolerance_too_low", detail, rule="N3", field="tolerance")


def step_below(size: int, smallest: int) -> int:
    """S9: sizes go in doublings of the minimum match size. One that is under it stays as it is."""
    return size if size < smallest else smallest << (size // smallest).bit_length() - 1


def step_above(size: int, smallest: int) -> int:
    below = step_below(size, smallest)
    return size if below == size else 2 * below
