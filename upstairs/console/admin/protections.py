from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest

from upstairs.console.bases import SettingsPage
from upstairs.console.unfinished import thresholds_missing
from venue.protections import Protections


@admin.register(Protections)
class ProtectionsPage(SettingsPage):
    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **options: Any) -> Any:
        for name in Protections.current().off:
            messages.warning(request, f"This protection is off: {name}.")
        if missing := thresholds_missing():
            messages.warning(request, missing)
        return super().render_change_form(request, context, *args, **options)
