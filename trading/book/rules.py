"""What makes an order valid, and Long Life's times. Matching is in `trading.engine`."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, Protocol

from trading.engine.orders import DARK, IMMEDIATE, OVERNIGHT, SelfTradeMode, TimeInForce
from trading.orders.rules import LONG_LIFE_RESTS_FOR
from venue.refusals import Invalid

RESTS_FOR = LONG_LIFE_RESTS_FOR
DELAY_UNDER_US = 20_000
MOST_REQUESTS = 100
DARK_BLOCK_TIMES = 10  # S8: a dark order is a block from so many times the minimum match size.


def check_options(order: Mapping[str, Any], now: datetime, *, in_a_bond: bool = False) -> None:
    """L1, L8, L15: a senseless mix of options is refused, not put right."""
    lasts, expires_at, mode = order["time_in_force"], order["expires_at"], order["self_trade_mode"]
    is_market, hides = order["price"] is None, order["display_quantity"] is not None
    overnight = lasts in OVERNIGHT
    faults = [
        (order["imbalance_only"], "C4", "imbalance_only", "This is only for the cross."),
        (
            lasts == TimeInForce.GTD and not expires_at,
            "L1",
            "expires_at",
            "A good-till-date order needs one.",
        ),
        (
            lasts != TimeInForce.GTD and expires_at,
            "L1",
            "expires_at",
            "Only a good-till-date order has an expiry.",
        ),
        (expires_at and expires_at <= now, "L1", "expires_at", "That time has passed."),
        (
            is_market and overnight and not order["stop_price"],
            "L1",
            "time_in_force",
            "A market order does not rest.",
        ),
        (is_market and hides, "L1", "display_quantity", "An iceberg or a dark order needs a limit."),
        (
            lasts in IMMEDIATE and order["display_quantity"],
            "L1",
            "display_quantity",
            "It would never be displayed.",
        ),
        (
            order["min_quantity"] and order["display_quantity"] != DARK and (hides or not in_a_bond),
            "L1",
            "min_quantity",
            "An iceberg cannot have one." if in_a_bond else "Only a dark order has one.",
        ),
        (mode and not order["self_trade_key"], "L8", "self_trade_key", "A self-trade mode needs a key."),
        (
            order["long_life"] and mode in (SelfTradeMode.CANCEL_OLDEST, SelfTradeMode.DECREMENT),
            "L15",
            "self_trade_mode",
            "Long Life can only be used with cancel_newest.",
        ),
    ]
    for applies, rule, field, detail in faults:
        if applies:
            raise Invalid("conflicting_options", detail, rule=rule, field=field)


def why_no_long_life(*, eligible: bool, display_quantity: int | None, board_lots: int) -> str:
    """L12: where the marker has no effect, the order says so."""
    if not eligible:
        return "Long Life has no effect: the instrument is not eligible."
    if display_quantity == DARK:
        return "Long Life has no effect on a dark order."
    return "" if board_lots else "Long Life has no effect on an odd lot."


def request_due(*, now: datetime, booked_at: datetime, delay_us: int) -> datetime:
    """L13, L14: what is left of the order's second, and then the random delay."""
    return max(now, booked_at + RESTS_FOR) + timedelta(microseconds=delay_us)


class Terms(Protocol):
    price: Any
    stop_price: Any
    awaiting_stop: Any
    display_quantity: Any
    min_quantity: Any


class Listing(Protocol):
    market_maker_id: Any

    @property
    def lot(self) -> int: ...
    def tick_at(self, price: Decimal | None) -> Decimal: ...


def why_terms_no_longer_fit(order: Terms, instrument: Listing, *, lots: int, odd: int) -> str | None:
    """G16: for a lit or closing order that was valid when it was entered."""
    prices = filter(None, (order.price, order.awaiting_stop and order.stop_price))
    if any(price % instrument.tick_at(price) for price in prices):
        return "off_tick"
    whole_lots = (lots, order.display_quantity or 0, order.min_quantity or 0)
    if any(size % instrument.lot for size in whole_lots) or odd >= instrument.lot:
        return "wrong_lot"
    return "no_market_maker" if odd and instrument.market_maker_id is None else None
