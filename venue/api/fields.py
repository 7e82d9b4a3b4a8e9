"""The building blocks of what routes take (`Input`) and of what each party may see (`View`)."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import datetime
from decimal import Decimal
from functools import cache, cached_property, lru_cache, partial
from typing import Any, Self

from django.utils.timezone import get_default_timezone
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.fields import SkipField, empty

from venue.api.view_plan import ViewPlan
from venue.bond_maths.measures import LEAST_YIELD, MOST_YIELD, PLACES
from venue.instruments import copies
from venue.instruments.models import Instrument, by_identifier
from venue.instruments.rules import SYMBOL
from venue.money import MAX_QUANTITY, price_fault, price_text
from venue.refusals import Invalid, quoted
from venue.thirty_seconds import LOOKS_LIKE


class _Stateless(serializers.Serializer[Any]):
    @classmethod
    @cache
    def _shared(cls) -> Self:
        """Making a serializer costs more than using it."""
        shared = cls()
        shared.fields  # noqa: B018 - built now, before threads share it.
        return shared

    def get_fields(self) -> dict[str, Any]:
        """`yield` is a word of Python's, so a field of that name is declared as `yield_`."""
        return {name.removesuffix("_"): field for name, field in super().get_fields().items()}


class View(_Stateless):
    """G12: one party's view of an object, as a list of allowed fields, for the API, events and pages."""

    @classmethod
    def of(cls, subject: Any) -> dict[str, Any]:
        return cls._shared().to_representation(subject)

    @classmethod
    def all(cls, subjects: Iterable[Any]) -> list[dict[str, Any]]:
        return [cls.of(subject) for subject in subjects]

    def to_representation(self, instance: Any) -> dict[str, Any]:
        if isinstance(instance, Mapping):
            return super().to_representation(instance)
        try:
            return self._plan_for(type(instance)).show(instance)
        except AttributeError:
            return self._with_some_absent(instance)

    def shown_one_by_one(self) -> dict[str, Any]:
        """The fields that are read from the subject. A subclass may add the others in its own way."""
        return dict(self.fields)

    @cached_property
    def _plan_for(self) -> Callable[[type], ViewPlan]:
        return cache(partial(ViewPlan, self.shown_one_by_one()))

    def _with_some_absent(self, instance: Any) -> dict[str, Any]:
        """DRF decides by the field whether what is absent is null, is left out, or is an error."""
        shown = {}
        for name, field in self.shown_one_by_one().items():
            with suppress(SkipField):
                value = field.get_attribute(instance)
                shown[name] = None if value is None else field.to_representation(value)
        return shown


_Step = tuple[str, Any, Callable[[Any], Any] | None]  # With no reader, the field takes its default.


class Input(_Stateless):
    """What a route takes. An unknown field is refused: a misspelt limit must not become no limit."""

    @classmethod
    def read(cls, data: Any) -> dict[str, Any]:
        return cls._shared().to_internal_value(data)

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        if type(data) is not dict and not isinstance(data, Mapping):
            raise Invalid("invalid", "Send a JSON object.")
        terms = {}
        for name, field, read in self._plan_for(tuple(data)):
            if read is None:
                terms[name] = field.get_default() if callable(field.default) else field.default
                continue
            try:
                value = data.get(name, empty)
                is_short = type(value) is int or (type(value) is str and len(value) < 50)
                terms[name] = read(value) if is_short else field.run_validation(value)
            except serializers.ValidationError as error:
                raise _first_fault(name, error.detail) from error
        return terms

    @cached_property
    def _plan_for(self) -> Callable[[tuple[str, ...]], list[_Step]]:
        """For the names that a request gives: the fields to read, in order. A list's rows mostly agree."""
        fields = self.fields
        steps = [(name, field, _reader_of(field)) for name, field in fields.items()]

        def plan(given: tuple[str, ...]) -> list[_Step]:
            for name in given:
                if name not in fields:
                    known = ", ".join(fields) or "none"
                    detail = f"There is no field {quoted(name)} here. The fields are: {known}."
                    raise Invalid("unknown_field", detail, field=quoted(name)[1:-1])
            return [
                (name, field, read if name in given or field.required else None)
                for name, field, read in steps
                if name in given or field.required or field.default is not empty
            ]

        return lru_cache(maxsize=200)(plan)


