"""The queue of alerts: its filters, which each officer's browser remembers, and acting on many at once."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django import forms
from django.conf import settings
from django.db.models import Case as Choose
from django.db.models import QuerySet, When
from django.http import HttpRequest, HttpResponse, QueryDict

from upstairs.console.bases import staff
from venue.alerts import cases, commands
from venue.alerts.models import Alert, Case
from venue.alerts.rules import PATTERNS, Resolution, Severity
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.members.models import Member, User
from venue.members.rules import Role

REMEMBERED_S = 365 * 86_400
RESOLUTIONS = [(each.value, each.label) for each in Resolution]
OFFICERS = User.objects.filter(role=Role.COMPLIANCE, is_active=True)


def _choice(*choices: tuple[str, str]) -> forms.ChoiceField:
    return forms.ChoiceField(choices=choices, required=False)


class Filters(forms.Form):
    state = _choice(
        ("open", "Open"),
        ("mine", "Open, and mine"),
        ("unowned", "Open, and nobody's"),
        ("closed", "Closed"),
        ("all", "All"),
    )
    severity = _choice(("", "Any"), *((each.value, each.capitalize()) for each in Severity))
    kind = _choice(
        ("", "Any"),
        *sorted(((kind, each.title) for kind, each in PATTERNS.items()), key=lambda each: each[1]),
    )
    member = forms.ModelChoiceField(
        Member.objects.all(), to_field_name="name", required=False, empty_label="Any"
    )
    order = _choice(("severity", "Gravest first"), ("newest", "Newest first"), ("oldest", "Oldest first"))

    def __init__(self, request: HttpRequest) -> None:
        """Those in the address, or else those that the officer last chose."""
        self.officer = staff(request)
        self.cookie = f"{settings.SESSION_COOKIE_NAME}-alerts-{self.officer.pk}"
        self.chosen = any(name in request.GET for name in self.base_fields)
        super().__init__(request.GET if self.chosen else QueryDict(request.COOKIES.get(self.cookie, "")))
        self.fields["kind"].label, self.fields["state"].label = "Pattern", "Show"

    def remember(self, response: HttpResponse) -> None:
        if self.chosen and self.is_valid():
            asked = QueryDict(mutable=True)
            asked.update({name: self.data.get(name, "") for name in self.fields})
            secure = settings.SESSION_COOKIE_SECURE
            response.set_cookie(
                self.cookie, asked.urlencode(), REMEMBERED_S, secure=secure, httponly=True, samesite="Lax"
            )

    def alerts(self) -> QuerySet[Alert]:
        """A filter that makes no sense is shown with its error, and left out."""
        self.is_valid()
        asked, alerts = self.cleaned_data, Alert.objects.in_full()
        state = asked.get("state") or "open"
        if state != "all":
            alerts = alerts.filter(closed_at__isnull=state != "closed")
        if state in ("mine", "unowned"):
            alerts = alerts.filter(assigned_to=self.officer if state == "mine" else None)
        alerts = alerts.filter(**{name: asked[name] for name in ("kind", "member") if asked.get(name)})
        alerts = alerts.of_severity(asked["severity"]) if asked.get("severity") else alerts
        if order := {"newest": "-pk", "oldest": "pk"}.get(asked.get("order", "")):
            return alerts.order_by(order)
        return gravest_first(alerts)


def gravest_first(alerts: QuerySet[Alert]) -> QuerySet[Alert]:
    def of(severity: Severity) -> list[str]:
        return [kind for kind, each in PATTERNS.items() if each.severity == severity]

    rank = Choose(
        When(kind__in=of(Severity.HIGH), then=0), When(kind__in=of(Severity.LOW), then=2), default=1
    )
    return alerts.order_by(rank, "-pk")


def age(since: datetime, now: datetime) -> str:
    minutes = int((now - since).total_seconds() // 60)
    if minutes < 60:
        return f"{minutes} min" if minutes > 0 else "now"
    return f"{minutes // 60} h" if minutes < 48 * 60 else f"{minutes // 1440} d"


class Decision(forms.Form):
    """What an officer does to one alert, or to many."""

    alerts = forms.ModelMultipleChoiceField(
        Alert.objects.in_full().order_by("pk"), error_messages={"required": "Tick at least one alert."}
    )
    do = forms.ChoiceField(
        choices=[(each, each) for each in ("assign", "close", "reopen", "annotate", "case")]
    )
    to = forms.ModelChoiceField(OFFICERS, required=False)
    resolution = forms.ChoiceField(choices=RESOLUTIONS, required=False)
    note = forms.CharField(max_length=commands.MOST_NOTE, required=False)
    case = forms.ModelChoiceField(Case.objects.all(), required=False)

    def clean(self) -> None:
        needed = {"close": ("resolution", "Choose a reason."), "annotate": ("note", "Write the note first.")}
        name, message = needed.get(self.cleaned_data.get("do", ""), ("", ""))
        if name and not self.cleaned_data.get(name) and name not in self.errors:
            self.add_error(name, message)

    def carry_out(self, by: User) -> Case | None:
        """All of it or none. Returns the case, if the alerts went into one."""
        asked, chosen = self.cleaned_data, list(self.cleaned_data["alerts"])
        verb = asked["do"]
        command = f"alert.{verb}" if verb != "case" else "case.add" if asked["case"] else "case.open"
        request: dict[str, Any] = {
            name: asked[name] for name in ("to", "resolution", "note", "case") if asked[name]
        }
        request["alerts"] = [alert.uid for alert in chosen]

        def act(tx: Transaction) -> Case | None:
            return self._act(
                tx, by, list(Alert.objects.filter(pk__in=[each.pk for each in chosen]).order_by("pk"))
            )

        return run(command, by, commands.instruments_of(chosen), act, request=request)

    def _act(self, tx: Transaction, by: User, alerts: Sequence[Alert]) -> Case | None:
        asked = self.cleaned_data
        if asked["do"] == "case":
            if asked["case"] is None:
                return cases.open_case(tx, by, alerts)
            cases.add(tx, case := cases.held(asked["case"].pk), by, alerts)
            return case
        for alert in alerts:
            match asked["do"]:
                case "assign":
                    commands.assign(tx, alert, by, asked["to"] or by)
                case "annotate":
                    commands.annotate(tx, alert, by, asked["note"])
                case "reopen":
                    commands.reopen(tx, alert, by)
                case "close" if not alert.closed_at or len(alerts) == 1:
                    commands.close(tx, alert, by, asked["note"], asked["resolution"])
        return None
