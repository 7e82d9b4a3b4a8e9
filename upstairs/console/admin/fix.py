"""FIX sessions, their messages, and the logons that were dropped. None of them holds a key."""

from typing import Any

from django.apps import apps
from django.contrib import admin
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html, format_html_join

from upstairs.console.bases import ReadOnly
from venue.events import presence

# The console may not import the gateway, so it asks Django for the gateway's tables.
FixSession, FixLogEntry, FixDroppedLogon = (
    apps.get_model("invitations", name) for name in ("FixSession", "FixLogEntry", "FixDroppedLogon")
)


@admin.register(FixSession)
class FixSessionPage(ReadOnly):
    section = "System"
    list_display = ["user", "version", "logged_on", "next_expected", "next_to_send", "its_messages"]
    fields = ["user", "version", "logged_on", "next_expected", "next_to_send", "its_messages"]
    search_fields = ["user__username"]
    ordering = ["user__username"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        connected = Exists(presence.logged_in().filter(pk=OuterRef("connection")))
        return super().get_queryset(request).annotate(connected=connected)

    @admin.display(boolean=True, ordering="connected")
    def logged_on(self, session: Any) -> bool:
        return session.connected

    @admin.display(description="next number expected")
    def next_expected(self, session: Any) -> int:
        return session.next_in

    @admin.display(description="next number to send")
    def next_to_send(self, session: Any) -> int:
        return session.next_out

    @admin.display(description="messages")
    def its_messages(self, session: Any) -> str:
        page = reverse("admin:invitations_fixlogentry_changelist")
        return format_html('<a href="{}?session__user__exact={}">Messages</a>', page, session.pk)


@admin.register(FixLogEntry)
class FixMessagePage(ReadOnly):
    section = "System"
    list_display = ["at", "session", "direction", "name", "message"]
    list_select_related = ["session__user"]  # type: ignore[assignment]
    fields = ["at", "session", "direction", "name", "message"]
    search_fields = ["=session__user__username", "=name", "text"]
    search_help_text = "A user, a type such as Reject, or any part of a message such as 11=A17."
    ordering = ["-pk"]

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        return lookup == "session__user__exact" or super().lookup_allowed(lookup, value, request)

    def direction(self, entry: Any) -> str:
        return "received" if entry.incoming else "sent"

    def message(self, entry: Any) -> str:
        """It may wrap after any field, and is copied without the breaks."""
        fields = format_html_join("", "{}|<wbr>", ((field,) for field in entry.text.split("|")))
        return format_html("<code>{}</code>", fields)


@admin.register(FixDroppedLogon)
class FixDroppedLogonPage(ReadOnly):
    section = "System"
    list_display = ["last_at", "address", "sender", "why", "tries"]
    search_fields = ["sender", "address", "why"]
    ordering = ["-last_at"]
