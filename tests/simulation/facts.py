"""The simulator's own record of what it has changed, and when. The auditor believes this, not the venue."""

from copy import deepcopy
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

STOCK, BOND, TREASURY = "equity", "bond", "treasury"


class Limits(NamedTuple):
    order_notional: int | None = None
    daily_notional: int | None = None
    price_band_percent: int | None = None
    restricted: tuple[str, ...] = ()  # Kinds of instrument: the simulator trades one of each.


class Quote(NamedTuple):
    bid: Decimal
    ask: Decimal
    at: datetime
    counts: bool = True  # False once a halt or a corporate action has come after it.


@dataclass
class Facts:
    """Instruments are named by their kind, since a ticker can change."""

    limits: dict[tuple[str, str], Limits] = field(default_factory=dict)  # By who set them, and for whom.
    disabled: set[str] = field(default_factory=set)
    stopped: set[str] = field(default_factory=set)
    unsponsored: set[str] = field(default_factory=set)  # By north.
    no_consent: set[str] = field(default_factory=set)
    restricted: set[str] = field(default_factory=set)  # By compliance, for everybody.
    halted: set[str] = field(default_factory=set)
    delisted: set[str] = field(default_factory=set)
    usd: Decimal = Decimal("1.35")
    lot: int = 100
    tick: Decimal = Decimal("0.01")
    quote: Quote | None = None
    ex_date_began: datetime | None = None


class History:
    """The facts after each step that changed them."""

    def __init__(self, facts, now):
        self.changes = [(now, deepcopy(facts))]
        self.before_this_step = self.changes[0][1]

    def step_ended(self, facts, now):
        self.before_this_step = self.changes[-1][1]
        if facts != self.before_this_step:
            self.changes.append((now, deepcopy(facts)))

    def at(self, moment):
        """The facts that a trade in the last step may have been made under.

        A step can both trade and change a fact, in either order. A deadline that ran late is judged by the
        facts of its own time.
        """
        earlier = [facts for at, facts in self.changes if at <= moment]
        if earlier[-1] is self.changes[-1][1]:
            return [self.before_this_step, earlier[-1]]
        return earlier[-1:]
