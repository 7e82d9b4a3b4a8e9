"""Cases, approvals and records requests: the pages on which an officer decides or asks for something."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Count, F
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.utils.timezone import localdate

from upstairs.console import approvals, case_file, records_archive
from upstairs.console.alert_queue import RESOLUTIONS
from upstairs.console.audit_trail import Whose
from upstairs.console.bases import show, staff
from venue.alerts import cases, commands, records_requests
from venue.alerts.models import Alert, Approval, Case, RecordsRequest
from venue.alerts.rules import ApprovalStatus, ArchiveStatus
from venue.core import clock
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.refusals import Invalid, Refused

PAGE = 100
MOST_RELATED = 10


def _attempt(
    request: HttpRequest,
    command: str,
    locks: list[Instrument],
    action: Callable[[Transaction], Any],
    asked: Any,
) -> bool:
    try:
        run(command, staff(request), locks, action, request=asked)
    except Refused as refusal:
        messages.error(request, refusal.detail)
        return False
    return True


def case_list(request: HttpRequest) -> HttpResponseBase:
    rows = Case.objects.select_related("opened_by").annotate(size=Count("alerts"))
    page = Paginator(rows.order_by(F("closed_at").desc(nulls_first=True), "-pk"), PAGE)
    return show(request, "cases", "Cases", page=page.get_page(request.GET.get("page")))


class CaseForm(forms.Form):
    do = forms.ChoiceField(choices=[(each, each) for each in ("close", "reopen", "rename", "remove")])
    resolution = forms.ChoiceField(choices=RESOLUTIONS, required=False)
    note = forms.CharField(max_length=commands.MOST_NOTE, required=False)
    title = forms.CharField(max_length=200, required=False)
    alert = forms.IntegerField(required=False, min_value=1, max_value=2**62)


def case(request: HttpRequest, pk: int) -> HttpResponseBase:
    row = get_object_or_404(Case, pk=pk)
    if request.method == "POST":
        _change_case(request, row, CaseForm(request.POST))
        return redirect("admin:case", pk)
    stories = case_file.stories_of(row)
    members = {story.alert.member_id for story in stories}
    related = Alert.objects.in_full().filter(member__in=members, case=None, closed_at=None).order_by("-pk")
    context = {"stories": stories, "related": related[:MOST_RELATED], "resolutions": RESOLUTIONS}
    return show(request, "case", row.title, case=row, **context)


def _change_case(request: HttpRequest, row: Case, form: CaseForm) -> None:
    if not form.is_valid():
        messages.error(request, " ".join(f"{name}: {errors[0]}" for name, errors in form.errors.items()))
        return
    asked, by = form.cleaned_data, staff(request)

    def change(tx: Transaction) -> None:
        held = cases.held(row.pk)
        match asked["do"]:
            case "close" if asked["resolution"]:
                cases.close(tx, held, by, asked["resolution"], asked["note"])
            case "reopen":
                cases.reopen(tx, held)
            case "rename" if asked["title"]:
                cases.rename(tx, held, asked["title"])
            case "remove" if alert := held.alerts.filter(pk=asked["alert"]).first():
                cases.remove(tx, held, by, alert)
            case verb:
                needs = {"close": "Choose a reason.", "rename": "Give a title."}
                raise Invalid("required", needs.get(verb, "That alert is not in this case."))

    terms = {name: asked[name] for name in ("resolution", "note", "title") if asked[name]}
    locks = commands.instruments_of(row.alerts.all())
    _attempt(request, f"case.{asked['do']}", locks, change, {"id": row.uid, **terms})


def case_export(request: HttpRequest, pk: int) -> HttpResponseBase:
    return case_file.export(get_object_or_404(Case, pk=pk), staff(request))


def approval_list(request: HttpRequest) -> HttpResponseBase:
    if request.method == "POST":
        verb = "approve" if "approve" in request.POST else "reject"
        approval = get_object_or_404(Approval, uid=request.POST.get(verb, ""))
        decide, locks = getattr(approvals, verb), [approval.instrument] if approval.instrument else []
        asked = {"id": approval.uid}
        if _attempt(
            request, f"approval.{verb}", locks, lambda tx: decide(tx, approval.pk, staff(request)), asked
        ):
            messages.success(request, f"{'Approved' if verb == 'approve' else 'Rejected'}: {approval}")
        return redirect("admin:approvals")
    rows = Approval.objects.select_related("asked_by", "decided_by").order_by("-pk")
    waiting = rows.filter(status=ApprovalStatus.WAITING)
    decided = rows.exclude(status=ApprovalStatus.WAITING)[:PAGE]
    return show(request, "approvals", "Approvals", waiting=waiting, decided=decided, is_on=approvals.is_on())


class RecordsForm(Whose):
    since = forms.DateField(label="From", widget=forms.DateInput({"type": "date"}))
    until = forms.DateField(label="To", widget=forms.DateInput({"type": "date"}))


def exports(request: HttpRequest) -> HttpResponseBase:
    today = localdate(clock.now()).isoformat()
    form = RecordsForm(request.POST or None, initial={"since": today, "until": today, **request.GET.dict()})
    if form.is_valid():
        asked = form.cleaned_data

        def ask(tx: Transaction) -> None:
            records_requests.ask(
                tx, staff(request), asked["since"], asked["until"], asked["member"], asked["symbol"]
            )

        if _attempt(request, "records.ask", [], ask, asked):
            return redirect("admin:exports")
    return show(request, "exports", "Records requests", form=form, **_requests())


def exports_again(request: HttpRequest) -> HttpResponseBase:
    return TemplateResponse(request, "console/export_rows.html", _requests())


def _requests() -> dict[str, Any]:
    rows = RecordsRequest.objects.select_related("member", "instrument", "asked_by").order_by("-pk")
    return {"requests": rows[:PAGE], "kept_days": records_requests.KEPT.days}


def export_file(request: HttpRequest, pk: int) -> HttpResponseBase:
    return records_archive.download(get_object_or_404(RecordsRequest, pk=pk, status=ArchiveStatus.READY))
