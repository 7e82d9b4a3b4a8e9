from itertools import islice

from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.utils.timezone import localdate

from upstairs.console import timelines
from upstairs.console.audit_trail import COLUMNS, CSV_COLUMNS, TrailForm, exported, for_a_spreadsheet
from upstairs.console.bases import show
from upstairs.console.entry_words import lines_of
from upstairs.console.overview import overview
from upstairs.console.reports import REPORTS, Period, PeriodForm
from upstairs.console.search import search
from upstairs.console.unfinished import warnings
from venue.alerts import mentions
from venue.alerts.detectors import look
from venue.core import clock
from venue.files.export import csv_response, json_lines_response

PAGE = 50
EXPORTS = {"csv": csv_response, "jsonl": json_lines_response}


def today(request: HttpRequest) -> HttpResponseBase:
    look()
    return show(request, "today", "Today at a glance", warnings=warnings(), **overview(clock.now()))


def today_again(request: HttpRequest) -> HttpResponseBase:
    return TemplateResponse(request, "console/overview.html", overview(clock.now()))


def search_everything(request: HttpRequest) -> HttpResponseBase:
    """Straight to the one thing that has that very name, if there is one."""
    text = request.GET.get("q", "").strip()[:64]
    found = search(text) if text else []
    if len(exact := [each for each in found if each.exact] or found) == 1:
        return redirect(exact[0].url)
    return show(request, "found", f"Search: {text}" if text else "Search", searched=text, found=found)


def trail(request: HttpRequest) -> HttpResponseBase:
    form = TrailForm(request.GET)
    if not form.is_valid():
        return show(request, "trail", "Audit trail", form=form)
    mentions.catch_up()
    wanted, before = form.search(), form.cleaned_data["before"]
    if (kind := request.GET.get("export", "")) in EXPORTS:
        columns, rows = (CSV_COLUMNS, for_a_spreadsheet) if kind == "csv" else (COLUMNS, exported)
        return EXPORTS[kind](f"audit-trail.{kind}", columns, rows(wanted.found(before=before)))
    shown = list(islice(wanted.found(newest_first=True, before=before, most=PAGE + 1), PAGE + 1))
    return show(
        request,
        "trail",
        "Audit trail",
        form=form,
        lines=lines_of(shown[:PAGE]),
        older=shown[PAGE - 1].pk if len(shown) > PAGE else None,
        subject=timelines.find(form.cleaned_data["id"]),
    )


def timeline(request: HttpRequest, uid: str) -> HttpResponseBase:
    subject = timelines.find(uid)
    if subject is None:
        raise Http404
    mentions.catch_up()
    its_timeline = timelines.Timeline(subject)
    return show(
        request,
        "timeline",
        timelines.describe(subject),
        subject=subject,
        opts=subject._meta,
        lines=its_timeline.lines(),
        cut=its_timeline.cut,
    )


def reports(request: HttpRequest) -> HttpResponseBase:
    form = PeriodForm(request.GET, today=localdate(clock.now()))
    if not form.is_valid():
        return show(request, "reports", "Reports", form=form)
    period = Period(**form.cleaned_data)
    if (name := request.GET.get("export", "")) in REPORTS:
        report = REPORTS[name]
        return csv_response(f"{name}-{period.since}-{period.until}.csv", report.columns, report.rows(period))
    shown = [{"name": name, "report": each, "rows": each.preview(period)} for name, each in REPORTS.items()]
    return show(request, "reports", "Reports", form=form, reports=shown)
