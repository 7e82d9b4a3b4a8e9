"""S4: fades, and the suspensions that they lead to."""

from typing import Any

from django.contrib import admin
from django.urls import reverse
from django.utils.html import format_html

from upstairs.console.bases import Action, ReadOnly, SettingsPage, page_of
from upstairs.formatting import words
from venue.risk.fades import Fade, FadeSettings, Suspension

admin.site.register(FadeSettings, SettingsPage)


@admin.register(Fade)
class FadePage(ReadOnly):
    list_display = ["at", "member", "instrument", "mechanism", "means", "story"]
    list_filter = ["mechanism"]
    search_fields = ["member__name", "instrument__symbol"]

    @admin.display(description="how")
    def means(self, fade: Fade) -> str:
        return words(fade.how)

    def story(self, fade: Fade) -> str:
        return format_html('<a href="{}">Timeline</a>', reverse("admin:timeline", args=[fade.subject]))


@admin.register(Suspension)
class SuspensionPage(ReadOnly):
    section = "Members"
    list_display = ["day", "member", "mechanism", "detail"]
    search_fields = ["member__name"]
    row_actions = (
        Action(
            "lift",
            "Lift the suspension",
            "suspension.lift",
            lambda tx, row, **_: tx.delete(row),
            effect="S4: its fades still count, so another today suspends it again.",
        ),
    )

    def page_after(self, row: Any) -> str:
        return page_of(row.member)
