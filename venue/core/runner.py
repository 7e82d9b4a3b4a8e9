"""The one write path. Every change, from any caller, is a command that goes through `run`."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import zip_longest
from typing import Any, TypeVar

from django.db import InterfaceError, OperationalError
from django.db.models import QuerySet
from django.db.transaction import atomic, on_commit
from more_itertools import sliced

from venue.core import journal, lateness, storage, time_limit, wakeups
from venue.core.deadlines import TIMERS, DeadlineFailed
from venue.core.models import NEVER, VENUE_CHAIN, Clock, Deadline
from venue.core.receipts import Receipts, hold_client_id
from venue.core.reference import cache_for
from venue.core.transaction import Transaction
from venue.database.prepared import Prepared
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.records import new_uid
from venue.refusals import Refused

T = TypeVar("T")
log = logging.getLogger(__name__)

# Deadlines nearer than this get a Celery task of their own. The sweep finds the others as they come near.
HORIZON = timedelta(seconds=2)
# Work across many instruments goes in parts: few enough commits to be quick, and no lock held for long.
INSTRUMENTS_PER_COMMIT = 50
# These lock no instrument and change nothing that a deadline reads, so they never wait for a backlog.
CHANGE_NO_FACTS = frozenset({"console.view", "user.connect", "user.disconnect"})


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
    request, instrument_ids = journal.plain(request), {instrument.pk for instrument in instruments}
    if not instrument_ids and command not in CHANGE_NO_FACTS:
        catch_up_everywhere()
    with atomic():
        receipts = None
        if actor and client_id:
            hold_client_id(actor, client_id)
            receipts = Receipts(actor, [client_id])
        unit = UnitOfWork(instrument_ids)
        unit.run_overdue()
        time_limit.check()
        tx, refusal = unit.begin(unit.now), None
        try:
            with atomic():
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
        unit.finish()
    if refusal:
        raise refusal
    return result


def catch_up(*instrument_ids: int) -> None:
    """Run these instruments' overdue deadlines. Doing so twice does nothing."""
    with atomic():
        unit = UnitOfWork(set(instrument_ids))
        unit.run_overdue()
        unit.finish()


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


def _partial(refused_parts: list[dict[str, Any]]) -> dict[str, Any] | None:
    detail = f"{len(refused_parts)} of the batch's commands"
    return {"code": "partly_refused", "detail": detail, "commands": refused_parts} if refused_parts else None


@Prepared
def _instruments(ids: list[int]) -> QuerySet[Instrument]:
    return Instrument.objects.filter(pk__among=ids)


