from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path, reverse

from upstairs.console.admin.alert_lists import Columns, Notes, Pattern, State  # noqa: F401
from upstairs.console.alert_queue import OFFICERS, RESOLUTIONS, Decision, Filters, age
from upstairs.console.alert_story import Story
from upstairs.console.bases import Action, ReadOnly, SettingsPage, staff
from upstairs.console.thresholds import TriedFirst
from venue.alerts import commands, mentions
from venue.alerts.detectors import look
from venue.alerts.models import Alert, ApprovalSettings, Case, SurveillanceSettings
from venue.alerts.rules import THRESHOLDS, Severity, pattern_of
from venue.core import clock
from venue.refusals import Refused

PAGE = 100
MOST_EARLIER = 8
MOST_STEPPED_THROUGH = 5_000
DONE = {"assign": "Assigned", "close": "Closed", "reopen": "Reopened", "annotate": "Added a note to"}


@admin.register(SurveillanceSettings)
class ThresholdsPage(TriedFirst):
    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        own = [str(name) for name in self.get_fields(request, obj)]
        groups = [
            (pattern_of(kind).title, [n for n in names if n in own]) for kind, names in THRESHOLDS.items()
        ]
        groups.append(("Others", [name for name in own if not any(name in names for _, names in groups)]))
        return [(title, {"fields": names}) for title, names in groups if names]


class SecondOfficerForm(forms.ModelForm[ApprovalSettings]):
    def clean_second_officer(self) -> bool:
        if (on := self.cleaned_data["second_officer"]) and OFFICERS.count() < 2:
            raise forms.ValidationError("There is only one compliance officer. Add a second first.")
        return on


@admin.register(ApprovalSettings)
class SecondOfficerPage(SettingsPage):
    form = SecondOfficerForm


class AssignForm(forms.Form):
    to = forms.ModelChoiceField(OFFICERS)


class NoteForm(forms.Form):
    note = forms.CharField(
        max_length=commands.MOST_NOTE, widget=forms.Textarea(attrs={"rows": 4, "cols": 70})
    )


@admin.register(Alert)
class AlertPage(Columns, ReadOnly):
    row_actions = (
        Action("assign", "Assign", "alert.assign", commands.assign, asking=AssignForm),
        Action("annotate", "Add a note", "alert.annotate", commands.annotate, asking=NoteForm),
        Action("close", "Close the alert", "alert.close", commands.close, effect="New evidence reopens it."),
    )

    def get_urls(self) -> list[Any]:
        return [path("decide/", self.admin_site.admin_view(self.decide), name="decide"), *super().get_urls()]

    def choices(self) -> dict[str, Any]:
        cases = Case.objects.filter(closed_at=None).order_by("-pk")
        return {"officers": OFFICERS.all(), "resolutions": RESOLUTIONS, "open_cases": cases}

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        look()
        filters, now = Filters(request), clock.now()
        page = Paginator(filters.alerts(), PAGE).get_page(request.GET.get("page"))
        still_open = Alert.objects.filter(closed_at=None)
        response = self.page(
            request,
            "queue.html",
            title="Alerts",
            filters=filters,
            page=page,
            rows=[(alert, age(alert.raised_at, now)) for alert in page],
            severities=[(each.value, still_open.of_severity(each).count()) for each in Severity],
            **self.choices(),
        )
        filters.remember(response)
        return response

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        if not object_id.isdecimal():
            raise Http404
        alert, now = get_object_or_404(Alert.objects.in_full(), pk=object_id), clock.now()
        mentions.catch_up()
        queue = list(Filters(request).alerts().values_list("pk", flat=True)[:MOST_STEPPED_THROUGH])
        place = queue.index(alert.pk) if alert.pk in queue else -1
        others = (
            Alert.objects.in_full().filter(member=alert.member_id).exclude(pk=alert.pk).exclude(member=None)
        )
        return self.page(
            request,
            "alert.html",
            title=alert.pattern.title,
            alert=alert,
            age=age(alert.raised_at, now),
            story=Story(alert, now),
            others=others.order_by("-pk")[:MOST_EARLIER],
            other_count=others.count(),
            place=place + 1,
            queued=len(queue),
            previous=queue[place - 1] if place > 0 else None,
            following=queue[place + 1] if place + 1 < len(queue) else None,
            **self.choices(),
        )

    def decide(self, request: HttpRequest) -> HttpResponse:
        """From the queue or from an alert's page. After closing one, its page leads on to the next."""

        def page_of(field: str) -> str:
            pk = request.POST.get(field, "")
            return reverse("admin:venue_alert_change", args=[pk]) if pk.isdecimal() else ""

        form, back = Decision(request.POST), page_of("here") or reverse("admin:venue_alert_changelist")
        if not form.is_valid():
            if request.method == "POST":
                messages.error(
                    request, " ".join(str(each) for errors in form.errors.values() for each in errors)
                )
            return redirect(back)
        try:
            case = form.carry_out(staff(request))
        except Refused as refusal:
            messages.error(request, refusal.detail)
            return redirect(back)
        if case:
            return redirect("admin:case", case.pk)
        verb, alerts = form.cleaned_data["do"], form.cleaned_data["alerts"]
        messages.success(
            request, f"{DONE[verb]} {f'{len(alerts)} alerts' if alerts[1:] else f'“{alerts[0]}”'}."
        )
        return (
            redirect(page_of("then") or "admin:venue_alert_changelist") if verb == "close" else redirect(back)
        )
