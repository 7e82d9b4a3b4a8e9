from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from enum import StrEnum
from operator import attrgetter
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

    @property
    def least(self) -> int:
        """M2: a fill meets its minimum, or is all that it has left."""
        return min(self.minimum, self.left)

    def takes(self, quantity: int) -> bool:
        return 0 < quantity <= self.quantity and quantity >= self.least

    def meets(self, other: "Interest") -> bool:
        if self.shuns_dealers and other.from_dealer:
            return False
        return not other.conditional or self.conditional or self.meets_conditionals


def may_meet(one: Interest, other: Interest) -> bool:
    """M2, M5, E7: whatever their sizes."""
    return one.member != other.member and one.meets(other) and other.meets(one)


def fill_between(one: Interest, other: Interest) -> int:
    """M2, M5, E7: how much the two would trade."""
    quantity = min(one.quantity, other.quantity)
    return quantity if one.takes(quantity) and other.takes(quantity) and may_meet(one, other) else 0


_SIZES = ("id", "quantity", "left", "minimum")
_kind_of = attrgetter(*(each.name for each in fields(Interest) if each.name not in _SIZES))


class _Queue:
    """Interests that differ only in size, oldest first. A contra that suits none passes over all at once."""

    def __init__(self, sample: Interest) -> None:
        self.sample, self.by_age = sample, dict[int, Interest]()
        self.most, self.least = sample.quantity, sample.least  # Bounds, which may be loose.

    def put(self, age: int, interest: Interest) -> None:
        in_order = age in self.by_age or age > next(reversed(self.by_age), -1)
        self.by_age[age] = interest
        if not in_order:
            self.by_age = dict(sorted(self.by_age.items()))
        self.most, self.least = max(self.most, interest.quantity), min(self.least, interest.least)

    def first_for(self, one: Interest) -> int | None:
        if self.most < one.least or self.least > one.quantity or not may_meet(one, self.sample):
            return None
        return next((age for age, other in self.by_age.items() if fill_between(one, other)), None)


class Pool:
    """The interests at one mid. Each has an age: the lower, the older."""

    def __init__(self, by_age: Iterable[tuple[int, Interest]]) -> None:
        self._by_age: dict[int, Interest] = {}
        self._ages: dict[int, int] = {}
        self._queues: dict[str, dict[Hashable, _Queue]] = {side: {} for side in Side}
        # Two interests that are in neither of these cannot trade with each other.
        self._changed: set[int] = set()
        for age, interest in by_age:
            self.put(age, interest)
        self._unseen, self._changed = deque(self._by_age), set()

    def put(self, age: int, interest: Interest) -> None:
        """A new interest, or one in place of that with its id."""
        if self._ages.get(interest.id) != age or _kind_of(self._by_age[age]) != _kind_of(interest):
            self.remove(interest.id)
        if not interest.quantity:
            self.remove(interest.id)
            return
        self._by_age[age], self._ages[interest.id] = interest, age
        queues, kind = self._queues[interest.side], _kind_of(interest)
        if kind not in queues:
            queues[kind] = _Queue(interest)
        queues[kind].put(age, interest)
        self._changed.add(age)

    def remove(self, id: int) -> None:
        if (age := self._ages.pop(id, None)) is not None:
            interest = self._by_age.pop(age)
            queues, kind = self._queues[interest.side], _kind_of(interest)
            del queues[kind].by_age[age]
            if not queues[kind].by_age:
                del queues[kind]

    def first_contra(self, one: Interest) -> int | None:
        """The age of the oldest that it could trade with."""
        ages = (queue.first_for(one) for queue in self._queues[Side(one.side).opposite].values())
        return min((age for age in ages if age is not None), default=None)

    def fills(self) -> Iterator[tuple[int, int, int]]:
        """M1: the buy, the sell and the quantity of each: the oldest that can trade, with its oldest contra.

        A fill can leave an order with less than its minimum, and so able to meet one that it had passed over.
        """
        while pair := self._first_pair():
            one, other = (self._by_age[age] for age in pair)
            quantity = fill_between(one, other)
            for age, each in zip(pair, (one, other), strict=True):
                each.quantity, each.left = each.quantity - quantity, each.left - quantity
                self.put(age, each)
            yield (one.id, other.id, quantity) if one.side == Side.BUY else (other.id, one.id, quantity)

    def _first_pair(self) -> tuple[int, int] | None:
        pairs = {age: pair for age in self._changed if (pair := self._pair_of(age))}
        self._changed = set(pairs)
        while self._unseen and not (pair := self._pair_of(self._unseen[0])):
            self._unseen.popleft()
        return min([*pairs.values(), pair] if self._unseen and pair else pairs.values(), default=None)

    def _pair_of(self, age: int) -> tuple[int, int] | None:
        contra = self.first_contra(self._by_age[age]) if age in self._by_age else None
        return None if contra is None else (min(age, contra), max(age, contra))


def trades(pool: Sequence[Interest]) -> Iterator[tuple[int, int, int]]:
    """M1: the buy, the sell and the quantity of each fill. `pool` is oldest first, and is used up."""
    return Pool(enumerate(pool)).fills()


def could_trade(pool: Sequence[Interest]) -> list[int]:
    """M5: the conditionals that have a contra. None is reserved for any of them."""
    contras = Pool(enumerate(pool))
    return [one.id for one in pool if one.conditional and contras.first_contra(one) is not None]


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
