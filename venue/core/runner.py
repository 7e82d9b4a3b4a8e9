"""The one write path. Every change, from any caller, is a command that goes through `run`."""

import logging
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import timedelta
from functools import partial
from typing import Any, TypeVar, cast

from django.db import OperationalError
from django.db.transaction import atomic, on_commit
from more_itertools import sliced

from venue.core import journal, lateness, storage, time_limit, wakeups
from venue.core.models import Deadline
from venue.core.receipts import Receipts, hold_client_id
from venue.core.transaction import Transaction
from venue.core.unit_of_work import UnitOfWork
from venue.database.prepared import together
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.refusals import Refused

T = TypeVar("T")
log = logging.getLogger(__name__)

# Deadlines nearer than this get a Celery task of their own. The sweep finds the others as they come near.
HORIZON = timedelta(seconds=2)
# Work across many instruments goes in parts: few enough commits to be quick, and no lock held for long.
INSTRUMENTS_PER_COMMIT = 50
# An instrument with more open orders than this runs its deadlines alone.
DEEP_BOOK = 200
# These lock no instrument and change nothing that a deadline reads, so they never wait for a backlog.
CHANGE_NO_FACTS = frozenset(
    {
        *("console.view", "user.connect", "user.disconnect"),
        *("user.sign_in", "user.sign_in_failed", "user.sign_out"),
        *("cli.backup", "cli.restore", "cli.verify", "cli.django"),
    }
)


def in_parts(items: Sequence[T]) -> list[Sequence[T]]:
    return list(sliced(items, INSTRUMENTS_PER_COMMIT))


def run(
    command: str,
    actor: User | None,
    instruments: Iterable[Instrument],
    action: Callable[[Transaction], T],
    *,
    request: Any = None,
    show: Callable[[T], Any] = lambda result: result,
    client_id: str | None = None,
) -> Any:
    """Lock the instruments, run their overdue deadlines, then the action, and commit it all together.

    Returns `show` of the action's result, taken once all its consequences have run. A refusal is
    journalled, and raised after the commit, so that the overdue deadlines stay run.

    A command that locks no instrument may change a fact for all of them, such as a member, a user or a
    limit, so every instrument's overdue deadlines run first.
    """
    instrument_ids = {instrument.pk for instrument in instruments}
    if not instrument_ids and command not in CHANGE_NO_FACTS:
        catch_up_everywhere()
    with atomic():
        receipts = None
        with together():
            if actor and client_id:
                hold_client_id(actor, client_id)
                receipts = Receipts(actor, [client_id])
            unit = UnitOfWork(instrument_ids)
        result, refusal = _carry_out(unit, command, actor, action, request, show, receipts, client_id)
    if refusal:
        raise refusal
    return result


def run_as_each_is_free(
    command: str,
    actor: User | None,
    instruments: Iterable[Instrument],
    action: Callable[[Transaction, bool], T],
    *,
    request: Any = None,
) -> list[T]:
    """For work that each instrument can take by itself: it never waits for one while it holds another.

    The action runs for those that are free, and again for the rest. It asks `tx.holds` which it has, and is
    told whether they are the last. Each run is a commit, and has a result.
    """
    left, results = {instrument.pk for instrument in instruments}, list[T]()
    awaited: set[int] = set()

    def act(tx: Transaction) -> T:
        return action(tx, not left)

    while left:
        with atomic():
            with together():
                unit = UnitOfWork(awaited, and_if_free=left - awaited)
            left.difference_update(unit.chains)
            result, refusal = _carry_out(unit, command, actor, act, request) if unit.chains else (None, None)
        if refusal:
            raise refusal
        if unit.chains:
            results.append(cast(T, result))
        if left:
            catch_up_apart(storage.overdue_among(left))
            awaited = {min(left)}
    return results


def _carry_out(
    unit: "UnitOfWork",
    command: str,
    actor: User | None,
    action: Callable[[Transaction], T],
    request: Any,
    show: Callable[[T], Any] = lambda result: result,
    receipts: Receipts | None = None,
    client_id: str | None = None,
) -> tuple[Any, Refused | None]:
    request = journal.plain(request)
    unit.run_overdue()
    time_limit.check()
    tx, result, refusal = unit.begin(unit.now), None, None
    tx.actor = actor
    try:
        with tx.writes.held_back():
            receipt = receipts.find(client_id, command, request) if receipts else None
            if receipt and receipt.answered:
                result = receipt.result
            else:
                outcome = action(tx)
                tx.dispatch_events()
                result = show(outcome)
                if receipts and receipt:
                    receipts.keep(tx, receipt, result)
    except Refused as refused:
        tx, refusal = unit.begin(unit.now), refused
    unit.record(tx, command, actor=actor, request=request, refusal=refusal)
    _finish(unit)
    return result, refusal


def catch_up(*instrument_ids: int) -> None:
    """Run these instruments' overdue deadlines. Doing so twice does nothing."""
    with atomic():
        with together():
            unit = UnitOfWork(set(instrument_ids))
        unit.run_overdue()
        _finish(unit)


def catch_up_apart(instrument_ids: Collection[int]) -> tuple[set[int], set[int]]:
    """Like `catch_up`, but no instrument is held for long on another's account.

    Returns those that it leaves: the ones with a deep book, and the ones that were busy.
    """
    deep = storage.with_more_orders_than(DEEP_BOOK, instrument_ids) if instrument_ids else set()
    busy = set(instrument_ids) - deep
    for some in in_parts(sorted(busy)):
        with atomic():
            with together():
                unit = UnitOfWork(set(), and_if_free=set(some), even_if_overdue=True)
            unit.run_overdue()
            _finish(unit)
        busy -= unit.chains.keys()
    return deep, busy


def catch_up_everywhere() -> None:
    """G6: before a fact changes, so that an overdue auction runs under the facts of its own time."""
    overdue = Deadline.objects.filter(due_at__lte=storage.read_clock()[0]).order_by("instrument")
    _catch_up_unless_busy(list(overdue.values_list("instrument", flat=True).distinct()))


def _catch_up_unless_busy(instrument_ids: list[int]) -> None:
    """A stuck instrument must not make another command fail, least of all a kill switch."""
    for some in in_parts(instrument_ids):
        try:
            catch_up(*some)
        except OperationalError:
            log.warning("An instrument was busy; the sweep will run its deadline.")


def _finish(unit: UnitOfWork) -> None:
    if unit.commands:
        unit.finish()
        on_commit(partial(_after_commit, unit))


def _after_commit(unit: UnitOfWork) -> None:
    wakeups.wake_sockets(set(unit.event_counts), unit.announced)
    _catch_up_unless_busy(sorted({due.instrument_id for due in unit.deadlines if due.due_at <= unit.now}))
    if unit.situation.clock_runs:
        if unit.late:
            lateness.note(unit.late)
        for due_at, instrument_id in sorted({(due.due_at, due.instrument_id) for due in unit.deadlines}):
            if unit.now < due_at <= unit.now + HORIZON:
                wakeups.wake_instruments([instrument_id], after=due_at - unit.clock)
