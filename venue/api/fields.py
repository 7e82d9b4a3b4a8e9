"""The building blocks of what routes take (`Input`) and of what each party may see (`View`)."""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from functools import cache
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from venue.instruments.models import Instrument, by_identifier
from venue.money import MAX_QUANTITY, price_fault, price_text
from venue.refusals import Invalid
from venue.thirty_seconds import LOOKS_LIKE


def quoted(text: object) -> str:
    """A caller's own text, cut short and made safe to repeat in a refusal."""
    shown = "".join(char if char.isprintable() else "?" for char in str(text)[:41])
    return f"'{shown[:40]}…'" if len(shown) > 40 else f"'{shown}'"


class View(serializers.Serializer[Any]):
    """G12: one party's view of an object, as a list of allowed fields, for the API, events and pages."""

    @classmethod
    def of(cls, subject: Any) -> dict[str, Any]:
        return cls._shared().to_representation(subject)

    @classmethod
    def all(cls, subjects: Iterable[Any]) -> list[dict[str, Any]]:
        return [cls.of(subject) for subject in subjects]

    @classmethod
    @cache
    def _shared(cls) -> "View":
        """Making a serializer costs more than using it, and a view keeps no state."""
        view = cls()
        view.fields  # noqa: B018 - built now, before threads share it.
        return view


class Input(serializers.Serializer[Any]):
    """What a route takes. An unknown field is refused: a misspelt limit must not become no limit."""

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        if not isinstance(data, Mapping):
            raise Invalid("invalid", "Send a JSON object.")
        for name in data:
            if name not in self.fields:
                known = ", ".join(self.fields) or "none"
                detail = f"There is no field {quoted(name)} here. The fields are: {known}."
                raise Invalid("unknown_field", detail, field=quoted(name)[1:-1])
        return super().to_internal_value(data)

    def read(self, data: Any) -> dict[str, Any]:
        try:
            return self.to_internal_value(data)
        except serializers.ValidationError as error:
            field = ""
            fault: Any = error.detail
            while not isinstance(fault, str):  # Down to the first fault, and the innermost name above it.
                key = next(iter(fault)) if isinstance(fault, dict) else 0
                field, fault = key if isinstance(key, str) else field, fault[key]
            code = "required" if getattr(fault, "code", None) == "required" else "invalid"
            raise Invalid(code, f"{field}: {fault}", field=field) from error


class Text(serializers.CharField):
    def __init__(self, *, max_length: int = 200, **options: Any) -> None:
        super().__init__(max_length=max_length, **options)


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
        return super().to_internal_value(data)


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
        if fault := price_fault(Decimal(data)):
            raise serializers.ValidationError(f"A price {fault}.")
        return Decimal(price_text(Decimal(data)))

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


class Time(serializers.DateTimeField):
    def enforce_timezone(self, value: datetime) -> datetime:
        if value.tzinfo is None:
            raise serializers.ValidationError(
                "Give the time with its offset, such as 2026-03-02T10:00:00-05:00."
            )
        return super().enforce_timezone(value)


@extend_schema_field(str)
class Symbol(serializers.Field[Instrument, Any, str, Any]):
    """G2: a symbol, a CUSIP or an ISIN, in any letter case."""

    def to_internal_value(self, data: Any) -> Instrument:
        if not isinstance(data, str):
            raise serializers.ValidationError("Give a symbol, a CUSIP or an ISIN as a string.")
        listed = self.context.get("instruments", {})  # A long list looks all of its symbols up at once.
        if instrument := listed.get(data) or by_identifier([data]).get(data):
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
        if isinstance(data, list):
            if len(data) > self.most:
                raise serializers.ValidationError(f"A list can have at most {self.most:,} instruments.")
            self.root._context = {
                "instruments": by_identifier(name for name in data if isinstance(name, str))
            }
        return super().to_internal_value(data)
