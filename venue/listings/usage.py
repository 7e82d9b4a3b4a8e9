"""Whether anything has happened in an instrument."""

from collections.abc import Collection
from typing import Any

from venue.core.models import Deadline
from venue.instruments.models import Instrument


def in_use(instrument_ids: Collection[int]) -> set[int]:
    """Those that any record refers to, such as an order, an indication, a quote or a halt."""
    used: set[int] = set()
    relations: Any = Instrument._meta.get_fields(include_hidden=True)
    for relation in relations:
        if relation.auto_created and not relation.concrete and relation.related_model is not Deadline:
            column = relation.field.attname
            rows = relation.related_model._base_manager.filter(**{f"{column}__in": instrument_ids})
            used.update(rows.order_by().values_list(column, flat=True).distinct())
    return used
