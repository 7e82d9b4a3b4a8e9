"""Markers as requests give them, and as their owners see them."""

import re
from typing import Any

from rest_framework import serializers

from venue.api.fields import Choice, Flag, Input, Text, View
from venue.files.cells import BadCell
from venue.markers import rules
from venue.markers.rules import AccountType

CLEARABLE: dict[str, Any] = {"required": False, "allow_null": True}


class Lei(Text):
    def to_internal_value(self, data: Any) -> str:
        if lei := rules.checked_lei(super().to_internal_value(data)):
            return lei
        raise serializers.ValidationError("Give an LEI: 20 letters and digits, with the right check digits.")


def read_lei(cell: str) -> str:
    if lei := rules.checked_lei(cell):
        return lei
    raise BadCell("is not an LEI: 20 letters and digits, with the right check digits")


class BrokerNumber(Text):
    def __init__(self, **options: Any) -> None:
        options.setdefault("help_text", "R3: the number of the sponsor that clears it, if not your default.")
        super().__init__(**CLEARABLE, **options)

    def to_internal_value(self, data: Any) -> str:
        if re.fullmatch("[0-9]{1,3}", number := super().to_internal_value(data)):
            return number.zfill(3)
        raise serializers.ValidationError("Give a broker number, such as 011.")


class DefaultsChange(Input):
    short_marking_exempt = Flag(required=False)
    insider = Flag(required=False)
    significant_shareholder = Flag(required=False)
    account = Text(max_length=40, **CLEARABLE)
    account_type = Choice(AccountType, **CLEARABLE)
    trader_id = Text(max_length=40, **CLEARABLE)
    lei = Lei(help_text="The client's.", **CLEARABLE)
    broker_lei = Lei(help_text="Of a dealer that is the client.", **CLEARABLE)


class WithMarkers(DefaultsChange):
    """R1: a request gives each marker as a field of its own. Its command gets them together."""

    gathered: tuple[str, ...] = (*rules.NAMES, "broker")

    short = Flag(required=False, help_text="For a sale.")

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        terms = super().to_internal_value(data)
        if given := {name: terms.pop(name) for name in self.gathered if name in terms}:
            terms["markers"] = given
        return terms


class DefaultsView(View):
    short_marking_exempt = serializers.BooleanField(required=False)
    insider = serializers.BooleanField(required=False)
    significant_shareholder = serializers.BooleanField(required=False)
    account = serializers.CharField(allow_null=True, required=False)
    account_type = Choice(AccountType, allow_null=True, required=False)
    trader_id = serializers.CharField(allow_null=True, required=False)
    lei = serializers.CharField(allow_null=True, required=False)
    broker_lei = serializers.CharField(allow_null=True, required=False)


class MarkersView(DefaultsView):
    short = serializers.BooleanField(required=False)


class MarkedView(MarkersView):
    """A row's markers, beside its other fields. Never in what a contra or the public sees (R1)."""

    def shown_one_by_one(self) -> dict[str, Any]:
        return {name: field for name, field in super().shown_one_by_one().items() if name not in rules.NAMES}

    def to_representation(self, instance: Any) -> dict[str, Any]:
        (shown := super().to_representation(instance)).update(instance.every_marker)
        return shown
