"""Every use of Django's private parts. A test fails on a new Django until somebody has checked them."""

from collections.abc import Callable, Sequence
from typing import Any

from django.db.models import Model, QuerySet
from django.db.models.query import FlatValuesListIterable, ModelIterable, get_related_populators

CHECKED_WITH_DJANGO = (5, 2)


def compile_query(rows: QuerySet[Any, Any]) -> tuple[str, Callable[[Sequence[Any]], Any]]:
    """A query's SQL, and the function that turns a fetched row into what the query set would yield."""
    compiler: Any = rows.query.get_compiler("default")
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


def copy_new_foreign_keys(row: Model) -> None:
    """As `save` does: a related row that was unsaved when it was assigned may have a key by now."""
    row._prepare_related_fields_for_save("save")  # type: ignore[attr-defined]
