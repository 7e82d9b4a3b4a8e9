from collections.abc import Callable, Iterable
from datetime import timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from enum import StrEnum
from typing import NamedTuple

from venue.money import Side, limit_allows
from venue.refusals import Invalid

THRESHOLD_CAD = 100_000
POP_UP_LASTS = timedelta(seconds=30)
DEALERS_SECOND = timedelta(seconds=1)
MAX_RECIPIENTS = 1_000


class Liquidity(StrEnum):
    CLIENT_NATURAL = "client_natural"
    POTENTIAL = "potential"
    HOUSE_UNWIND = "house_unwind"
    HOUSE_POSITION_WANTED = "house_position_wanted"
    HOUSE_MARKET_MAKING = "house_market_making"


class Peg(StrEnum):
    NEAR = "near"
    MID = "mid"
    FAR = "far"


class Bound(NamedTuple):
    """What one party will pay, or take."""

    side: str
    limit: Decimal | None
    peg: str = ""


def check_notional(quantity: int, price_in_cad: Decimal, *, rule: str) -> None:
    """D2, D6, D7: more than the threshold. Exactly that much is refused."""
    if (notional := quantity * price_in_cad) <= THRESHOLD_CAD:
        least = int(THRESHOLD_CAD // price_in_cad) + 1
        detail = (
            f"That is CAD {notional:,.2f}, and it must be more than {THRESHOLD_CAD:,}."
            f" The least is {least:,} shares."
        )
        raise Invalid("below_threshold", detail, rule=rule, field="quantity")


def worsened(shown: Bound, new: Bound) -> str | None:
    """D7: which of the terms that an IOI showed is now worse for the client, if either is."""
    if shown.limit and not limit_allows(shown.side, new.limit, shown.limit):
        return "limit"
    best_first: list[str] = [Peg.FAR, Peg.MID, Peg.NEAR]
    return "peg" if shown.peg and best_first.index(new.peg) > best_first.index(shown.peg) else None


def price(
    bid: Decimal, ask: Decimal, bounds: Iterable[Bound], tick_at: Callable[[Decimal], Decimal] | None = None
) -> Decimal | None:
    """D8: at or within the NBBO, within every limit and peg, and as close to the mid as those allow."""
    mid, low, high = (bid + ask) / 2, bid, ask
    for side, limit, peg in bounds:
        buying = side == Side.BUY
        pegged: dict[str, Decimal] = {
            Peg.NEAR: bid if buying else ask,
            Peg.MID: mid,
        }  # Far is the NBBO's edge.
        if limit and tick_at and not limit_allows(side, limit, mid):
            # The limit may become the price, and an indication's need not be on a tick.
            ticks = (limit / tick_at(limit)).to_integral_value(ROUND_FLOOR if buying else ROUND_CEILING)
            limit = ticks * tick_at(limit) or limit
        for worst in filter(None, (limit, pegged.get(peg))):
            low, high = (low, min(high, worst)) if buying else (max(low, worst), high)
    return min(max(mid, low), high) if low <= high else None
