from django.contrib import admin

from upstairs.console.bases import Editable, SettingsPage
from venue.calendars.models import CalendarDay
from venue.calendars.sessions import hours_changed
from venue.core.transaction import Transaction
from venue.records import VenueSettings


class SetsHours(Editable):
    def after_change(self, tx: Transaction) -> None:
        hours_changed(tx)


@admin.register(CalendarDay)
class CalendarDayPage(SetsHours):
    list_display = ["day", "calendar", "opens", "closes", "reason"]
    list_filter = ["calendar"]
    ordering = ["-day"]
    deletable = True


@admin.register(VenueSettings)
class VenueSettingsPage(SetsHours, SettingsPage):
    pass
