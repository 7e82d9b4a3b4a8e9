"""Queries on hot paths. The ORM takes longer to build a look-up than PostgreSQL takes to answer it."""

import time
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from django.db import connections
from django.db.models import Expression, Field, ForeignObject, Lookup, QuerySet
from django.db.models.query import FlatValuesListIterable, ModelIterable, get_related_populators
from psycopg import RawCursor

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
        slots = (_Slot(number + 1) for number in range(count))
        rows: Any = self.build(*slots)
        compiler = rows.query.get_compiler("default")
        sql = compiler.connection.ops.compose_sql(*compiler.as_sql())  # Partial indexes need the constants.
        shape = _shape_of(rows, compiler)
        if converters := compiler.get_converters([each[0] for each in compiler.select]):
            return sql, lambda row: shape(next(compiler.apply_converters([row], converters)))
        return sql, shape


def _shape_of(rows: Any, compiler: Any) -> Callable[[Sequence[Any]], Any]:
    """As the query set's own iterator would make each row."""
    if rows._iterable_class is not ModelIterable:
        return (lambda row: row[0]) if rows._iterable_class is FlatValuesListIterable else tuple
    width = len(compiler.klass_info["select_fields"])
    names = [each[0].target.attname for each in compiler.select[:width]]
    related = get_related_populators(compiler.klass_info, compiler.select, "default")  # type: ignore[call-arg]

    def instance(row: Sequence[Any]) -> Any:
        made = rows.model.from_db("default", names, row[:width])
        for each in related:
            each.populate(row, made)
        return made

    return instance
