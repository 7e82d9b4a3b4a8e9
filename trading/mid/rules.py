from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from venue.money import Side
from venue.refusals import Invalid

LIT_ONLY = ("expires_at", "display_quantity", "stop_price", "self_trade_key", "self_trade_mode")
LIT_ONLY_FLAGS = ("long_life", "imbalance_only", "jitney")
MID_ONLY = ("conditional", "meets_conditionals", "origin", "invite", "customer", "indication")


class Origin(StrEnum):
    AUTO_EX = "auto_ex"
    ALGO = "algo"
    LOW_TOUCH = "low_touch"
    HIGH_TOUCH = "high_touch"
    ROUTER = "router"


@dataclass
class Interest:
    """An order whose limit allows the mid."""

    id: int
    member: int
    side: str
    quantity: int  # What it can trade now.
    left: int
    minimum: int = 0
    conditional: bool = False
    meets_conditionals: bool = False
    from_dealer: bool = False
    shuns_dealers: bool = False  # E7: a TI's order never trades with a dealer.

    def takes(self, quantity: int) -> bool:
        """M2: a fill meets its minimum, or is all that it has left."""
        return 0 < quantity <= self.quantity and quantity >= min(self.minimum, self.left)

    def meets(self, other: "Interest") -> bool:
        if self.shuns_dealers and other.from_dealer:
            return False
        return not other.conditional or self.conditional or self.meets_conditionals


def fill_between(one: Interest, other: Interest) -> int:
    """M2, M5, E7: how much the two would trade."""
    quantity = min(one.quantity, other.quantity)
    allowed = one.member != other.member and one.meets(other) and other.meets(one)
    return quantity if allowed and one.takes(quantity) and other.takes(quantity) else 0


def _contras(pool: Sequence[Interest]) -> dict[str, list[Interest]]:
    return {side: [each for each in pool if each.side != side] for side in Side}


def trades(pool: Sequence[Interest]) -> Iterator[tuple[int, int, int]]:
    """M1: the buy, the sell and the quantity of each fill. `pool` is oldest first, and is used up.

    A fill can leave an order with less than its minimum, and so able to meet one that it had passed over.
    """
    contras = _contras(pool)
    while fill := next(
        (
            (one, other, quantity)
            for one in pool
            if one.quantity
            for other in contras[one.side]
            if (quantity := fill_between(one, other))
        ),
        None,
    ):
        one, other, quantity = fill
        for each in (one, other):
            each.quantity, each.left = each.quantity - quantity, each.left - quantity
        yield (one.id, other.id, quantity) if one.side == Side.BUY else (other.id, one.id, quantity)


def could_trade(pool: Sequence[Interest]) -> list[int]:
    """M5: the conditionals that have a contra. None is reserved for any of them."""
    contras = _contras(pool)
    return [
        one.id
        for one in pool
        if one.conditional and any(fill_between(one, other) for other in contras[one.side])
    ]


def check_options(order: Mapping[str, Any], *, from_dealer: bool) -> None:
    lasts, conditional = order["time_in_force"], order.get("conditional")
    unwanted = [name for name in LIT_ONLY if order.get(name) is not None]
    unwanted += [name for name in LIT_ONLY_FLAGS if order.get(name)]
    faults = [
        *((True, "M1", name, "This is not for the mid pool.") for name in unwanted),
        (lasts not in ("day", "ioc"), "M1", "time_in_force", "A mid order is for the day, or IOC."),
        (conditional and lasts != "day", "M5", "time_in_force", "A conditional rests for the day."),
        (
            from_dealer and lasts != "ioc" and not conditional,
            "M3",
            "time_in_force",
            "A dealer's mid order is immediate-or-cancel, or a conditional.",
        ),
        (
            order.get("invite") and (from_dealer or conditional or lasts != "day"),
            "E11",
            "invite",
            "A one-way TI needs an institution's firm order, resting for the day.",
        ),
        (
            (order.get("min_quantity") or 0) > order["quantity"],
            "M2",
            "min_quantity",
            "That is more than the order's quantity.",
        ),
    ]
    for applies, rule, field, detail in faults:
        if applies:
            raise Invalid("conflicting_options", detail, rule=rule, field=field)


def check_not_for_mid(order: Mapping[str, Any]) -> None:
    for name in MID_ONLY:
        if order.get(name):
            raise Invalid("conflicting_options", "This is only for the mid pool.", rule="M1", field=name)
