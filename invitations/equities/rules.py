from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from math import ceil
from typing import Any

from invitations.targeted.rules import Only
from venue.money import Side, limit_allows, price_text
from venue.refusals import Invalid

LOOK_BACKS = (0, 1, 5, 10, 15, 20, 30, 45, 60, 90)
MAX_RECIPIENTS = 1_000
MAX_MINUTES = 1_440
LIQUIDITY_USD = 100_000_000
PARAMETERS = ("look_back", "max_recipients", "minutes_in_force")
EDITABLE = ("limit", "quantity", "minutes_in_force")
PRIORITY = (
    "has a live indication",
    "has traded against the sender, or invited them today",
    "had the interest most recently",
    "had the largest size",
)


class Criterion(StrEnum):
    """E4, in compliance's words."""

    INDICATION = "(a) had an opposite indication"
    PLACED_AWAY = "(b) had the opposite side placed away"
    EXECUTION = "(c) traded on the opposite side"
    EXECUTED_AGAINST_ME = "(d) traded against the sender"
    INVITED_ME = "(e) invited the sender today"


def minimum_execution_size(adv: int | None) -> int:
    """E3: the lesser of 25,000 shares and 15% of ADV. G2: an unknown ADV is left out."""
    return min(25_000, ceil(adv * Fraction(15, 100))) if adv else 25_000


def check_parameters(given: Mapping[str, Any], *, least_minutes: int) -> None:
    """E3: each parameter that is given must be one that an equity TI allows."""
    allowed = {
        "look_back": (LOOK_BACKS, f"The look-back is one of {', '.join(map(str, LOOK_BACKS))} trading days."),
        "max_recipients": (range(1, MAX_RECIPIENTS + 1), f"Recipients are from 1 to {MAX_RECIPIENTS:,}."),
        "minutes_in_force": (
            range(least_minutes, MAX_MINUTES + 1),
            f"Minutes in force are from {least_minutes} to {MAX_MINUTES:,}.",
        ),
    }
    for name, (values, detail) in allowed.items():
        if name in given and given[name] not in values:
            raise Invalid("invalid", detail, rule="E3", field=name)
    if "priority" in given:
        raise Invalid("invalid", "An equity TI has the venue's own priority.", rule="E6", field="priority")


def check_size(field: str, size: int, *, least: int, most: int) -> None:
    """E3: names the bound that it missed."""
    if size < least:
        raise Invalid("quantity_too_small", f"The least is {least:,} shares.", rule="E3", field=field)
    if size > most:
        detail = f"The most is {most:,} shares, by the indication's working quantity."
        raise Invalid("quantity_too_large", detail, rule="E3", field=field)


def check_limit(side: str, limit: Decimal, mid: Decimal | None) -> None:
    """E3: when a TI is sent, its limit must allow the mid."""
    if mid is not None and not limit_allows(side, limit, mid):
        detail = (
            f"The limit must be at or {'above' if side == Side.BUY else 'below'} the mid, {price_text(mid)}."
        )
        raise Invalid("limit_away", detail, rule="E3", field="limit")


@dataclass(frozen=True)
class Evidence:
    trader: int
    criterion: Criterion
    at: datetime
    size: int


@dataclass
class Candidate:
    trader: int
    evidence: list[Evidence] = field(default_factory=list)
    has_live_indication: bool = False

    @property
    def rank(self) -> tuple[Any, ...]:
        """E6, as in `PRIORITY`. The greatest goes first."""
        met = {each.criterion for each in self.evidence}
        return (
            self.has_live_indication,
            bool(met & {Criterion.EXECUTED_AGAINST_ME, Criterion.INVITED_ME}),
            max(each.at for each in self.evidence),
            max(each.size for each in self.evidence),
            -self.trader,
        )

    @property
    def why(self) -> str:
        sizes = {
            criterion: max(each.size for each in self.evidence if each.criterion == criterion)
            for criterion in sorted({each.criterion for each in self.evidence})
        }
        reasons = [f"{criterion}, for {size:,}" if size else criterion for criterion, size in sizes.items()]
        return "; ".join(reasons + ["has a live indication"] * self.has_live_indication)


def candidates(evidence: Iterable[Evidence], only: Iterable[str]) -> dict[int, Candidate]:
    """E4: by any criterion, or by those that the sender has narrowed it to."""
    counting = {Criterion[Only(name).name] for name in only} or set(Criterion)
    found: dict[int, Candidate] = {}
    for each in evidence:
        if each.criterion in counting:
            found.setdefault(each.trader, Candidate(each.trader)).evidence.append(each)
    return found


def is_on_the_senders_side(same_side: date | None, opposite_side: date | None, since: date) -> bool:
    """E5, given the trading days of their latest indications on each side."""
    return same_side is not None and same_side >= (opposite_side or since)


def quarter_of(day: date) -> date:
    return date(day.year, day.month - (day.month - 1) % 3, 1)


def next_quarter(quarter: date) -> date:
    return quarter_of(quarter + timedelta(days=95))


def previous_quarters(today: date) -> list[date]:
    """E1: the two that count, earlier first."""
    last = quarter_of(quarter_of(today) - timedelta(days=1))
    return [quarter_of(last - timedelta(days=1)), last]


def qualifies(liquidity_usd: Decimal, shown: int, acted: int, *, rate_over_percent: int) -> bool:
    """E1: liquidity of at least the threshold, or an action rate above it."""
    return liquidity_usd >= LIQUIDITY_USD or 100 * acted > rate_over_percent * shown
