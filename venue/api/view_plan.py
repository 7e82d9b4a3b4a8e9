"""Shows an object as a serializer's fields would, in a fraction of the time. A close shows a great many."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from operator import attrgetter
from typing import Any

from django.db import models
from rest_framework import serializers
from rest_framework.fields import empty

Show = Callable[[Any], Any]

_BUILT_IN: dict[type, Show] = {
    serializers.CharField: str,
    serializers.IntegerField: int,
    serializers.BooleanField: bool,
}
_COLUMNS = {serializers.IntegerField: models.IntegerField, serializers.BooleanField: models.BooleanField}


class ViewPlan:
    """For one kind of subject. It raises AttributeError if the subject lacks something."""

    def __init__(self, fields: Mapping[str, Any], kind: type) -> None:
        self.blank, steps = dict.fromkeys(fields), {name: _steps(field) for name, field in fields.items()}
        # With the class last, the getter returns a tuple even for one field.
        self.take = attrgetter(*(source for source, _ in steps.values()), "__class__")
        self.conversions = [
            (name, show) for name, (_, show) in steps.items() if not _is_stored_as_shown(fields[name], kind)
        ]

    def show(self, subject: object) -> dict[str, Any]:
        shown = self.blank.copy()
        shown.update(zip(self.blank, self.take(subject), strict=False))
        for name, convert in self.conversions:
            if (value := shown[name]) is not None:
                shown[name] = convert(value)
        return shown


def _steps(field: Any) -> tuple[str, Show]:
    """What to read from the subject, and how to show that unless it is null."""
    show = _BUILT_IN.get(type(field), field.to_representation)
    if type(field).to_representation is serializers.ChoiceField.to_representation:
        show = lru_cache(maxsize=100, typed=True)(show)
    related, _, rest = field.source.partition(".")
    if not (rest and field.allow_null and field.default is empty):
        return field.source, show
    take_the_rest = attrgetter(rest)

    def show_the_rest(other: object) -> Any:
        try:
            value = take_the_rest(other)
        except AttributeError:
            return None
        return None if value is None else show(value)

    return related, show_the_rest


def _is_stored_as_shown(field: Any, kind: type) -> bool:
    column = getattr(getattr(kind, field.source, None), "field", None)
    return isinstance(column, _COLUMNS.get(type(field), ()))
