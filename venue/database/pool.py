"""psycopg's pool of connections, for a process that borrows one for each request."""

import select
import time
from typing import Any

from psycopg import Connection
from psycopg_pool import ConnectionPool

TRUSTED_FOR_S = 1


class Pool(ConnectionPool[Any]):
    """It lends the connection that came back last, whose plans are made and whose caches are warm."""

    def __init__(self, **options: Any) -> None:
        super().__init__(check=_check, **options)

    def putconn(self, conn: Any) -> None:
        conn.returned_at = time.monotonic()
        super().putconn(conn)

    def _get_ready_connection(self, timeout: float | None) -> Any:
        self._pool.rotate(1)
        return super()._get_ready_connection(timeout)


def _check(line: Connection[Any]) -> None:
    """A server that ends a session says so. One that was just used and has said nothing need not be asked."""
    if time.monotonic() - getattr(line, "returned_at", 0) < TRUSTED_FOR_S:
        (watch := select.poll()).register(line.fileno(), select.POLLIN)
        if not watch.poll(0):
            return
    ConnectionPool.check_connection(line)
