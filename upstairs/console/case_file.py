"""A case as one file: its story to read, its facts for a program, and the journal that bears them out."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.contrib.staticfiles import finders
from django.db.models import Q
from django.http import HttpResponse
from django.template.loader import render_to_string
from django.utils.html import format_html
from django.utils.http import content_disposition_header
from django.utils.safestring import mark_safe
from django.utils.text import slugify

from upstairs.console.alert_story import Story
from upstairs.console.archives import Archive, with_previous_hashes
from upstairs.console.audit_trail import Search
from upstairs.console.timelines import Timeline
from venue.alerts import mentions
from venue.alerts.detectors import grouped
from venue.alerts.models import Case
from venue.alerts.visible import AlertView, CaseView
from venue.core import clock
from venue.core.models import JournalEntry
from venue.core.runner import run
from venue.members.models import User

MOST_AROUND = 5_000  # Entries of a chart's whole span. With more than this, only the evidence's own are kept.
STYLES = ("console/colours.css", "console/story.css")


def stories_of(case: Case) -> list[Story]:
    mentions.catch_up()
    now = clock.now()
    return [Story(alert, now) for alert in case.alerts.in_full().order_by("pk")]


def export(case: Case, by: User) -> HttpResponse:
    stories, now = stories_of(case), clock.now()
    styles = "".join(Path(str(finders.find(name))).read_text() for name in STYLES)
    styles = format_html("<style>{}</style>", mark_safe(styles))
    page = {"case": case, "stories": stories, "styles": styles, "by": by, "now": now, "exported": True}
    facts = CaseView.of(case) | {"alerts": [_facts_of(story) for story in stories]}
    with tempfile.TemporaryFile() as file:
        archive = Archive(file)
        archive.add("case.html", [render_to_string("console/case_file.html", page)])
        archive.add_json("case.json", facts)
        archive.add_journal(_entries(case, stories))
        digest = archive.finish({"case": case.uid, "title": case.title}, by, now)
        file.seek(0)
        response = HttpResponse(file.read(), "application/zip")
    request = {"id": case.uid, "title": case.title, "manifest_sha256": digest}
    run("case.export", by, [], lambda tx: None, request=request)
    name = f"case-{case.pk}-{slugify(case.title)[:60]}.zip"
    response["Content-Disposition"] = content_disposition_header(True, name) or ""
    return response


def _facts_of(story: Story) -> dict[str, Any]:
    rows = [
        {
            "at": row.at,
            "symbol": scene.instrument,
            "text": row.text,
            "id": row.uid,
            "evidence": row.is_evidence,
        }
        for scene in story.scenes
        for row in scene.rows
    ]
    return AlertView.of(story.alert) | {"story": rows}


def _entries(case: Case, stories: list[Story]) -> Iterator[Any]:
    """Those of the evidence, all that happened in its instrument meanwhile, and the case's own history."""
    keys, wanted = [mentions.key_of("venue.case", case.pk)], set[int]()
    own = Q(changes__contains=[{"model": "venue.case", "pk": case.pk}])
    for story in stories:
        notes = story.alert.notes.values_list("pk", flat=True)
        for label, pk in [("venue.alert", story.alert.pk), *(("venue.alertnote", pk) for pk in notes)]:
            keys.append(mentions.key_of(label, pk))
            own |= Q(changes__contains=[{"model": label, "pk": pk}])
        for records in grouped(story.evidence, lambda record: record.instrument_id).values():
            told = [row for record in records for row in story.told_of(record)]
            wanted |= {entry.pk for entry in Timeline(records[0], told).entries()}
        for scene in story.scenes:
            span = JournalEntry.objects.filter(
                chain=scene.instrument.pk, at__range=(scene.chart.start, scene.chart.end)
            )
            around = list(span.values_list("pk", flat=True)[: MOST_AROUND + 1])
            wanted.update(around if len(around) <= MOST_AROUND else ())
    wanted |= {entry.pk for entry in mentions.among(JournalEntry.objects.filter(own), keys)}
    return iter(Search(with_previous_hashes(JournalEntry.objects.filter(pk__in=wanted))).found())
