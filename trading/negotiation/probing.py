"""S9: bounds what a series of changes to an indication can learn of a contra.

Each loosening of terms asks the pool a question. A member has a budget of exact ones in each instrument and
side. Beyond it, its terms count only in coarse steps, which tell a size to within a factor of two.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple

from trading.indications import commands as indications
from trading.indications.models import IndicationState
from trading.indications.rules import BUDGET, ONE_MORE_EVERY, step_above, step_below
from trading.negotiation import rules
from trading.negotiation.rules import Interest
from venue.calendars.sessions import session_of
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.members.models import User
from venue.money import Side, limit_allows

PAUSE = timedelta(seconds=15)
LIMIT_STEP = Decimal("0.25")


@dataclass(frozen=True)
class Steps:
    smallest: int  # Sizes go in doublings of this.
    of_limit: Decimal | None  # An equity's limit is judged against the public mid, and so asks nothing.

    def against(self, interest: Interest) -> Interest:
        """For a new match: it meets no contra that its exact terms would not."""
        return replace(
            interest,
            working=step_below(interest.working, self.smallest),
            tolerance=step_above(interest.tolerance, self.smallest),
            limit=self._limit(interest.limit, up=interest.side == Side.SELL),
        )

    def with_coarse_orders(self, interest: Interest) -> Interest:
        """An order that draws on an indication shows its owner a match, and can be cancelled at no cost."""
        return replace(
            interest,
            its_order=interest.its_order and self.against(interest.its_order),
            later_orders=tuple(map(self.against, interest.later_orders)),
        )

    def in_favour_of(self, interest: Interest) -> Interest:
        """For a live match, or tightening a term until it ended would measure the contra."""
        return replace(
            interest,
            working=step_above(interest.working, self.smallest),
            limit=self._limit(interest.limit, up=interest.side == Side.BUY),
            its_order=interest.its_order and self.in_favour_of(interest.its_order),
            later_orders=tuple(map(self.in_favour_of, interest.later_orders)),
        )

    def _limit(self, limit: Decimal | None, *, up: bool) -> Decimal | None:
        if limit is None or self.of_limit is None:
            return limit
        return (limit / self.of_limit).to_integral_value(ROUND_CEILING if up else ROUND_FLOOR) * self.of_limit


def steps_of(tx: Transaction, instrument: Instrument) -> Steps:
    smallest = indications.minimum_match_size(tx, instrument)
    return Steps(smallest, LIMIT_STEP if instrument.kind == Kind.BOND else None)


class Restraint(NamedTuple):
    paused_until: datetime
    coarse_until: datetime


def restraint_after(questions: Sequence[datetime]) -> Restraint | None:
    """None if the latest was within the budget. Those that wait for the budget use only one of it."""
    whole_at, waits_until = questions[0], None
    for at in questions:
        if waits_until and waits_until <= at:
            whole_at, waits_until = whole_at + ONE_MORE_EVERY, None
        whole_at = max(whole_at, at)
        if (one_free_at := whole_at - (BUDGET - 1) * ONE_MORE_EVERY) <= at:
            whole_at += ONE_MORE_EVERY
        else:
            waits_until = one_free_at
    if waits_until is None:
        return None
    last = questions[-1]
    return Restraint(last + PAUSE if last - questions[-2] < PAUSE else last, waits_until)


class _Terms(NamedTuple):
    working: int
    tolerance: int
    limit: Decimal | None
    in_pool: bool

    def are_looser_than(self, before: "_Terms", side: str) -> bool:
        reaches_further = before.limit is not None and not (
            self.limit is not None and limit_allows(side, before.limit, self.limit)
        )
        grows = self.working > before.working or self.tolerance < before.tolerance
        return grows or reaches_further or self.in_pool > before.in_pool


def _questions(tx: Transaction, instrument: Instrument) -> dict[tuple[int | None, str], list[datetime]]:
    """Today's, by member and side: each new indication, and each loosening."""
    today = IndicationState.objects.filter(
        instrument=instrument, side__in=list(Side), trading_day=session_of(tx, instrument).day
    )
    columns = ("indication", "trader__member", "side", "since", "working_quantity", *_Terms._fields[1:])
    found, latest = defaultdict(list), dict[int, _Terms]()
    for indication, member, side, since, *values in today.order_by("pk").values_list(*columns):
        terms = _Terms(*values)
        if indication not in latest or terms.are_looser_than(latest[indication], side):
            found[member, side].append(since)
        latest[indication] = terms
    return found


def restrained(
    tx: Transaction, instrument: Instrument, waiting: list[Interest]
) -> tuple[list[Interest], datetime | None]:
    """The interests as they count for a new match; and, if any is restrained, when that next changes."""
    restraints = {key: restraint_after(times) for key, times in _questions(tx, instrument).items()}
    steps, counting, changes, seen = steps_of(tx, instrument), [], [], set()
    for interest in waiting:
        key = interest.member, interest.side
        if interest.is_order:  # Its owner hears of no match.
            counting.append(interest)
            continue
        interest = steps.with_coarse_orders(interest)
        if (restraint := restraints.get(key)) and tx.now < max(restraint):
            changes += [at for at in restraint if at > tx.now]
            in_pool = interest.in_pool and tx.now >= restraint.paused_until
            counting.append(replace(steps.against(interest), in_pool=in_pool))
        else:  # Only a member's oldest is exact, or each of its traders could ask a question at once.
            counting.append(steps.against(interest) if key in seen else interest)
        seen.add(key)
    return counting, min(changes, default=None)


def pair_up(
    waiting: list[Interest], mid: Decimal | None, apart: set[tuple[int, int]]
) -> list[tuple[Interest, Interest]]:
    """S10: as N4 does, except that the colleagues of a pair who are kept apart come after everybody else."""
    members = dict(
        User.objects.filter(pk__in={each for pair in apart for each in pair}).values_list("pk", "member")
    )
    colleagues = {
        rules.pair_of(one, other.trader)
        for pair in apart
        for one, contra in (pair, pair[::-1])
        for other in waiting
        if other.member == members[contra]
    }
    first = rules.pair_up(waiting, mid, apart | colleagues)
    paired = {each.id for pair in first for each in pair}
    return first + rules.pair_up([each for each in waiting if each.id not in paired], mid, apart)
