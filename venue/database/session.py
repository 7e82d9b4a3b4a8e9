"""One connection's prepared statements, and running several of them in one round trip.

It uses libpq's pipeline mode through `psycopg.pq`. A cursor for each statement took longer in Python than
PostgreSQL took to answer, and psycopg forgets all that it has prepared at each rollback.
"""

import time
from collections.abc import Callable, Generator, Sequence
from itertools import count
from typing import Any, NamedTuple

from psycopg import Connection, adapters, errors, generators, pq
from psycopg.adapt import AdaptersMap, PyFormat, Transformer

from venue.database import hangs

# A plan that was made while a table was small reads all of it, however it has grown since. So this often,
# the plans are made again if any table that is not yet large has about trebled.
CHECK_PLANS_EVERY_S = 5
_SIZES = """SELECT sum(floor(ln(least(
        500 + pg_stat_get_live_tuples(oid) + pg_stat_get_xact_tuples_inserted(oid), 30000
    )))) FROM pg_class WHERE relkind = 'r' AND relnamespace <> 'pg_catalog'::regnamespace"""

# Django reads a time in Python, to put it in UTC. Each session is in UTC, so psycopg's C will do.
TIME_LOADER: Any = adapters.get_loader(adapters.types["timestamptz"].oid, pq.Format.TEXT)

_FAILED, _ROWS = pq.ExecStatus.FATAL_ERROR, pq.ExecStatus.TUPLES_OK
_OUTDATED = (errors.FeatureNotSupported, errors.InvalidSqlStatementName)  # As after a change of schema.


_Bound = tuple[tuple[str, Any], Any, Any]  # Its key in `names`, its values, and their formats.


class Statement(NamedTuple):
    sql: str
    arguments: Sequence[object] = ()
    take: Callable[[list[Any]], object] = len  # It is given the rows.


class Session:
    def __init__(self, line: Connection[Any]) -> None:
        self.connection, self.adapters = line, AdaptersMap(line.adapters)
        self.adapters.register_loader("timestamptz", TIME_LOADER)
        self._adapt = Transformer(self)
        self.names: dict[tuple[str, object], bytes] = {}  # By the statement and its arguments' types.
        self._numbers = count()
        self._checked_at, self._sizes = time.monotonic(), None

    @classmethod
    def of(cls, line: Connection[Any]) -> "Session":
        return vars(line).get("session") or vars(line).setdefault("session", cls(line))

    def run(self, statements: list[Statement]) -> None:
        """In order. After one that fails, none is run."""
        line = self.connection
        if time.monotonic() - self._checked_at > CHECK_PLANS_EVERY_S:
            self._checked_at = time.monotonic()
            self.run([Statement(_SIZES, (), self._plan_again_if_grown)])
        if not line.autocommit and line.pgconn.transaction_status == pq.TransactionStatus.IDLE:
            statements = [Statement("BEGIN"), *statements]
        bound: list[_Bound] = []
        try:
            bound.extend(map(self._bind, statements))
        finally:
            # An argument that cannot be sent must not lose the writes that were to go ahead of it.
            if bound:
                self._send(statements[: len(bound)], bound)

    def _send(self, statements: list[Statement], bound: list[_Bound]) -> None:
        line = self.connection
        with line.lock:
            try:
                results = line.wait(self._exchange(bound))
            except BaseException:
                line.pgconn.finish()  # Answers may still be on their way.
                raise
        for statement, result in zip(statements, self._without_faults(results), strict=True):
            if result.status == _ROWS:
                self._adapt.set_pgresult(result)
                rows = self._adapt.load_rows(0, result.ntuples, tuple)
                self._adapt.set_pgresult(None)
                statement.take(rows)

    def _plan_again_if_grown(self, sizes: Any) -> None:
        if sizes != self._sizes:
            self._sizes = sizes
            self.run([Statement("DISCARD PLANS")])

    def _bind(self, statement: Statement) -> _Bound:
        adapt = self._adapt
        values = adapt.dump_sequence(statement.arguments, [PyFormat.AUTO] * len(statement.arguments))
        return (statement.sql, adapt.types), values, adapt.formats

    def _exchange(self, bound: list[_Bound]) -> Generator[Any, Any, list[Any]]:
        """Returns each one's result; or, if it could not be prepared, that of preparing it."""
        pgconn, new = self.connection.pgconn, dict[tuple[str, object], bytes]()
        if len(bound) == 1 and (name := self.names.get(bound[0][0])):
            # A pipeline is sent without releasing the interpreter, which would keep other threads waiting.
            pgconn.send_query_prepared(name, *bound[0][1:])
            return (yield from generators.execute(pgconn))
        pgconn.enter_pipeline_mode()
        for key, values, formats in bound:
            if not (name := self.names.get(key) or new.get(key)):
                name = new[key] = b"upstairs_%d" % next(self._numbers)
                pgconn.send_prepare(name, key[0].encode(self._adapt.encoding), key[1])
            pgconn.send_query_prepared(name, values, formats)
        pgconn.pipeline_sync()
        yield from generators.send(pgconn)
        results = []
        for key, _, _ in bound:
            prepared = None
            if name := new.pop(key, None):
                prepared, *_ = yield from generators.fetch_many(pgconn)
                if prepared.status == pq.ExecStatus.COMMAND_OK:
                    self.names[key] = name
            result, *_ = yield from generators.fetch_many(pgconn)
            results.append(prepared if prepared and prepared.status == _FAILED else result)
            if pgconn.status == pq.ConnStatus.BAD:
                return results
        # Outside a transaction block, the commit is made here, and can fail too.
        while (ending := (yield from generators.fetch_many(pgconn))[0]).status == _FAILED:
            results.append(ending)
            if pgconn.status == pq.ConnStatus.BAD:
                return results
        pgconn.exit_pipeline_mode()
        return results

    def _without_faults(self, results: list[Any]) -> list[Any]:
        for result in results:
            if result.status == _FAILED:
                error = errors.error_from_result(result, self._adapt.encoding)
                if isinstance(error, _OUTDATED):
                    forget_statements(self.connection)
                elif isinstance(error, errors.DiskFull):
                    hangs.server_of(self.connection).disk_full_at = time.monotonic()
                raise error
        return results


def forget_statements(line: Connection[Any]) -> None:
    """Each is prepared again when it is next run."""
    Session.of(line).names.clear()
