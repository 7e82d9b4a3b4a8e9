"""G8: halting an instrument, and resuming it."""

from dataclasses import dataclass

from django.db import InterfaceError, OperationalError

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


def halt(tx: Transaction, instrument: Instrument, by: User, reason: str) -> None:
    _switch(tx, instrument, halted=True)
    tx.save(Halt(instrument=instrument, by=by, reason=reason, since=tx.now))
    tx.publish(Halted(instrument))


@on(DeadlineFailed)
def halt_after_failure(tx: Transaction, failures: list[DeadlineFailed]) -> None:
    """G18: later trades could be wrong, so nothing trades until compliance has looked."""
    for failure in failures:
        instrument = tx.locked(failure.instrument)
        if not instrument.halted:
            _switch(tx, instrument, halted=True)
            reason = f"The deadline {failure.name} failed with {failure.error}."
            tx.save(Halt(instrument=instrument, reason=reason, since=tx.now))
            tx.publish(Halted(instrument))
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
    _run_failed_deadlines(tx, instrument)
    instrument = tx.locked(instrument)
    _switch(tx, instrument, halted=False)
    outdate_quote(tx, instrument)
    current = Halt.objects.get(instrument=instrument, until=None)
    current.until = tx.now
    tx.save(current)
    tx.publish(Resumed(instrument))


def _switch(tx: Transaction, instrument: Instrument, *, halted: bool) -> None:
    if instrument.halted == halted:
        raise Refused("no_change", f"{instrument} is {'already' if halted else 'not'} halted.", rule="G8")
    instrument.halted = halted
    tx.save(instrument)
    tx.announce(instrument)