class UnitOfWork:
    """One database transaction: its locks, and all that the commands within it have to write."""

    def __init__(self, instrument_ids: set[int]) -> None:
        self.chains = storage.lock_chains(instrument_ids or {VENUE_CHAIN})
        self.instruments = {each.pk: each for each in _instruments(list(instrument_ids))}
        self.clock, self.clock_runs, stamp, self.first_due = storage.situation(instrument_ids)
        self.now = self._not_before_journal(self.clock, self.chains)
        self.entries: list[dict[str, Any]] = []
        self.events: list[dict[str, Any]] = []
        self.receipts: list[dict[str, Any]] = []
        self.deadlines: list[Deadline] = []
        self.announced: set[int] = set()
        self.cache = cache_for(stamp)
        self.late: timedelta | None = None

    def _not_before_journal(self, time: datetime, chain_ids: Iterable[int]) -> datetime:
        """Time never runs backwards on a chain, even if the machine's clock does."""
        return max(time, *(self.chains[pk].at or time for pk in chain_ids))

    def begin(self, at: datetime) -> Transaction:
        return Transaction(at, self.instruments, self.cache)

    def run_overdue(self) -> None:
        """G6: each at its own time, and in order, including any that an earlier one sets."""
        if self.first_due is None or self.first_due > self.now:
            return
        self.late = self.now - self.first_due
        last = [name for name, timer in TIMERS.items() if timer.runs_last]
        while due := storage.take_overdue(self.instruments, self.now, last):
            self._run_deadline(*due)

    def _run_deadline(self, instrument_id: int, name: str, subject: int, due_at: datetime) -> None:
        """G18: one that raises an error is undone and set aside, and its instrument is halted."""

        def run_it(tx: Transaction) -> None:
            TIMERS[name].run(tx, TIMERS[name].subject(subject))

        def halt_alone(tx: Transaction) -> None:
            tx.publish(replace(failed, instrument=tx.locked(instrument_id), quietly=True))

        if error := self._attempt(name, instrument_id, due_at, run_it):
            Deadline.objects.create(
                instrument_id=instrument_id, name=name, subject=subject, due_at=NEVER, failed_at=due_at
            )
            failed = DeadlineFailed(self.instruments[instrument_id], name, type(error).__name__)
            # What a halt ends may be what is broken. The halt itself must still happen.
            if self._attempt("deadline.fail", instrument_id, due_at, lambda tx: tx.publish(failed)) and (
                error := self._attempt("deadline.fail", instrument_id, due_at, halt_alone)
            ):
                raise error

    def _attempt(
        self, command: str, instrument_id: int, at: datetime, action: Callable[[Transaction], None]
    ) -> Exception | None:
        """Run and journal the action; or undo it, and return its error."""
        tx = self.begin(self._not_before_journal(at, [instrument_id]))
        try:
            with atomic():
                action(tx)
                tx.dispatch_events()
        except (OperationalError, InterfaceError):
            raise  # The database was busy or away, so the deadline is simply tried again.
        except Exception as error:
            log.exception("The deadline %s failed.", command)
            self.instruments.update((each.pk, each) for each in _instruments(list(self.instruments)))
            if self.cache.invalidated:
                self.cache.invalidate()
            return error
        self.record(tx, command, home=instrument_id)
        return None

    def record(
        self,
        tx: Transaction,
        command: str,
        *,
        home: int | None = None,
        actor: User | None = None,
        request: Any = None,
        refusal: Refused | None = None,
    ) -> None:
        """Journal a command on each chain that it changed, or on its first if it changed none.

        More changes than one write holds take several entries, which share the command's id.
        """
        home, command_id = home or min(self.chains), new_uid()
        refused = refusal.as_dict() if refusal else _partial(tx.refused_parts)
        for chain, changes in sorted((tx.changes.split(home) or {home: []}).items()):
            for load in storage.in_writes(changes):
                entry = journal.append(
                    self.chains[chain],
                    at=tx.now,
                    command=command,
                    command_id=command_id,
                    actor=actor.username if actor else "",
                    request=request,
                    refusal=refused,
                    changes=load,
                )
                self.entries.append(entry)
                request = None  # A long list is kept once, in the command's first entry.
        self.events += tx.events
        self.receipts += tx.receipts
        self.announced |= tx.announced
        self.deadlines += tx.deadlines

    def finish(self) -> None:
        if not self.entries:
            return
        if self.cache.invalidated:
            Clock.objects.update(reference_stamp=new_uid())
        counts = Counter[int]()
        for event in reversed(self.events):
            event["later"] = counts[event["user_id"]]
            counts[event["user_id"]] += 1
        chains = [journal.values_of(self.chains[pk]) for pk in {entry["chain"] for entry in self.entries}]
        receipts = self.receipts
        for entries, events in zip_longest(self._entries_in_writes(), storage.in_writes(self.events)):
            storage.write_outcome(
                entries=journal.canonical(entries or []),
                chains=journal.canonical(chains),
                receipts=journal.canonical(receipts),
                counts=journal.canonical([{"user_id": pk, "last": count} for pk, count in counts.items()]),
                events=journal.canonical(events or []),
            )
            # The first write has moved every counter. Later ones count back from the same last numbers.
            chains, receipts, counts = [], [], Counter(dict.fromkeys(counts, 0))
        on_commit(self._after_commit)

    def _entries_in_writes(self) -> list[list[dict[str, Any]]]:
        loads, room = list[list[dict[str, Any]]](), 0
        for entry in self.entries:
            if (rows := len(entry["changes"]) or 1) > room:
                loads.append([])
                room = storage.ROWS_PER_WRITE
            loads[-1].append(entry)
            room -= rows
        return loads

    def _after_commit(self) -> None:
        wakeups.wake_sockets({event["user_id"] for event in self.events}, self.announced)
        woken = sorted({due.instrument_id for due in self.deadlines if due.due_at <= self.now})
        _catch_up_unless_busy(woken)
        if self.clock_runs:
            if self.late:
                lateness.note(self.late)
            for due in self.deadlines:
                if self.now < due.due_at <= self.now + HORIZON:
                    wakeups.wake_instruments([due.instrument_id], after=due.due_at - self.clock)
