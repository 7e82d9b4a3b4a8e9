"""Queries on hot paths. The ORM takes longer to build a look-up than PostgreSQL takes to answer it."""

import time
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from django.db import connections
from django.db.models import Expression, Field, ForeignObject, Lookup, QuerySet
from psycopg import RawCursor

from venue.database.orm_internals import compile_query

Row = TypeVar("Row")

# A plan that was made while a table was small reads all of it, however it has grown since.
PLANS_LAST_S = 5


def fetch(sql: str, *arguments: object) -> list[Any]:
    """Run a statement with $1, $2…, which each connection prepares once."""
    database: Any = connections["default"]
    database.close_if_health_check_failed()
    database.ensure_connection()
    kept = vars(database.connection).setdefault("upstairs", {"planned_at": time.monotonic()})
    with database.wrap_database_errors:
        if time.monotonic() - kept["planned_at"] > PLANS_LAST_S:
            database.connection.execute("DISCARD PLANS")
            kept["planned_at"] = time.monotonic()
        # A cursor keeps its adapters for as long as it is given one statement.
        cursor = kept.get(sql) or kept.setdefault(sql, RawCursor(database.connection))
        database.make_cursor(cursor).execute(sql, arguments)
        return cursor.fetchall() if cursor.rownumber is not None else []


class _Slot(Expression):
    def __init__(self, number: int) -> None:
        super().__init__(output_field=Field())
        self.number = number

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        return f"${self.number}", []


@ForeignObject.register_lookup
@Field.register_lookup
class Among(Lookup[Any]):
    """Like `in`, for a list that is not known until the query is run."""

    lookup_name = "among"
    prepare_rhs = False

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        (column, ours), (values, theirs) = compiler.compile(self.lhs), compiler.compile(self.rhs)
        return f"{column} = ANY({values})", [*ours, *theirs]


class Prepared(Generic[Row]):
    """Decorates a function that builds a query, which is then compiled only once. A call returns its rows.

    Arguments are plain values: keys, not models. Use it where one plan suits every argument.
    """

    def __init__(self, build: Callable[..., QuerySet[Any, Row]]) -> None:
        self.build = build
        self._compiled: tuple[str, Callable[[Any], Row]] | None = None

    def __call__(self, *arguments: object) -> list[Row]:
        sql, read = self._compiled = self._compiled or self._compile(len(arguments))
        return [read(row) for row in fetch(sql, *arguments)]

    def first(self, *arguments: object) -> Row | None:
        rows = self(*arguments)
        return rows[0] if rows else None

    def _compile(self, count: int) -> tuple[str, Callable[[Any], Row]]:
        return compile_query(self.build(*(_Slot(number + 1) for number in range(count))))
