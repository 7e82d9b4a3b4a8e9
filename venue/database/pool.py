"""psycopg's pool of connections, for a process that borrows one for each request."""

import select
import time
from typing import Any

from psycopg import Connection
from psycopg_pool import ConnectionPool

from venue.database.turns import Turns

TRUSTED_FOR_S = 1


class Pool(ConnectionPool[Any]):
    """It lends the connection that came back last, whose plans are made and whose caches are warm."""

    def __init__(self, **options: Any) -> None:
        super().__init__(check=_check, **options)
        self._turns = Turns()

    def getconn(self, timeout: float | None = None) -> Any:
        turn = self._turns.take()
        try:
            conn = super().getconn(timeout)
        except BaseException:
            self._turns.end(turn)
            raise
        conn.turn = turn
        return conn

    def putconn(self, conn: Any) -> None:
        turn, conn.returned_at = vars(conn).pop("turn", None), time.monotonic()
        try:
            super().putconn(conn)
        finally:
            self._turns.end(turn)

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
