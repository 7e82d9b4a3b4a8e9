"""G9: what a set of limits allows. Notionals are in Canadian dollars."""

from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from venue.money import Side, price_text
from venue.refusals import Refused


class Account(NamedTuple):
    """Whose business it is, and under whose broker number."""

    member: int
    broker: int | None = None


def valuation(side: str, limit: Decimal | None, reference: Decimal | None) -> Decimal | None:
    """What a share of an order counts for. A sale can fetch more than its limit."""
    if limit is None or reference is None:
        return limit or reference
    return limit if side == Side.BUY else max(limit, reference)


@dataclass(frozen=True)
class Limits:
    whose: str  # As a refusal names them: "Your firm's", or "north's".
    order_notional: int | None
    daily_notional: int | None
    price_band_percent: Decimal | None
    restricted: Collection[str]

    def check_symbol(self, symbol: str) -> None:
        if symbol in self.restricted:
            detail = f"{self.whose} restricted list has {symbol} on it."
            raise Refused("restricted", detail, rule="G9", field="symbol")

    def check_price(self, price: Decimal, reference: Decimal | None) -> None:
        band = self.price_band_percent
        if band is not None and reference and abs(price - reference) * 100 > band * reference:
            detail = f"{self.whose} price band is {band.normalize():f}% round {price_text(reference)}."
            raise Refused("outside_price_band", detail, rule="G9", field="price")

    def check_order(self, notional: Decimal) -> None:
        if self.order_notional is not None and notional > self.order_notional:
            detail = (
                f"That is CAD {notional:,.2f}. {self.whose} limit for an order is {self.order_notional:,}."
            )
            raise Refused("over_order_limit", detail, rule="G9", field="quantity")

    def check_day(self, used: Decimal, more: Decimal) -> None:
        if self.daily_notional is not None and used + more > self.daily_notional:
            left = max(self.daily_notional - used, Decimal(0))
            detail = f"That needs CAD {more:,.2f}. {self.whose} limit for the day has {left:,.2f} left."
            raise Refused("over_daily_limit", detail, rule="G9", field="quantity")
