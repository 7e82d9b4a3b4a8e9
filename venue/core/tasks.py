"""Celery's whole job: to wake instruments whose deadlines are due."""

from venue.celery import app
from venue.core import runner, storage, wakeups
from venue.core.models import Deadline

SWEEP_SEEN = "upstairs:sweep"


@app.task(name="wake")
def wake(instrument_id: int) -> None:
    runner.catch_up(instrument_id)


@app.task(name="sweep")
def sweep() -> None:
    """Each second: send a task for every deadline that is near, or overdue because its task was lost."""
    valkey = wakeups.valkey()
    valkey.set(SWEEP_SEEN, 1, ex=10)
    now, running = storage.read_clock()
    near = Deadline.objects.filter(due_at__lte=now + runner.HORIZON if running else now)
    for instrument_id, due_at in near.values_list("instrument", "due_at").order_by("due_at").distinct():
        # Thousands of instruments close at once. Do not queue each again for every second of the backlog.
        sent = f"upstairs:sent:{instrument_id}:{due_at.timestamp()}:{due_at <= now}"
        if valkey.set(sent, 1, ex=3, nx=True):
            wakeups.wake_instrument(instrument_id, after=due_at - now)
