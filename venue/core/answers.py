"""S6: an answer is judged by when it reached the venue, however long it then waits for its instrument.

Whoever takes that lock first runs the deadline, so it must be able to see that an answer is waiting. An
advisory lock shows that to every process at once, and goes with its connection.
"""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from datetime import datetime, timedelta

from venue.core import storage
from venue.database.prepared import fetch

LOOK_AGAIN_AFTER = timedelta(milliseconds=250)
LONGEST_WAIT = timedelta(seconds=10)  # No request waits longer for a lock.

_in_time: ContextVar[str | None] = ContextVar("in_time", default=None)


def _lock_of(subject: str) -> str:
    return f"answer to {subject}"


@contextmanager
def arriving(subject: str, due_at: datetime | None) -> Iterator[None]:
    """Round the command that answers, before it waits for any lock."""
    with ExitStack() as held:
        if due_at:
            held.enter_context(storage.advisory_lock(_lock_of(subject)))
            if storage.read_clock()[0] < due_at:
                held.callback(_in_time.reset, _in_time.set(subject))
            else:
                held.close()
        yield


def is_late(subject: str, due_at: datetime, now: datetime) -> bool:
    """For the command that answers. Its deadline may have been put off for another answer's sake."""
    return now >= due_at and _in_time.get() != subject


def waiting(subjects: Collection[str], due_at: datetime, now: datetime) -> set[str]:
    """For a deadline: those whose answers came in time, and are still on their way."""
    if now >= due_at + LONGEST_WAIT:
        return set()
    found = fetch(
        """SELECT name FROM unnest($1::text[]) AS name WHERE hashtextextended(name, 0) IN (
               SELECT classid::bigint << 32 | objid::bigint FROM pg_locks
               WHERE locktype = 'advisory' AND objsubid = 1 AND granted
           )""",
        list(map(_lock_of, subjects)),
    )
    return {subject for subject in subjects if (_lock_of(subject),) in found}
