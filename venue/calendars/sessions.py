"""G7: the open and the close, as deadlines of the instruments that have something to open or close."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import QuerySet

from venue.calendars.models import calendars
from venue.calendars.rules import Calendar, Session
from venue.core.deadlines import deadline
from venue.core.models import Deadline
from venue.core.transaction import Transaction
from venue.database.prepared import Prepared
from venue.instruments.models import Instrument


@dataclass(frozen=True)
class Opened:
    instrument: Instrument


@dataclass(frozen=True)
class Closed:
    instrument: Instrument


@dataclass(frozen=True)
class HoursChanged:
    pass


def calendar_of(tx: Transaction, instrument: Instrument) -> Calendar:
    return tx.read(calendars)[instrument.calendar]


def session_of(tx: Transaction, instrument: Instrument) -> Session:
    return calendar_of(tx, instrument).session(tx.now)


def is_open(tx: Transaction, instrument: Instrument) -> bool:
    return calendar_of(tx, instrument).is_open(tx.now)


def is_trading(tx: Transaction, instrument: Instrument) -> bool:
    return is_open(tx, instrument) and not tx.locked(instrument).halted


def by_the_close(tx: Transaction, instrument: Instrument, period: timedelta) -> datetime:
    """G7: the end of a period that starts now, or the close if that comes first."""
    return min(tx.now + period, session_of(tx, instrument).closes_at)


@Prepared
def _announcements(instruments: list[int]) -> QuerySet[Deadline, int]:
    waiting = Deadline.objects.filter(subject__among=instruments, name__in=[opening.name, close.name])
    return waiting.order_by().values_list("subject", flat=True)


def _watched(tx: Transaction) -> set[int]:
    return set(_announcements(tx.instrument_ids))


def watch(tx: Transaction, instrument: Instrument) -> None:
    """See that the instrument's current or next session is announced."""
    if instrument.pk not in (watched := tx.once(_watched)):
        _await_next(tx, instrument)
        watched.add(instrument.pk)


def _await_next(tx: Transaction, instrument: Instrument) -> None:
    session = session_of(tx, instrument)
    if session.opens_at <= tx.now:
        tx.schedule(close, instrument, at=session.closes_at)
    else:
        tx.schedule(opening, instrument, at=session.opens_at)


@deadline("session.open", Instrument, runs_last=True, in_groups=True)
def opening(tx: Transaction, instrument: Instrument) -> None:
    _await_next(tx, instrument)
    if is_open(tx, instrument):
        tx.publish(Opened(instrument))


@deadline("session.close", Instrument, in_groups=True)
def close(tx: Transaction, instrument: Instrument) -> None:
    if is_open(tx, instrument):
        _await_next(tx, instrument)  # Staff have moved the close.
    else:
        tx.publish(Closed(instrument))


@deadline("session.retime", Instrument)
def retime(tx: Transaction, instrument: Instrument) -> None:
    """Both deadlines look at the calendar when they run, so to move one is to run it now."""
    for timer in (close, opening):
        if tx.unschedule(timer, instrument):
            timer.run(tx, instrument)


def hours_changed(tx: Transaction) -> None:
    tx.publish(HoursChanged())
    waiting = Deadline.objects.filter(name__in=[opening.name, close.name])
    tx.schedule_wakeup(retime, waiting.values_list("instrument", flat=True))
