"""Only a few of a process's threads work on the database at once.

More would only compete for the interpreter, and each would need a connection of its own. A new connection
plans every statement anew, so in a burst the venue would get slower just when it was busiest.
"""

import threading
import time

MOST_AT_ONCE = 3
TURN_LASTS_S = 0.15  # One that takes longer is most likely waiting for a lock, and holds nobody up.
LONGEST_WAIT_S = 0.5  # Then it goes ahead anyway: a cancel or a dealer's answer must not queue for long.


class Turns:
    def __init__(self) -> None:
        self._began: dict[object, float] = {}  # Oldest first.
        self._queue, self._ended = threading.Lock(), threading.Condition()

    def take(self) -> object:
        """Waits for a turn. Give it to `end` afterwards."""
        give_up_at, turn = time.monotonic() + LONGEST_WAIT_S, object()
        if self._queue.acquire(timeout=LONGEST_WAIT_S):
            try:
                with self._ended:
                    while (wait_s := min(self._free_at(), give_up_at) - time.monotonic()) > 0:
                        self._ended.wait(wait_s)
                    self._began[turn] = time.monotonic()
            finally:
                self._queue.release()
        return turn

    def end(self, turn: object) -> None:
        with self._ended:
            self._began.pop(turn, None)
            self._ended.notify()

    def _free_at(self) -> float:
        """When there will be room, unless a turn ends sooner."""
        began = list(self._began.values())
        return began[-MOST_AT_ONCE] + TURN_LASTS_S if len(began) >= MOST_AT_ONCE else 0
