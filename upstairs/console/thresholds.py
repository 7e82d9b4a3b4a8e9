"""Trying a threshold on past days before it is saved."""

from collections.abc import Collection
from datetime import timedelta
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.utils.timezone import localdate

from upstairs.console.bases import SettingsPage
from venue.alerts.detectors import count_findings
from venue.alerts.rules import THRESHOLDS, pattern_of
from venue.calendars.models import calendars
from venue.calendars.rules import span_of
from venue.core import clock
from venue.core.models import JournalEntry
from venue.instruments.rules import CalendarName
from venue.records import Settings

DAYS = 20


def trial(tried: Settings, changed: Collection[str]) -> list[dict[str, Any]]:
    """For each pattern that reads a changed setting, its alerts of late: as set now, and as tried."""
    today = localdate(clock.now())
    first = calendars()[CalendarName.TSX].look_back_start(today, DAYS - 1)
    every_day = (first + timedelta(days=number) for number in range((today - first).days + 1))
    days = [day for day in every_day if JournalEntry.objects.filter(at__range=span_of(day, day)).exists()]
    rows = []
    for kind in (kind for kind, names in THRESHOLDS.items() if set(names) & set(changed)):
        now, then = count_findings(kind, days), count_findings(kind, days, tried)
        differing = [(day, now[day], then[day]) for day in days if now[day] != then[day]]
        rows.append(
            {"title": pattern_of(kind).title, "now": now.total(), "tried": then.total(), "days": differing}
        )
    return rows


class TriedFirst(SettingsPage):
    """Settings that detectors read. Trying them shows the form again, unsaved, under what they would do."""

    change_form_template = "console/thresholds.html"

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **options: Any) -> Any:
        form: Any = super().get_form(request, obj, change, **options)
        if "_try" not in request.POST:
            return form

        class Unsaved(form):
            def is_valid(self) -> bool:
                self.tried = super().is_valid()
                return False

        return Unsaved

    def render_change_form(
        self, request: HttpRequest, context: Any, *args: Any, **options: Any
    ) -> HttpResponse:
        form = context["adminform"].form
        if getattr(form, "tried", False):
            context |= {"tried": True, "trial": trial(form.instance, form.changed_data)}
        return super().render_change_form(request, context | {"days": DAYS}, *args, **options)
