"""Query sets that are compiled once for each form of query, and not each time that they are read.

A record is read with several related rows, and Django takes longer to list their columns than PostgreSQL
takes to find them. The SQL and the rows are the same as Django's own.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import count
from typing import Any, NamedTuple, TypeVar

from django.apps import apps
from django.db import connections
from django.db.models import Manager, Model, Q, QuerySet

from venue.database import orm_internals
from venue.database.prepared import fetch_at_once, fetch_unprepared

M = TypeVar("M", bound=Model)

MOST_FORMS = 2_000
FEW_VALUES = 8


class _Compiled(NamedTuple):
    sql: str
    read: Callable[[Sequence[Any]], Any]
    one_plan_suits_all: bool


_compiled: dict[Hashable, _Compiled | None] = {}


class Remembered(orm_internals.FillsItself[M]):
    def own_rows(self) -> list[Any] | None:
        if (form := orm_internals.form_of(self)) is None or (known := _compile(self, form)) is None:
            return None
        if known.one_plan_suits_all and len(form.values) <= 2 * FEW_VALUES:
            constants = tuple(each if _is_in_an_index(each) else None for each in form.values)
            others = [each for each in form.values if not _is_in_an_index(each)]
            rows = fetch_at_once(_numbered(known.sql, constants), others)
        else:
            rows = fetch_unprepared(known.sql, form.values)
        return list(map(known.read, rows))


class Table(Manager[M]):
    _queryset_class = Remembered


def _compile(rows: QuerySet[Any, Any], form: orm_internals.Form) -> _Compiled | None:
    try:
        return _compiled[form.key]
    except KeyError:
        if len(_compiled) >= MOST_FORMS:
            _compiled.clear()
        made = orm_internals.compile_form(rows, form)
        known = _compiled[form.key] = made and _Compiled(*made, _one_plan_suits_all(rows))
        return known


def _one_plan_suits_all(rows: QuerySet[Any, Any]) -> bool:
    """Whether it names its rows by a unique column, or by one of those that the model is `looked_up_by`.

    The second will not do for a page, whose rows PostgreSQL might seek through the whole table in order.
    """
    is_a_page = rows.ordered and rows.query.is_sliced
    return any(
        field.model is rows.model
        if field.unique
        else not is_a_page and field.name in getattr(field.model, "looked_up_by", ())
        for field in orm_internals.pinned_columns(rows, most_values=FEW_VALUES)
    )


def _is_in_an_index(value: object) -> bool:
    """A partial index serves a prepared statement only if the statement spells out the index's values."""
    return isinstance(value, str) and value in _words_of_partial_indexes()


@cache
def _words_of_partial_indexes() -> frozenset[str]:
    def words(condition: Q | None) -> Iterator[str]:
        for child in condition.children if condition else ():
            if isinstance(child, Q):
                yield from words(child)
            elif isinstance(child, tuple) and isinstance(child[1], str):
                yield child[1]

    return frozenset(
        word
        for model in apps.get_models()
        for index in (*model._meta.indexes, *model._meta.constraints)
        for word in words(getattr(index, "condition", None))
    )


@lru_cache(MOST_FORMS)
def _numbered(sql: str, constants: tuple[str | None, ...]) -> str:
    """With $1, $2… for each `%s` that has no constant."""
    numbers, operations = count(1), connections["default"].ops
    return sql % tuple(
        f"${next(numbers)}" if each is None else operations.compose_sql("%s", [each])  # type: ignore[attr-defined]
        for each in constants
    )
