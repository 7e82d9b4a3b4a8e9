"""T1–T4, with no database."""

from collections.abc import Sequence
from decimal import Decimal
from typing import TypeVar

from venue.money import Side

T = TypeVar("T")


def automatic_quantity(*, most: int, filled: int, left: int, minimum: int | None) -> int:
    """T1: `most` is for the order's whole life, or each fill would make room for another. Zero is none."""
    quantity = min(left, most - filled)
    return quantity if quantity >= min(minimum or 1, left) else 0


def tolerance_for_the_rest(*, left: int, tolerance: int, minimum_match_size: int) -> int:
    """T2: a contra need be no larger than what is left."""
    return max(minimum_match_size, min(tolerance, left)) if left else tolerance


def gain(side: str, price: Decimal, against: Decimal) -> Decimal:
    """T4: for each unit. It is negative for a fill that was worse."""
    return against - price if side == Side.BUY else price - against


def thinned(points: Sequence[T], most: int) -> list[T]:
    """Evenly chosen, with the first and the last."""
    if len(points) <= most:
        return list(points)
    return [points[round(at * (len(points) - 1) / (most - 1))] for at in range(most)]
