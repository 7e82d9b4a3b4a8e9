"""One database transaction on the write path: its locks, its overdue deadlines, and its last writes."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from django.db import InterfaceError, OperationalError
from django.db.transaction import atomic
from more_itertools import chunked, mark_ends, prepend

from venue.core import journal, storage
from venue.core.deadlines import TIMERS, DeadlineFailed
from venue.core.models import NEVER, VENUE_CHAIN, Chain, Clock, Deadline
from venue.core.reference import ReferenceCache, cache_for
from venue.core.transaction import Transaction
from venue.database.prepared import together
from venue.instruments import copies
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.records import new_uid
from venue.refusals import Refused

log = logging.getLogger(__name__)


def _partial(refused_parts: list[dict[str, Any]]) -> dict[str, Any] | None:
    detail = f"{len(refused_parts)} of the batch's commands"
    return {"code": "partly_refused", "detail": detail, "commands": refused_parts} if refused_parts else None


def _write_outcome(
    *,
    entries: Sequence[str] = (),
    chains: Sequence[dict[str, Any]] = (),
    receipts: Sequence[dict[str, Any]] = (),
    counts: Mapping[int, int] | None = None,
    events: Sequence[str] = (),
) -> None:
    storage.write_outcome(
        entries=f"[{','.join(entries)}]",
        chains=journal.canonical(chains),
        receipts=journal.canonical(receipts),
        counts=journal.canonical([{"user_id": pk, "last": count} for pk, count in (counts or {}).items()]),
        events=f"[{','.join(events)}]",
    )


class _Recorded(NamedTuple):
    """A command's part on one chain, before it is cut into entries."""

    chain: Chain
    changes: Iterable[str]
    content: dict[str, Any]


