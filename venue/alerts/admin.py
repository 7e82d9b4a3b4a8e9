from django.contrib import admin

from venue.alerts.models import Alert
from venue.console.bases import ReadOnly


@admin.register(Alert)
class AlertPage(ReadOnly):
    list_display = ["raised_at", "rule", "kind", "member", "instrument", "about", "summary"]
    list_filter = ["kind"]
    search_fields = ["instrument__symbol", "member__name", "about"]
