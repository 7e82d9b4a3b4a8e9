"""A database that hangs is treated as one that is dead.

PostgreSQL keeps its own time-outs, so they do nothing when it is the one that hangs. A slow statement is told
from a hung server by knocking: if the server takes no new connection either, ours is closed. Closing it also
rolls back whatever had not been committed.
"""

import math
import threading
import time
from contextvars import ContextVar
from typing import Any

import psycopg

KNOCK_AFTER_S = 2
CONNECT_WITHIN_S = 3
VERDICT_LASTS_S = 2
STUCK_AFTER_S = 6  # Longer than any wait for a lock.

# When the request in hand must be answered, on the monotonic clock. It then waits for no stuck statement.
answer_by: ContextVar[float] = ContextVar("answer_by", default=math.inf)


class Server:
    """What this process knows of one address."""

    def __init__(self) -> None:
        self.hung_until = self.disk_full_at = -math.inf
        self._knocked_at = -math.inf
        self._knocking = threading.Lock()

    @property
    def hung(self) -> bool:
        return time.monotonic() < self.hung_until

    def knock(self, parameters: dict[str, Any]) -> None:
        """One thread knocks for all. A refusal is an answer too: only silence counts."""
        with self._knocking:
            if time.monotonic() - self._knocked_at < VERDICT_LASTS_S:
                return
            try:
                psycopg.connect(**parameters).close()
            except psycopg.errors.ConnectionTimeout:
                self.hung_until = time.monotonic() + VERDICT_LASTS_S
            except psycopg.OperationalError:
                pass
            self._knocked_at = time.monotonic()


_servers: dict[tuple[bytes, bytes], Server] = {}


def server_of(line: psycopg.Connection[Any]) -> Server:
    return _servers.setdefault((line.pgconn.host, line.pgconn.port), Server())


def disk_was_full(within_s: float) -> bool:
    """Whether PostgreSQL has lately refused this process a write for want of room."""
    return any(time.monotonic() - server.disk_full_at < within_s for server in list(_servers.values()))


def all_hung() -> bool:
    return bool(_servers) and all(server.hung for server in list(_servers.values()))


class WatchedConnection(psycopg.Connection[Any]):
    _server: Server | None = None

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        if self._server is None:
            self._server = server_of(self)
        return super().wait(self._watched(gen, self._server), *arguments, **options)

    def _watched(self, exchange: Any, server: Server) -> Any:
        """psycopg resumes an exchange with what its socket is ready for, or with 0 after 0.1 s of silence."""
        silent_since = None
        try:
            wanted = next(exchange)
            while True:
                if ready := (yield wanted):
                    silent_since = None
                else:
                    silent_since = silent_since or time.monotonic()
                    self._give_up_if_hung(server, time.monotonic() - silent_since)
                wanted = exchange.send(ready)
        except StopIteration as finished:
            server.hung_until = -math.inf
            return finished.value
        except psycopg.errors.DiskFull:
            server.disk_full_at = time.monotonic()
            raise

    def _give_up_if_hung(self, server: Server, silent_s: float) -> None:
        stuck = silent_s > STUCK_AFTER_S and time.monotonic() > answer_by.get()
        if silent_s > KNOCK_AFTER_S and not (stuck or server.hung):
            # At this very host, though the URL may name others.
            info = self.info
            here = {
                "host": info.host,
                "hostaddr": info.hostaddr,
                "port": info.port,
                "password": info.password,
            }
            server.knock(info.get_parameters() | here | {"connect_timeout": CONNECT_WITHIN_S})
        if stuck or server.hung:
            self.pgconn.finish()
            raise psycopg.OperationalError("The database did not answer in time.")