class UnitOfWork:
    """One database transaction: its locks, and all that the commands within it have to write.

    It can be made `together` with other statements, since it uses none of its rows until it is asked to.
    """

    def __init__(
        self, instrument_ids: set[int], *, and_if_free: Set[int] = frozenset(), even_if_overdue: bool = False
    ) -> None:
        waits = instrument_ids or not and_if_free
        self._awaited = storage.lock_chains(instrument_ids or {VENUE_CHAIN}) if waits else {}
        self._free = (
            storage.lock_free_chains(and_if_free, even_if_overdue=even_if_overdue) if and_if_free else {}
        )
        self._versions = copies.versions(wanted := [*instrument_ids, *and_if_free])
        self._situations = storage.situations(wanted)
        self.entries: list[_Recorded] = []
        self.commands: list[Transaction] = []
        self.deadlines: list[Deadline] = []
        self.announced: set[int] = set()
        self.late: timedelta | None = None

    @cached_property
    def chains(self) -> dict[int, Chain]:
        return self._awaited | self._free

    @cached_property
    def instruments(self) -> dict[int, Instrument]:
        return {
            each.pk: each
            for each in copies.as_of([each for each in self._versions if each[0] in self.chains])
        }

    @property
    def situation(self) -> storage.Situation:
        return self._situations[0]

    @property
    def clock(self) -> datetime:
        return self.situation.clock

    @cached_property
    def now(self) -> datetime:
        return self._not_before_journal(self.clock, self.chains)

    @cached_property
    def cache(self) -> ReferenceCache:
        return cache_for(self.situation.reference_stamp)

    def _not_before_journal(self, time: datetime, chain_ids: Iterable[int]) -> datetime:
        """Time never runs backwards on a chain, even if the machine's clock does."""
        return max([time, *(self.chains[pk].at or time for pk in chain_ids)])

    def begin(self, at: datetime) -> Transaction:
        return Transaction(at, self.instruments, self.cache)

    def run_overdue(self) -> None:
        """G6: each at its own time, and in order, including any that an earlier one sets."""
        if (first_due := self.situation.first_due) is None or first_due > self.now:
            return
        last = [name for name, timer in TIMERS.items() if timer.runs_last]
        while due := storage.take_overdue(self.instruments, self.now, last):
            instrument_id, name, _, due_at = due
            self.late = self.late or self.now - due_at
            if len(self.instruments) > 1 and name in TIMERS and TIMERS[name].in_groups:
                others = self.instruments.keys() - {instrument_id}
                self._run_group(
                    [instrument_id, *storage.take_alike(others, name, due_at, last)], name, due_at
                )
            else:
                self._run_deadline(*due)

    def _run_group(self, instrument_ids: list[int], name: str, due_at: datetime) -> None:
        """G18: if it fails, each is run alone, so that only the one at fault is halted."""

        def run_them(tx: Transaction) -> None:
            for pk in instrument_ids:
                TIMERS[name].run(tx, tx.locked(pk))

        on_time = self._not_before_journal(due_at, instrument_ids) == due_at
        if not on_time or self._attempt(name, instrument_ids, due_at, run_them):
            for pk in instrument_ids:
                self._run_deadline(pk, name, pk, due_at)

    def _run_deadline(self, instrument_id: int, name: str, subject: int, due_at: datetime) -> None:
        """G18: one that raises an error is undone and set aside, and its instrument is halted."""

        def run_it(tx: Transaction) -> None:
            TIMERS[name].run(tx, TIMERS[name].subject(subject))

        def halt_alone(tx: Transaction) -> None:
            tx.publish(replace(failed, instrument=tx.locked(instrument_id), quietly=True))

        if error := self._attempt(name, [instrument_id], due_at, run_it):
            Deadline.objects.create(
                instrument_id=instrument_id, name=name, subject=subject, due_at=NEVER, failed_at=due_at
            )
            failed = DeadlineFailed(self.instruments[instrument_id], name, type(error).__name__)
            # What a halt ends may be what is broken. The halt itself must still happen.
            if self._attempt("deadline.fail", [instrument_id], due_at, lambda tx: tx.publish(failed)) and (
                error := self._attempt("deadline.fail", [instrument_id], due_at, halt_alone)
            ):
                raise error

    def _attempt(
        self, command: str, instrument_ids: list[int], at: datetime, action: Callable[[Transaction], None]
    ) -> Exception | None:
        """Run and journal the action; or undo it, and return its error."""
        tx = self.begin(self._not_before_journal(at, instrument_ids))
        try:
            with atomic(), tx.writes.held_back(undone_by_caller=True):
                action(tx)
                tx.dispatch_events()
                tx.writes.send()
        except (OperationalError, InterfaceError):
            raise  # The database was busy or away, so the deadline is simply tried again.
        except Exception as error:
            log.exception("The deadline %s failed.", command)
            self.instruments.update((each.pk, each) for each in copies.with_keys(list(self.instruments)))
            if self.cache.invalidated:
                self.cache.invalidate()
            return error
        self.record(tx, command, home=instrument_ids[0], also_on=instrument_ids[1:])
        return None

    def record(
        self,
        tx: Transaction,
        command: str,
        *,
        home: int | None = None,
        also_on: Sequence[int] = (),
        actor: User | None = None,
        request: Any = None,
        refusal: Refused | None = None,
    ) -> None:
        """Journal a command on each chain that it changed, or on its first if it changed none."""
        home = home or min(self.chains)
        changed = tx.changes.split(home)
        if also_on or not (changed or tx.routine):
            changed = dict.fromkeys([home, *also_on], ()) | changed
        content = {
            "at": tx.now,
            "command": command,
            "command_id": new_uid(),
            "actor": actor.username if actor else "",
            "request": request,
            "refusal": refusal.as_dict() if refusal else _partial(tx.refused_parts),
        }
        for pk in sorted(changed):
            self.chains[pk].at = tx.now
            self.entries.append(_Recorded(self.chains[pk], changed[pk], content))
            content = content | {"request": None}  # A long list is kept once, in the command's first entry.
        self.commands.append(tx)
        self.announced |= tx.announced
        self.deadlines += tx.deadlines
        tx.forget_what_was_made()

    def finish(self) -> None:
        """Write what its commands have left to write. It must have had one."""
        if self.cache.invalidated:
            Clock.objects.update(reference_stamp=new_uid())
        for is_first, is_last, entries in mark_ends(self._entries_in_writes()):
            with together():
                if is_first:
                    self.commands[-1].writes.send()
                if is_last:
                    self._write_last(entries)
                else:
                    _write_outcome(entries=entries)
        for events in self._events_left:
            _write_outcome(events=events, counts=dict.fromkeys(self.event_counts, 0))

    def _write_last(self, entries: list[str]) -> None:
        """This moves every counter. Any later write of events counts back from the same last numbers."""
        chains = [
            journal.values_of(each) for each in {each.chain.id: each.chain for each in self.entries}.values()
        ]
        receipts = [receipt for tx in self.commands for receipt in tx.receipts]
        events = next(self._events_left, [])
        if entries or events or receipts:
            _write_outcome(
                entries=entries, chains=chains, receipts=receipts, counts=self.event_counts, events=events
            )

    def _entries_in_writes(self) -> Iterator[list[str]]:
        """More changes than one write holds take several entries, which share the command's id."""
        entries, room = list[str](), storage.ROWS_PER_WRITE
        for chain, changes, content in self.entries:
            parts = chunked(changes, storage.ROWS_PER_WRITE)
            for part in prepend(next(parts, []), parts):
                if (len(part) or 1) > room:
                    yield entries
                    entries, room = [], storage.ROWS_PER_WRITE
                entries.append(journal.append(chain, part, **content))
                room, content = room - (len(part) or 1), content | {"request": None}
        yield entries

    @cached_property
    def event_counts(self) -> Counter[int]:
        """How many events each user gets."""
        return Counter(user_id for tx in self.commands for user_id in tx.events)

    @cached_property
    def _events_left(self) -> Iterator[list[str]]:
        """Each says how many of its user's come later, since the numbers are not known until the write."""

        def each_event() -> Iterator[str]:
            later = dict(self.event_counts)
            for tx in self.commands:
                for user_id, told in zip(tx.events, tx.told, strict=True):
                    later[user_id] -= 1
                    yield f'{{"user_id":{user_id},"later":{later[user_id]},{told[1:]}'

        return iter(chunked(each_event(), storage.ROWS_PER_WRITE))
