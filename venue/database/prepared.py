"""Queries on hot paths. The ORM takes longer to build a look-up than PostgreSQL takes to answer it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from functools import partial
from typing import Any, Generic, TypeVar

from django.core.exceptions import EmptyResultSet
from django.db import connections
from django.db.models import Expression, Field, ForeignObject, Lookup, QuerySet

from venue.database.orm_internals import compile_query
from venue.database.session import TIME_LOADER, Session, Statement

Row = TypeVar("Row")

_gathered: ContextVar[list[Statement] | None] = ContextVar("gathered", default=None)


def fetch(sql: str, *arguments: object) -> list[Any]:
    """Run a statement with $1, $2…, which each connection prepares once."""
    rows: list[Any] = []
    ask(sql, arguments, rows.extend)
    return rows


def fetch_at_once(sql: str, arguments: Sequence[object]) -> list[Any]:
    """Like `fetch`, even inside `together`."""
    rows: list[Any] = []
    _run([Statement(sql, arguments, rows.extend)])
    return rows


def ask(sql: str, arguments: Sequence[object], take: Callable[[list[Any]], object]) -> None:
    """Like `fetch`, for rows that are to be made into something else as they come."""
    statement = Statement(sql, [_as_array(each) if type(each) is list else each for each in arguments], take)
    if (gathered := _gathered.get()) is None:
        _run([statement])
    else:
        gathered.append(statement)


@contextmanager
def together() -> Iterator[None]:
    """What is fetched inside it is run at its end, in order, in one round trip. Till then it has no rows.

    Each is still a statement of its own, so one that follows a lock sees all that the last holder wrote.
    """
    if _gathered.get() is not None:
        yield
        return
    gathered: list[Statement] = []
    token = _gathered.set(gathered)
    try:
        yield
    finally:
        _gathered.reset(token)
    if gathered:
        _run(gathered)


def _as_array(values: list[Any]) -> object:
    """psycopg takes longer to choose a type for a list of numbers than PostgreSQL takes to read it."""
    return f"{{{','.join(map(str, values))}}}" if set(map(type, values)) <= {int, Decimal} else values


def _run(statements: list[Statement]) -> None:
    database: Any = connections["default"]
    database.close_if_health_check_failed()
    database.ensure_connection()
    database.validate_no_broken_transaction()
    if database.execute_wrappers:
        statements = list(_past_wrappers(database, statements))
    with database.wrap_database_errors:
        Session.of(database.connection).run(statements)


def _past_wrappers(database: Any, statements: list[Statement]) -> Iterator[Statement]:
    """Django's execute wrappers see each statement first. What one of them asks for goes just ahead of it."""
    show: Callable[..., object] = _nothing
    for wrapper in reversed(database.execute_wrappers):
        show = partial(wrapper, show)
    for statement in statements:
        token = _gathered.set(ahead := list[Statement]())
        try:
            show(statement.sql, statement.arguments, False, {"connection": database})
        finally:
            _gathered.reset(token)
        if ahead:
            yield from _past_wrappers(database, ahead)
        yield statement


def _nothing(*_: object) -> None:
    pass


def many(rows: QuerySet[Any, Row]) -> list[Row]:
    """`list(rows)`, for thousands. Unlike a `Prepared` query, it is planned for its own values."""
    try:
        sql, read = compile_query(rows)
    except EmptyResultSet:
        return []
    return list(map(read, fetch_unprepared(sql)))


def fetch_unprepared(sql: str, values: Sequence[object] | None = None) -> list[Any]:
    """Run a statement with `%s` for each value. It is planned for these very values."""
    with connections["default"].cursor() as cursor:
        cursor.adapters.register_loader("timestamptz", TIME_LOADER)
        cursor.execute(sql, values)  # type: ignore[arg-type]
        return cursor.fetchall()


class _Slot(Expression):
    def __init__(self, name: str) -> None:
        super().__init__(output_field=Field())
        self.name = name

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        return self.name, []


@ForeignObject.register_lookup
@Field.register_lookup
class Among(Lookup[Any]):
    """Like `in`, for a list that is not known until the query is run, or for a long one of plain values."""

    lookup_name = "among"
    prepare_rhs = False

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        if self.rhs == []:
            raise EmptyResultSet
        column, ours = compiler.compile(self.lhs)
        values, theirs = ("%s", [self.rhs]) if isinstance(self.rhs, list) else compiler.compile(self.rhs)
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
        rows: list[Row] = []
        ask(sql, arguments, lambda fetched: rows.extend(map(read, fetched)))
        return rows

    def first(self, *arguments: object) -> Row | None:
        rows = self(*arguments)
        return rows[0] if rows else None

    def _compile(self, count: int) -> tuple[str, Callable[[Any], Row]]:
        return compile_query(self.build(*(_Slot(f"${number + 1}") for number in range(count))))


class PreparedForEach:
    """Decorates a function that builds a query from a key and some decimals, to ask it of many keys at once.

    A call takes the decimals for each key, and returns the keys for which the query has a row.
    """

    def __init__(self, build: Callable[..., QuerySet[Any, Any]]) -> None:
        self.build = build
        self._sql = ""

    def __call__(self, asked: Sequence[tuple[int, Sequence[Decimal]]]) -> set[int]:
        if not asked:
            return set()
        columns = [list(column) for column in zip(*((key, *values) for key, values in asked), strict=True)]
        self._sql = self._sql or self._compile(len(columns))
        return {key for (key,) in fetch(self._sql, *columns)}

    def _compile(self, count: int) -> str:
        names = [f"value_{number}" for number in range(count)]
        arrays = ", ".join(f"${at + 1}::{'numeric' if at else 'bigint'}[]" for at in range(count))
        query, _ = compile_query(self.build(*(_Slot(f"asked.{name}") for name in names)))
        # With the limit, the planner looks each key up in an index instead of joining whole tables.
        return f"""SELECT asked.value_0 FROM unnest({arrays}) AS asked ({", ".join(names)}),
                   LATERAL (SELECT FROM ({query}) AS found LIMIT 1) AS first"""
