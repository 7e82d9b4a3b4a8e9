from typing import Any, ClassVar

from django import forms
from django.contrib import admin
from django.db.models import F, QuerySet
from django.http import HttpRequest
from django.utils.html import format_html_join

from upstairs.console.bases import Action, ReadOnly, ReadOnlyRows, SettingsPage
from venue.alerts import commands
from venue.alerts.detectors import survey
from venue.alerts.models import Alert, AlertNote, SurveillanceSettings
from venue.members.models import User
from venue.members.rules import Role

admin.site.register(SurveillanceSettings, SettingsPage)


class AssignForm(forms.Form):
    to = forms.ModelChoiceField(User.objects.filter(role=Role.COMPLIANCE, is_active=True))


class NoteForm(forms.Form):
    note = forms.CharField(max_length=2_000, widget=forms.Textarea(attrs={"rows": 4, "cols": 70}))


class Notes(ReadOnlyRows):
    model = AlertNote
    ordering = ["pk"]


class State(admin.SimpleListFilter):
    title = parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("open", "Open"), ("mine", "Open, and mine"), ("closed", "Closed")]

    def queryset(self, request: HttpRequest, alerts: QuerySet[Alert]) -> QuerySet[Alert]:
        mine = {"assigned_to": request.user} if self.value() == "mine" else {}
        return alerts.filter(closed_at__isnull=self.value() != "closed", **mine) if self.value() else alerts


def _in_words(kind: str) -> str:
    return kind.replace("_", " ").capitalize()


class Pattern(admin.SimpleListFilter):
    title, parameter_name = "pattern", "kind"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        kinds = Alert.objects.order_by("kind").values_list("kind", flat=True).distinct()
        return [(kind, _in_words(kind)) for kind in kinds]

    def queryset(self, request: HttpRequest, alerts: QuerySet[Alert]) -> QuerySet[Alert]:
        return alerts.filter(kind=self.value()) if self.value() else alerts


def _is_open(alert: Alert) -> bool:
    return alert.closed_at is None


@admin.register(Alert)
class AlertPage(ReadOnly):
    list_display = ["raised_at", "pattern", "member", "instrument", "summary", "assigned_to", "state"]
    list_select_related: ClassVar[Any] = ["member", "instrument", "assigned_to"]
    list_filter = [State, Pattern]
    ordering = [F("closed_at").desc(nulls_first=True), "-pk"]
    search_fields = ["instrument__symbol", "member__name", "about"]
    readonly_fields: ClassVar[Any] = [
        *("summary", "member", "about", "instrument", "rule", "raised_at", "state", "assigned_to", "records")
    ]
    fields = readonly_fields
    inlines = [Notes]
    row_actions = (
        Action("assign", "Assign", "alert.assign", commands.assign, _is_open, AssignForm),
        Action("annotate", "Add a note", "alert.annotate", commands.annotate, asking=NoteForm),
        Action(
            "close",
            "Close the alert",
            "alert.close",
            commands.close,
            _is_open,
            effect="New evidence reopens it.",
        ),
    )

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        survey()
        return super().changelist_view(request, extra_context)

    @admin.display(ordering="kind")
    def pattern(self, alert: Alert) -> str:
        return alert.pattern.title

    def state(self, alert: Alert) -> str:
        return "Open" if _is_open(alert) else "Closed"

    @admin.display(description="evidence")
    def records(self, alert: Alert) -> str:
        return format_html_join(
            " ", '<a class="id" href="/console/timeline/{0}/">{0}</a>', zip(alert.evidence)
        )
