import json
from typing import Any

from django.contrib import admin
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html

from upstairs.console.bases import Action, ReadOnly
from upstairs.console.entry_words import lines_of
from venue.core.models import NEVER, Deadline, JournalEntry
from venue.events.models import Event
from venue.instruments.models import Instrument


@admin.register(JournalEntry)
class JournalPage(ReadOnly):
    section = "System"
    fields = [
        "at",
        "instrument",
        "seq",
        "command",
        "command_id",
        "actor",
        "in_words",
        "outcome",
        "asked",
        "wrote",
        "hash",
    ]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return redirect(f"{reverse('admin:trail')}?routine=on")

    def in_words(self, entry: JournalEntry) -> str:
        (line,) = lines_of([entry])
        return " ".join([line["deed"], *(each["text"] for each in line["sentences"]), line["more"]]).strip()

    def get_queryset(self, request: HttpRequest) -> QuerySet[JournalEntry]:
        symbol = Instrument.objects.filter(pk=OuterRef("chain")).values("symbol")
        return JournalEntry.objects.annotate(symbol=Subquery(symbol)).order_by("-pk")

    def instrument(self, entry: Any) -> str:
        return entry.symbol or "(the venue)"

    def outcome(self, entry: JournalEntry) -> str:
        return f"refused: {entry.refusal['detail']}" if entry.refusal else "done"

    def asked(self, entry: JournalEntry) -> str:
        return format_html("<pre>{}</pre>", json.dumps(entry.request, indent=2))

    def wrote(self, entry: JournalEntry) -> str:
        return format_html("<pre>{}</pre>", json.dumps(entry.changes, indent=2))


@admin.register(Deadline)
class DeadlinePage(ReadOnly):
    section = "System"
    list_display = ["due_at", "instrument", "name", "failed_at"]
    list_filter = [("failed_at", admin.EmptyFieldListFilter)]
    search_fields = ["instrument__symbol", "name"]
    row_actions = (
        Action(
            "discard",
            "Discard the deadline",
            "deadline.discard",
            lambda tx, row, **_: Deadline.objects.filter(pk=row.pk, due_at=NEVER).delete(),
            lambda row: row.failed_at is not None,
            effect="G18: it never runs. First end by hand whatever it would have ended.",
        ),
    )


@admin.register(Event)
class EventPage(ReadOnly):
    section = "System"
    list_display = ["at", "user", "seq", "type"]
    search_fields = ["=user__username", "type"]
