from collections.abc import Callable
from datetime import UTC, datetime

from venue.core import clock, storage, wakeups
from venue.core.models import Deadline
from venue.core.runner import INSTRUMENTS_PER_COMMIT, catch_up
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.refusals import Invalid

END_OF_TIME = datetime(2100, 1, 1, tzinfo=UTC)  # The calendars know no holidays after it.


def move_clock(target_from: Callable[[datetime], datetime]) -> datetime:
    """Move forward, stopping at each deadline on the way to run it at its own time."""
    with storage.advisory_lock("clock"):
        now, running = storage.read_clock()
        target = target_from(now)
        if not now <= target < END_OF_TIME:
            raise Invalid("invalid_time", "The clock only moves forward, and no later than 2099.", field="to")

        def reach(time: datetime) -> None:
            if time > clock.now():
                clock.set_to(time, running=running)

        while due := Deadline.objects.filter(due_at__lte=target).first():
            reach(due.due_at)
            together = Deadline.objects.filter(due_at=due.due_at).values_list("instrument", flat=True)
            catch_up(*together[:INSTRUMENTS_PER_COMMIT])
        reach(target)
        # Time alone can change what is public of a cross, and the sockets cannot feel the clock jump.
        wakeups.wake_sockets([], Instrument.objects.filter(kind=Kind.TREASURY).values_list("pk", flat=True))
        return clock.now()
