"""Parts for a plain admin list of alerts. The queue needs none, but they are released names."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.html import format_html_join

from upstairs.console.bases import ReadOnlyRows
from venue.alerts.models import Alert, AlertNote
from venue.alerts.rules import in_words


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


class Pattern(admin.SimpleListFilter):
    title, parameter_name = "pattern", "kind"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        kinds = Alert.objects.order_by("kind").values_list("kind", flat=True).distinct()
        return [(kind, in_words(kind)) for kind in kinds]

    def queryset(self, request: HttpRequest, alerts: QuerySet[Alert]) -> QuerySet[Alert]:
        return alerts.filter(kind=self.value()) if self.value() else alerts


class Columns:
    @admin.display(ordering="kind")
    def pattern(self, alert: Alert) -> str:
        return alert.pattern.title

    def state(self, alert: Alert) -> str:
        return alert.status.capitalize()

    @admin.display(description="evidence")
    def records(self, alert: Alert) -> str:
        return format_html_join(" ", '<a href="/console/timeline/{0}/">{0}</a>', zip(alert.evidence))