def _reader_of(field: Any) -> Callable[[Any], Any]:
    """For a short text or a whole number. A long list repeats its sides, sizes and prices."""
    if isinstance(field, Choice | Quantity | Price):
        return lru_cache(maxsize=10_000, typed=True)(field.run_validation)
    return field.to_internal_value if isinstance(field, Symbol) else field.run_validation


def _first_fault(field: str, fault: Any) -> Invalid:
    while not isinstance(fault, str):  # Down to the first, and the innermost name above it.
        key = next(iter(fault)) if isinstance(fault, dict) else 0
        field, fault = key if isinstance(key, str) else field, fault[key]
    code = "required" if getattr(fault, "code", None) == "required" else "invalid"
    return Invalid(code, f"{field}: {fault}", field=field)


class Text(serializers.CharField):
    def __init__(self, *, max_length: int = 200, **options: Any) -> None:
        super().__init__(max_length=max_length, **options)

    def run_validators(self, value: str) -> None:
        """Short, printable ASCII passes them all, and they are slow."""
        if not (
            value.isascii()
            and value.isprintable()
            and len(value) <= (self.max_length or 0)
            and self._is_plain
        ):
            super().run_validators(value)

    @cached_property
    def _is_plain(self) -> bool:
        return len(self.validators) == 3  # For its length, for NUL and for surrogates.


