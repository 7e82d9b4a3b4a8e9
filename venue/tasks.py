"""Celery's whole job: to wake instruments whose deadlines are due."""

from datetime import timedelta
from itertools import groupby
from operator import itemgetter

from venue.celery import app
from venue.core import runner, storage, wakeups
from venue.core.models import Deadline
from venue.events import presence

SWEEP_SEEN = "upstairs:sweep"
MOST_PER_SWEEP = 20 * runner.INSTRUMENTS_PER_COMMIT
MOST_AWAITED = 5


@app.task(name="wake")
def wake(*instrument_ids: int) -> None:
    """One that is busy, has a deep book or fails gets a task of its own, so that it holds up no other."""
    if len(instrument_ids) == 1:
        runner.catch_up(*instrument_ids)
        return
    alone = set(instrument_ids)
    try:
        deep, busy = runner.catch_up_apart(storage.overdue_among(instrument_ids))
        # Whoever holds many at once is most likely catching them up. If not, the next sweep finds them.
        alone = deep | (busy if len(busy) <= MOST_AWAITED else set())
    finally:
        for instrument_id in sorted(alone):
            wakeups.wake_instruments([instrument_id], after=timedelta())


@app.task(name="sweep")
def sweep() -> None:
    """Each second: send a task for every deadline that is near, or overdue because its task was lost."""
    valkey = wakeups.valkey()
    valkey.set(SWEEP_SEEN, 1, ex=10)
    presence.forget_the_lapsed()
    now, running = storage.read_clock()
    near = Deadline.objects.filter(due_at__lte=now + runner.HORIZON if running else now)
    # Thousands of instruments may close at once. Later sweeps take the rest of such a backlog.
    soonest = (
        near.values_list("due_at", "instrument").order_by("due_at", "instrument").distinct()[:MOST_PER_SWEEP]
    )
    for due_at, rows in groupby(soonest, key=itemgetter(0)):
        for some in runner.in_parts([instrument_id for _, instrument_id in rows]):
            sent = f"upstairs:sent:{some[0]}:{due_at.timestamp()}:{due_at <= now}"
            if valkey.set(sent, 1, ex=3, nx=True):
                wakeups.wake_instruments(some, after=due_at - now)
