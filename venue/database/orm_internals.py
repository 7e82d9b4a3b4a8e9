"""Every use of Django's private parts. A new Django fails a test until they are checked."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import orjson
from django.core.exceptions import EmptyResultSet, FullResultSet
from django.db import Error
from django.db.models import JSONField, Model, QuerySet
from django.db.models.base import ModelState
from django.db.models.expressions import Col
from django.db.models.lookups import Exact, In
from django.db.models.query import FlatValuesListIterable, ModelIterable, ValuesListIterable
from django.db.models.sql.where import AND, WhereNode

M = TypeVar("M", bound=Model)

CHECKED_WITH_DJANGO = (5, 2)


def compile_query(rows: QuerySet[Any, Any]) -> tuple[str, Callable[[Sequence[Any]], Any]]:
    """A query's SQL, and the function that turns a fetched row into what the query set would yield."""
    compiler: Any = rows.query.get_compiler("default")
    sql = compiler.connection.ops.compose_sql(*compiler.as_sql())  # Partial indexes need the constants.
    return sql, _reader(rows, compiler)


class Form(NamedTuple):
    """A query, as a key and the values in its conditions. Queries with one key differ only in those."""

    key: Hashable
    values: Sequence[Any]


_PLAIN_ROWS = (ModelIterable, ValuesListIterable, FlatValuesListIterable)
_NOT_PLAIN = attrgetter(
    *("annotations", "combinator", "distinct_fields", "explain_info", "extra", "extra_order_by"),
    *("extra_tables", "group_by", "select_for_update", "_filtered_relations"),
)
_PLAIN = attrgetter(
    *("model", "default_cols", "default_ordering", "standard_ordering", "order_by", "distinct"),
    *("low_mark", "high_mark", "values_select"),
)


def form_of(rows: Any) -> Form | None:
    """None unless it is a plain query for instances or tuples, which may have rows."""
    query = rows.query
    if (
        rows._iterable_class not in _PLAIN_ROWS
        or rows._known_related_objects
        or any(_NOT_PLAIN(query))
        or query.deferred_loading[0]
        or not all(type(each) is str for each in query.order_by)
    ):
        return None
    try:
        conditions, values = query.get_compiler("default").compile(query.where)
    except EmptyResultSet:
        return None
    except FullResultSet:
        conditions, values = "", ()
    joins = [
        (alias, join.parent_alias, getattr(join, "join_field", None), join.join_type, uses > 0)
        for (alias, join), uses in zip(query.alias_map.items(), query.alias_refcount.values(), strict=True)
    ]
    columns = [(each.alias, each.target) if type(each) is Col else each for each in query.select]
    key = (rows._iterable_class, _PLAIN(query), repr(query.select_related), conditions, *joins, *columns)
    return Form(key, values)


def compile_form(rows: Any, form: Form) -> tuple[str, Callable[[Sequence[Any]], Any]] | None:
    """Like `compile_query`, with `%s` for each value. None if it has values outside its conditions."""
    compiler = rows.query.get_compiler("default")
    sql, values = compiler.as_sql()
    if len(values) != len(form.values) or compiler.has_extra_select:
        return None
    return sql, _reader(rows, compiler)


def pinned_columns(rows: QuerySet[Any, Any], *, most_values: int) -> Iterator[Any]:
    """The fields that its conditions hold to one value, or to a few, whatever else they say."""

    def within(node: Any) -> Iterator[Any]:
        if isinstance(node, WhereNode):
            if not node.negated and (node.connector == AND or len(node.children) == 1):
                for child in node.children:
                    yield from within(child)
        elif isinstance(node, Exact | In) and type(node.lhs) is Col and node.rhs_is_direct_value():
            is_few = isinstance(node, Exact) or len(node.rhs) <= most_values
            yield from [node.lhs.target] if is_few else []

    return within(rows.query.where)


class FillsItself(QuerySet[M]):
    """A query set that may find its rows in its own way."""

    def own_rows(self) -> list[Any] | None:
        """None leaves them to Django."""
        raise NotImplementedError

    def _fetch_all(self) -> None:
        if self._result_cache is None:
            self._result_cache = self.own_rows()
        super()._fetch_all()


def _reader(rows: QuerySet[Any, Any], compiler: Any) -> Callable[[Sequence[Any]], Any]:
    shape = _shape_of(rows, compiler)
    if not (converters := compiler.get_converters([each[0] for each in compiler.select])):
        return shape
    for place, (_, column) in converters.items():
        if type(column.output_field) is JSONField and hasattr(column, "target"):
            converters[place] = [lambda text, *_: text and orjson.loads(text)], column

    def converted(row: Sequence[Any]) -> Any:
        values = list(row)
        for place, (steps, column) in converters.items():
            for step in steps:
                values[place] = step(values[place], column, compiler.connection)
        return shape(values)

    return converted


