"""G8, G23: halting an instrument, and resuming it.

The venue (compliance, or a failed deadline) and each of the feed's sources hold halts of their own, so that
none ends another's by accident. The instrument is halted while any of them stands.
"""

from dataclasses import dataclass
from datetime import datetime

from django.db import InterfaceError, OperationalError
from django.db.models import QuerySet

from venue.core.deadlines import TIMERS, DeadlineFailed
from venue.core.models import NEVER, Deadline
from venue.core.transaction import Transaction, on
from venue.instruments.models import Halt, Instrument
from venue.members.models import User
from venue.quotes.commands import outdate_quote
from venue.refusals import Refused


@dataclass(frozen=True)
class Halted:
    instrument: Instrument


@dataclass(frozen=True)
class Resumed:
    instrument: Instrument


def standing(instrument: Instrument, *, from_feed: bool) -> QuerySet[Halt]:
    return Halt.objects.filter(instrument=instrument, until=None, from_feed=from_feed)


def halt(tx: Transaction, instrument: Instrument, by: User, reason: str) -> None:
    """Compliance's halt."""
    if standing(instrument, from_feed=False).exists():
        raise Refused("no_change", f"{instrument} is already halted.", rule="G8")
    _begin(tx, Halt(instrument=instrument, by=by, reason=reason))


def halt_with_source(tx: Transaction, instrument: Instrument, by: User, source: str, reason: str) -> None:
    """The listing market has halted. A source that says so twice changes nothing."""
    if not standing(instrument, from_feed=True).filter(by=by, source=source).exists():
        _begin(tx, Halt(instrument=instrument, by=by, from_feed=True, source=source, reason=reason))


@on(DeadlineFailed)
def halt_after_failure(tx: Transaction, failures: list[DeadlineFailed]) -> None:
    """G18: later trades could be wrong, so nothing trades until compliance has looked."""
    for failure in failures:
        instrument = tx.locked(failure.instrument)
        if not standing(instrument, from_feed=False).exists():
            reason = f"The deadline {failure.name} failed with {failure.error}."
            _begin(tx, Halt(instrument=instrument, reason=reason))
        if failure.quietly:
            tx.drop_events()


def halted_by_faults() -> list[str]:
    halts = Halt.objects.filter(until=None, by=None).values_list("instrument__symbol")
    failed = Deadline.objects.filter(due_at=NEVER).values_list("instrument__symbol")
    return sorted(symbol for (symbol,) in halts.union(failed))


def _run_failed_deadlines(tx: Transaction, instrument: Instrument) -> None:
    """G18: each at its own time, while the instrument is still halted."""
    now, failed = (
        tx.now,
        Deadline.objects.filter(instrument=instrument, due_at=NEVER).order_by("failed_at", "pk"),
    )
    while due := failed.first():
        due.delete()
        tx.now = due.failed_at or now
        try:
            TIMERS[due.name].run(tx, TIMERS[due.name].subject(due.subject))
            tx.dispatch_events()
        except (OperationalError, InterfaceError):
            raise
        except Exception as error:
            detail = f"The deadline {due.name} still fails. Mend its cause, or discard it under Deadlines."
            raise Refused("deadline_failed", detail, rule="G18") from error
        finally:
            tx.now = now


def resume(tx: Transaction, instrument: Instrument) -> None:
    """Compliance ends the venue's own halt. The feed's stay."""
    if not (own := list(standing(instrument, from_feed=False))):
        state = "halted only by the feed" if instrument.halted else "not halted"
        raise Refused("no_change", f"{instrument} is {state}.", rule="G8")
    _run_failed_deadlines(tx, instrument)
    _end(tx, instrument, own)


def overrule_feed(tx: Transaction, instrument: Instrument) -> None:
    """Compliance ends the feed's halts, as when a source has died without resuming."""
    if not (theirs := list(standing(instrument, from_feed=True))):
        raise Refused("no_change", f"{instrument} is not halted by the feed.", rule="G23")
    _end(tx, instrument, theirs)


def resume_with_source(
    tx: Transaction, instrument: Instrument, by: User, source: str, at: datetime | None = None
) -> None:
    """The listing market resumed, at the source's time `at`. Only that source's halt ends."""
    if own := list(standing(instrument, from_feed=True).filter(by=by, source=source)):
        _end(tx, instrument, own, at and max(at, own[0].since))
    elif instrument.halted:
        detail = f"This source did not halt {instrument}, so it cannot resume it."
        raise Refused("not_your_halt", detail, rule="G23")


def _begin(tx: Transaction, new: Halt) -> None:
    new.since = tx.now
    tx.save(new)
    if not (instrument := tx.locked(new.instrument)).halted:
        _switch(tx, instrument, halted=True)
        tx.publish(Halted(instrument))


def _end(tx: Transaction, instrument: Instrument, ending: list[Halt], at: datetime | None = None) -> None:
    for each in ending:
        each.until = tx.now
    tx.save_all(ending)
    if not Halt.objects.filter(instrument=instrument, until=None).exists():
        instrument = tx.locked(instrument)
        _switch(tx, instrument, halted=False)
        outdate_quote(tx, instrument, since=at)
        tx.publish(Resumed(instrument))


def _switch(tx: Transaction, instrument: Instrument, *, halted: bool) -> None:
    instrument.halted = halted
    tx.save(instrument)
    tx.announce(instrument)
