from collections.abc import Container, Sequence
from dataclasses import dataclass
from decimal import Decimal

from venue.money import Side, limit_allows, price_text
from venue.refusals import Invalid


@dataclass(frozen=True)
class Interest:
    """What matching needs to know of an indication, or of a resting mid order (M4)."""

    id: tuple[int, int]
    trader: int
    member: int | None
    side: str
    working: int
    tolerance: int
    limit: Decimal | None
    in_pool: bool
    is_order: bool = False
    its_order: "Interest | None" = None  # E7: an indication's TI, with which it shares one match.
    later_orders: tuple["Interest", ...] = ()  # M6: any others that draw on it.

    @property
    def faces(self) -> list["Interest"]:
        """What can match on its behalf: the indication itself, and the orders that draw on it."""
        return [self, self.its_order, *self.later_orders] if self.its_order else [self]


def pair_of(one_trader: int, another: int) -> tuple[int, int]:
    return min(one_trader, another), max(one_trader, another)


def can_match(one: Interest, other: Interest, mid: Decimal | None) -> bool:
    """N4. `mid` is None for a bond, and for an equity that has never had a price."""
    return any(_meet(first, second, mid) for first in one.faces for second in other.faces)


def _meet(one: Interest, other: Interest, mid: Decimal | None) -> bool:
    return (
        not (one.is_order and other.is_order)  # Two orders meet in the pool.
        and one.in_pool
        and other.in_pool
        and one.side != other.side
        and one.member != other.member
        and one.working >= other.tolerance
        and other.working >= one.tolerance
        and _limits_allow(one, other, mid)
    )


def _limits_allow(one: Interest, other: Interest, mid: Decimal | None) -> bool:
    if mid is not None:
        return limit_allows(one.side, one.limit, mid) and limit_allows(other.side, other.limit, mid)
    return other.limit is None or limit_allows(one.side, one.limit, other.limit)


def pair_up(
    free: Sequence[Interest], mid: Decimal | None, apart: Container[tuple[int, int]]
) -> list[tuple[Interest, Interest]]:
    """N4: oldest first, each takes its oldest contra. N7: some pairs of traders are kept `apart`."""
    waiting = {side: {each.id: each for each in free if each.side == side} for side in Side}
    # Two orders meet in the pool, so an order looks only at the indications.
    indications = {side: [each for each in waiting[side].values() if not each.is_order] for side in Side}
    pairs = []
    for one in free:
        side = Side(one.side)
        if waiting[side].pop(one.id, None) is None:
            continue
        contras = waiting[side.opposite]
        for contra in (
            (each for each in indications[side.opposite] if each.id in contras)
            if one.is_order
            else contras.values()
        ):
            if can_match(one, contra, mid) and pair_of(one.trader, contra.trader) not in apart:
                pairs.append((one, contras.pop(contra.id)))
                break
    return pairs


def check_quantity(quantity: int, *, tolerance: int, available: int, rule: str) -> None:
    """N5, N6: from the trader's own tolerance (or all that is left) up to available."""
    if quantity > available:
        raise Invalid("quantity_too_large", f"You have {available:,} available.", rule=rule, field="quantity")
    if quantity < (least := min(tolerance, available)):
        detail = (
            f"The least is {least:,}, {'your tolerance' if least == tolerance else 'all that you have left'}."
        )
        raise Invalid("quantity_too_small", detail, rule=rule, field="quantity")


def check_price(price: Decimal, *, tick: Decimal, side: str, limit: Decimal | None) -> None:
    """N5: on a tick, and within the proposer's own limit. The contra's limit is not theirs to learn."""
    if price % tick:
        raise Invalid("off_tick", f"Prices go in ticks of {price_text(tick)}.", rule="N5", field="price")
    if limit is not None and not limit_allows(side, limit, price):
        detail = f"That is outside your own limit of {price_text(limit)}."
        raise Invalid("outside_limit", detail, rule="N5", field="price")