def _shape_of(rows: Any, compiler: Any) -> Callable[[Sequence[Any]], Any]:
    """As the query set's own iterator would make each row."""
    if rows._iterable_class is not ModelIterable:
        return (lambda row: row[0]) if rows._iterable_class is FlatValuesListIterable else tuple
    return _instances(compiler.klass_info, compiler.select)


def _instances(described: dict[str, Any], select: Sequence[Any]) -> Callable[[Sequence[Any]], Any]:
    """As `from_db` and `select_related` make them, without `__init__`, which is most of their cost."""
    model, places = described["model"], described["select_fields"]
    assert not model._meta.parents, "A table that inherits another has its columns in another order."
    names, start = [select[place][0].target.attname for place in places], places[0]
    end, key = start + len(names), start + names.index(model._meta.pk.attname)
    blank = dict.fromkeys([*names, "_state"])
    related = [
        (each["local_setter"], each["remote_setter"], _instances(each, select))
        for each in described.get("related_klass_infos", ())
    ]

    def instance(row: Sequence[Any]) -> Any:
        if row[key] is None:  # An outer join found none.
            return None
        columns = blank.copy()  # It has room for them all.
        columns.update(zip(names, row[start:end], strict=False))
        made = stored_row(model, columns)
        for set_on_ours, set_on_theirs, make in related:
            set_on_ours(made, other := make(row))
            if other is not None:
                set_on_theirs(other, made)
        return made

    return instance


def stored_row(model: type[M], columns: dict[str, Any]) -> M:
    """As if it had just been read. It keeps the dictionary."""
    made, columns["_state"] = model.__new__(model), (state := ModelState())
    state.__dict__, made.__dict__ = {"adding": False, "db": "default", "fields_cache": {}}, columns
    return made


@cache
def _blank(model: type[Model]) -> tuple[dict[str, Any], list[tuple[str, Callable[[], Any]]], dict[str, str]]:
    """Its constant defaults, those that are made for each row, and each relation's column."""
    fields = model._meta.concrete_fields
    return (
        {
            field.attname: field.get_default()
            for field in fields
            if not callable(field.default) or not field.has_default()
        },
        [
            (field.attname, field.default)
            for field in fields
            if field.has_default() and callable(field.default)
        ],
        {field.name: field.attname for field in fields if field.is_relation},
    )


def new_row(model: type[M], **values: Any) -> M:
    """`model(**values)`, for the tables that one command may add thousands of rows to."""
    constants, made_for_each, relations = _blank(model)
    made, state = model.__new__(model), ModelState()
    state.fields_cache = related = {}
    made.__dict__ = columns = constants.copy()
    columns["_state"] = state
    for name, make in made_for_each:
        columns[name] = make()
    for name, value in values.items():
        if name in relations:
            related[name], columns[relations[name]] = value, None if value is None else value.pk
        elif name in columns:
            columns[name] = value
        else:
            raise TypeError(f"{model.__name__} has no field {name!r}.")
    return made


def attach(row: Model, **related: Model | None) -> None:
    """Give a row the related rows that its keys name, as `select_related` would have."""
    row._state.fields_cache.update(related)


def copy_new_foreign_keys(row: Model) -> None:
    """As `save` does: a related row that was unsaved when it was assigned may have a key by now."""
    columns, relations = row.__dict__, _blank(type(row))[2]
    for name, other in row._state.fields_cache.items():
        if other is not None and name in relations and columns[relations[name]] is None:
            if other.pk is None:
                raise ValueError(f"A {row._meta.label} cannot be saved before its {name}.")
            columns[relations[name]] = other.pk


@contextmanager
def undoing(database: Any) -> Iterator[Callable[[], None]]:
    """Like a nested `atomic`, whose savepoint is set only if the function that it yields is called."""
    savepoints: list[str] = []
    callbacks = len(database.run_on_commit)
    try:
        yield lambda: savepoints.append(database.savepoint())
    except BaseException:
        del database.run_on_commit[callbacks:]
        if savepoints:
            database.needs_rollback = True  # It stays so if the connection is lost.
            with suppress(Error), database.wrap_database_errors:
                database.connection.execute(database.ops.savepoint_rollback_sql(savepoints[0]), prepare=False)
                database.needs_rollback = False
        raise
