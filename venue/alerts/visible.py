"""Alerts, cases, approvals and exports, which only compliance sees."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from venue.alerts.rules import ApprovalKind, ApprovalStatus, ArchiveStatus, Resolution, Severity
from venue.api.fields import Choice, OptionalText, Time, View


@extend_schema_field({"type": "string", "format": "decimal", "example": "-1.25"})
class Amount(serializers.Field[Any, Any, str, Any]):
    """Money or basis points, to two places. It may be negative."""

    def to_representation(self, value: Any) -> str:
        return f"{round(value, 2) + 0:f}"


class _Row(View):
    """Shows a stored list, whose items are in the order of the fields."""

    def to_representation(self, instance: Any) -> dict[str, Any]:
        return super().to_representation(dict(zip(self.fields, instance, strict=False)))


class FigureView(_Row):
    what = serializers.CharField()
    value = serializers.CharField()
    threshold = serializers.CharField()


class StepView(_Row):
    at = Time()
    text = serializers.CharField()


class AlertNoteView(View):
    at = Time()
    by = serializers.CharField(allow_null=True, help_text="Null: the venue.")
    text = serializers.CharField()


class AlertView(View):
    id = serializers.CharField(source="uid")
    kind = serializers.CharField(help_text="Expect others to be added.")
    title = serializers.CharField(source="pattern.title")
    severity = Choice(Severity, source="pattern.severity.value")
    rule = OptionalText()
    member = serializers.CharField(allow_null=True)
    symbol = serializers.CharField(source="instrument", allow_null=True)
    summary = serializers.CharField(source="sentence")
    figures = FigureView(many=True)
    gain = Amount(allow_null=True, help_text="The member's, in the instrument's currency, where it is known.")
    evidence = serializers.ListField(
        child=serializers.CharField(), help_text="Ids of orders, trades and so on."
    )
    steps = StepView(many=True, help_text="Of a ladder, refused ones too.")
    raised_at = Time()
    status = serializers.CharField(help_text="`open` or `closed`.")
    assigned_to = serializers.CharField(allow_null=True)
    closed_at = Time(allow_null=True)
    resolution = OptionalText(help_text=f"One of: {', '.join(Resolution)}.")
    case = serializers.CharField(source="case.uid", allow_null=True)
    notes = AlertNoteView(many=True, source="history")


class CaseView(View):
    id = serializers.CharField(source="uid")
    title = serializers.CharField()
    status = serializers.CharField(help_text="`open` or `closed`.")
    alerts: Any = serializers.ListField(source="alert_ids", child=serializers.CharField())
    opened_at = Time()
    opened_by = serializers.CharField()
    closed_at = Time(allow_null=True)
    closed_by = serializers.CharField(allow_null=True)
    resolution = OptionalText()
    note = OptionalText(source="conclusion")


class ApprovalView(View):
    id = serializers.CharField(source="uid")
    kind = Choice(ApprovalKind)
    summary = serializers.CharField()
    status = Choice(ApprovalStatus)
    asked_by = serializers.CharField()
    asked_at = Time()
    decided_by = serializers.CharField(allow_null=True)
    decided_at = Time(allow_null=True)


class ExportView(View):
    id = serializers.CharField(source="uid")
    member = serializers.CharField(allow_null=True)
    symbol = serializers.CharField(source="instrument", allow_null=True)
    since = serializers.DateField()
    until = serializers.DateField()
    asked_by = serializers.CharField()
    asked_at = Time()
    status = Choice(ArchiveStatus)
    percent = serializers.IntegerField()
    size = serializers.IntegerField(allow_null=True, help_text="In bytes.")
    sha256 = OptionalText()
