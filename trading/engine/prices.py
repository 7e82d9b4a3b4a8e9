"""The engine's prices are integers: so many hundred-millionths."""

from collections.abc import Callable
from decimal import Decimal

from venue.money import PRICE_PLACES


def to_units(price: Decimal) -> int:
    """The core's prices are integers."""
    return int(price.scaleb(PRICE_PLACES))


def optional_units(price: Decimal | None) -> int | None:
    return None if price is None else to_units(price)


def from_units(units: int) -> Decimal:
    return Decimal(units).scaleb(-PRICE_PLACES)


def tick_in_units(tick_at: Callable[[Decimal], Decimal]) -> Callable[[int], int]:
    return lambda units: to_units(tick_at(from_units(units)))