class OptionalText(serializers.CharField):
    """Shows an empty column as null."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_null=True, **options)

    def to_representation(self, value: str) -> Any:
        return str(value) or None


class Retriable(Input):
    client_id = Text(max_length=64, required=False, allow_null=True, help_text="G11: makes a retry safe.")


class Choice(serializers.ChoiceField):
    def __init__(self, names: Iterable[Any], **options: Any) -> None:
        super().__init__([getattr(name, "value", name) for name in names], **options)

    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(data, str | int) or str(data) not in self.choice_strings_to_values:
            raise serializers.ValidationError(f"Choose one of: {', '.join(map(str, self.choices))}.")
        return self.choice_strings_to_values[str(data)]


class Flag(serializers.BooleanField):
    def to_internal_value(self, data: Any) -> bool:
        if not isinstance(data, bool):
            raise serializers.ValidationError("Give true or false.")
        return data


class Quantity(serializers.IntegerField):
    def __init__(self, *, min_value: int = 1, max_value: int = MAX_QUANTITY, **options: Any) -> None:
        bounds = f"Give a whole number from {min_value} to {max_value:,}."
        messages = dict.fromkeys(["invalid", "min_value", "max_value"], bounds)
        super().__init__(min_value=min_value, max_value=max_value, error_messages=messages, **options)


@extend_schema_field({"type": "string", "format": "decimal", "example": "99.125"})
class Price(serializers.Field[Any, Any, str, Any]):
    """Goes out as a decimal string. Comes in as a string or a JSON number, read exactly."""

    NUMBER = re.compile(r"\s*-?([0-9]+\.?[0-9]*|\.[0-9]+)\s*")

    def to_internal_value(self, data: Any) -> Any:
        is_number = isinstance(data, int | Decimal) and not isinstance(data, bool)
        if not (is_number or (isinstance(data, str) and len(data) < 50 and self.NUMBER.fullmatch(data))):
            raise serializers.ValidationError("Give a decimal number, such as 99.125.")
        if fault := price_fault(price := Decimal(data)):
            raise serializers.ValidationError(f"A price {fault}.")
        return Decimal(price_text(price))

    def to_representation(self, value: Any) -> str:
        return price_text(value)


@extend_schema_field(
    {"type": "string", "description": "A decimal; or in a treasury, 32nds.", "example": "99-16+"}
)
class PriceOr32nds(Price):
    """C9: 32nds stay text until the instrument is known; see `thirty_seconds.read_prices`."""

    def to_internal_value(self, data: Any) -> Any:
        is_32nds = isinstance(data, str) and LOOKS_LIKE.fullmatch(data.strip())
        return data.strip() if is_32nds else super().to_internal_value(data)


@extend_schema_field({"type": "string", "format": "decimal", "example": "4.25000000"})
class Rate(serializers.Field[Any, Any, str, Any]):
    """A figure that is worked out, such as a yield. It goes out to eight places, and may be negative."""

    least, most = LEAST_YIELD, MOST_YIELD

    def to_internal_value(self, data: Any) -> Decimal:
        is_number = isinstance(data, int | Decimal) and not isinstance(data, bool)
        if is_number or (isinstance(data, str) and len(data) < 50 and Price.NUMBER.fullmatch(data)):
            value = Decimal(data)
            if value.is_finite() and self.least <= value <= self.most:
                return round(value, PLACES)
        raise serializers.ValidationError(f"Give a decimal number from {self.least:,} to {self.most:,}.")

    def to_representation(self, value: Any) -> str:
        return f"{round(value, PLACES) + 0:f}"


class Yield(Rate):
    def __init__(
        self, *, help_text: str = "Y4: per cent a year, in place of a price.", **options: Any
    ) -> None:
        super().__init__(help_text=help_text, **options)


class Spread(Rate):
    least, most = Decimal(-2_000), Decimal(10_000)

    def __init__(self, *, help_text: str = "Y5: basis points over the benchmark.", **options: Any) -> None:
        super().__init__(help_text=help_text, **options)


class Time(serializers.DateTimeField):
    def enforce_timezone(self, value: datetime) -> datetime:
        if value.tzinfo is None:
            raise serializers.ValidationError(
                "Give the time with its offset, such as 2026-03-02T10:00:00-05:00."
            )
        return super().enforce_timezone(value)

    def to_representation(self, value: Any) -> str:
        return value if isinstance(value, str) else _local_text(value, value.fold)


@lru_cache(maxsize=1_000)
def _local_text(moment: datetime, fold: int) -> str:
    """In the hour that is repeated, two moments compare as equal but for their `fold`."""
    return moment.astimezone(get_default_timezone()).isoformat()


_looked_up: ContextVar[Mapping[str, Instrument] | None] = ContextVar("looked_up", default=None)


def _named(names: Iterable[Any], *, shared: bool = False) -> dict[str, Instrument]:
    wanted = {name for name in names if isinstance(name, str)}
    symbols = list(filter(SYMBOL.match, wanted))
    found = {each.symbol: each for each in copies.with_symbols(symbols, shared=shared)}
    return found | by_identifier(others) if (others := wanted - found.keys()) else found


@contextmanager
def symbols_looked_up(names: Iterable[Any]) -> Iterator[None]:
    """For a long list: all at once, and not as each `Symbol` is read.

    Its instruments are shared with other requests. A command changes only those that it has `locked`.
    """
    token = _looked_up.set(_named(names, shared=True))
    try:
        yield
    finally:
        _looked_up.reset(token)


@extend_schema_field(str)
class Symbol(serializers.Field[Instrument, Any, str, Any]):
    """G2: a symbol, a CUSIP or an ISIN, in any letter case."""

    def to_internal_value(self, data: Any) -> Instrument:
        if not isinstance(data, str):
            raise serializers.ValidationError("Give a symbol, a CUSIP or an ISIN as a string.")
        listed = _looked_up.get()
        if instrument := (_named([data]) if listed is None else listed).get(data):
            return instrument
        field = self.field_name or self.parent.field_name  # In a list, it has no name of its own.
        raise Invalid("unknown_symbol", f"No instrument is named {quoted(data)}.", rule="G2", field=field)

    def to_representation(self, value: Instrument) -> str:
        return value.symbol


class Symbols(serializers.ListField):
    """Its length is checked first, and then its instruments are looked up together."""

    def __init__(self, *, most: int, **options: Any) -> None:
        super().__init__(child=Symbol(), max_length=most, **options)
        self.most = most

    def to_internal_value(self, data: Any) -> list[Any]:
        if isinstance(data, list) and len(data) > self.most:
            raise serializers.ValidationError(f"A list can have at most {self.most:,} instruments.")
        with symbols_looked_up(data if isinstance(data, list) else ()):
            return super().to_internal_value(data)
