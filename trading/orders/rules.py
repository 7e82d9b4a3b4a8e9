"""What makes an order valid in any book."""

from collections.abc import Callable, Mapping
from datetime import timedelta
from decimal import Decimal
from typing import Any

from trading.engine.orders import IMMEDIATE
from venue.money import Side, price_text
from venue.quotes.rules import Nbbo
from venue.refusals import Invalid, Refused

LONG_LIFE_RESTS_FOR = timedelta(seconds=1)


def check_sizes(order: Mapping[str, Any], *, lot: int, is_treasury: bool) -> None:
    """L1, L2: only an equity's quantity can have an odd part."""
    for field in ("display_quantity", "min_quantity", *(["quantity"] if is_treasury else [])):
        if (order.get(field) or 0) % lot:
            raise Invalid(
                "wrong_lot", f"Give a multiple of {lot:,}.", rule="L1" if is_treasury else "L2", field=field
            )
    for field in ("display_quantity", "min_quantity"):
        if (order.get(field) or 0) > order["quantity"]:
            raise Invalid(
                "conflicting_options", "That is more than the order's quantity.", rule="L1", field=field
            )


def check_ticks(order: Mapping[str, Any], tick_at: Callable[[Decimal], Decimal]) -> None:
    for field in ("price", "stop_price", "bid", "ask"):
        if (price := order.get(field)) and price % tick_at(price):
            raise Invalid(
                "off_tick", f"Prices go in ticks of {price_text(tick_at(price))}.", rule="L2", field=field
            )


def check_pre_open(time_in_force: str) -> None:
    if time_in_force in IMMEDIATE:
        raise Refused(
            "pre_open", "Nothing trades at once in the pre-open.", rule="L10", field="time_in_force"
        )


SMALL_LOTS, SMALL_CAD, LARGE_CAD = 50, 30_000, 100_000


def is_large(quantity: int, *, lot: int, price_in_cad: Decimal | None) -> bool:
    """R6. G2: without an exchange rate, the board lots alone decide."""
    many_lots = quantity > SMALL_LOTS * lot
    if price_in_cad is None:
        return many_lots
    return quantity * price_in_cad > (SMALL_CAD if many_lots else LARGE_CAD)


def is_better_price(side: str, price: Decimal, best: Nbbo, tick_at: Callable[[Decimal], Decimal]) -> bool:
    """R6: for the incoming side, by a tick; or by half of one, if the spread is a single tick."""
    far = best.ask if side == Side.BUY else best.bid
    if far is None:
        return True
    tick = tick_at(min(price, far))
    one_tick_wide = best.bid is not None and best.ask is not None and best.ask - best.bid <= tick
    return (far - price if side == Side.BUY else price - far) >= (tick / 2 if one_tick_wide else tick)
