"""G4: money is exact. Prices are Decimals from the wire to the database and back."""

from decimal import Decimal
from enum import StrEnum
from functools import lru_cache

PRICE_PLACES = 8  # Enough for 1/256. Storage keeps one more, for a mid on half a tick.
MAX_PRICE = Decimal(999_999_999)
MAX_QUANTITY = 10**12


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"

    @property
    def opposite(self) -> "Side":
        return Side.SELL if self is Side.BUY else Side.BUY


def price_text(price: Decimal) -> str:
    """Every digit that counts, and at least two decimals: 50.00, 99.515625."""
    return _spelt(str(price))  # A Decimal takes longer to hash than to turn into text.


@lru_cache(maxsize=20_000)
def _spelt(number: str) -> str:
    whole, _, fraction = format(Decimal(number), "f").partition(".")
    return f"{whole}.{fraction.rstrip('0').ljust(2, '0')}"


def price_fault(price: Decimal) -> str | None:
    """What stops a number from being a price, if anything does."""
    if not price.is_finite() or price <= 0:
        return "must be more than zero"
    if price > MAX_PRICE:
        return f"must be at most {MAX_PRICE:,}"
    if price != round(price, PRICE_PLACES):
        return f"must have at most {PRICE_PLACES} decimal places"
    return None


def average_price(value: Decimal, quantity: int) -> Decimal | None:
    return round(value / quantity, PRICE_PLACES + 1) if quantity else None


def limit_allows(side: str, limit: Decimal | None, price: Decimal) -> bool:
    if limit is None:
        return True
    return price <= limit if side == Side.BUY else price >= limit
