"""G8: halting an instrument, and resuming it."""

from dataclasses import dataclass

from venue.core.transaction import Transaction
from venue.instruments.models import Halt, Instrument
from venue.members.models import User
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


def resume(tx: Transaction, instrument: Instrument) -> None:
    _switch(tx, instrument, halted=False)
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
