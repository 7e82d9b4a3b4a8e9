from typing import Any

from django.contrib import admin
from django.http import Http404, HttpRequest, HttpResponseBase
from django.template.response import TemplateResponse
from django.utils.timezone import localdate

from upstairs.console import timelines
from upstairs.console.audit_trail import COLUMNS, TrailForm, exported, lines_of
from upstairs.console.overview import overview
from upstairs.console.reports import REPORTS, Period, PeriodForm
from venue.core import clock
from venue.files.export import csv_response, json_lines_response

PAGE = 100
EXPORTS = {"csv": csv_response, "jsonl": json_lines_response}


def _show(request: HttpRequest, name: str, title: str, **context: Any) -> TemplateResponse:
    context = {**admin.site.each_context(request), "title": title, **context}
    return TemplateResponse(request, f"console/{name}.html", context)


def today(request: HttpRequest) -> HttpResponseBase:
    return _show(request, "today", "Today at a glance", **overview(clock.now()))


def today_again(request: HttpRequest) -> HttpResponseBase:
    return TemplateResponse(request, "console/overview.html", overview(clock.now()))


def trail(request: HttpRequest) -> HttpResponseBase:
    form = TrailForm(request.GET)
    if not form.is_valid():
        return _show(request, "trail", "Audit trail", form=form)
    entries, kind = form.entries(), request.GET.get("export", "")
    if kind in EXPORTS:
        return EXPORTS[kind](f"audit-trail.{kind}", COLUMNS, exported(entries))
    shown = list(entries.order_by("-pk")[: PAGE + 1])
    return _show(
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
    its_timeline = timelines.Timeline(subject)
    title = f"{timelines.kind_of(subject)} {uid}, in {subject.instrument}"
    return _show(
        request,
        "timeline",
        title,
        subject=subject,
        opts=subject._meta,
        lines=its_timeline.lines(),
        cut=its_timeline.cut,
    )


def reports(request: HttpRequest) -> HttpResponseBase:
    form = PeriodForm(request.GET, today=localdate(clock.now()))
    if not form.is_valid():
        return _show(request, "reports", "Reports", form=form)
    period = Period(**form.cleaned_data)
    if (name := request.GET.get("export", "")) in REPORTS:
        report = REPORTS[name]
        return csv_response(f"{name}-{period.since}-{period.until}.csv", report.columns, report.rows(period))
    shown = [{"name": name, "report": each, "rows": each.preview(period)} for name, each in REPORTS.items()]
    return _show(request, "reports", "Reports", form=form, reports=shown)
