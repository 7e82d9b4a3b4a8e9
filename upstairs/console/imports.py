"""The pages that load a file. Like the blotter's, their form calls the API."""

from enum import StrEnum
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.text import slugify

from upstairs.console.bases import Editable, staff
from venue.instruments.models import Instrument
from venue.listings.undo import undo_import
from venue.refusals import Refused


class Importable(Editable):
    change_list_template = "console/importable.html"
    kinds: type[StrEnum]
    a_file_needs: str

    def get_urls(self) -> list[Any]:
        own = [path("import/", self.admin_site.admin_view(self.import_file))]
        if self.model is Instrument:
            own.append(path("import/undo/", self.admin_site.admin_view(self.undo), name="undo_import"))
        return [*own, *super().get_urls()]

    def import_file(self, request: HttpRequest) -> HttpResponse:
        what = self.opts.verbose_name_plural
        form = {
            "route": f"{slugify(str(what))}/import/",
            "choices": list(self.kinds),
            "needs": self.a_file_needs,
        }
        return self.page(
            request, "import.html", title=f"Import {what}", of_instruments=self.model is Instrument, **form
        )

    def undo(self, request: HttpRequest) -> HttpResponse:
        """G22: says what undoing would do, and does it when the form is sent."""
        title = "Undo the last import of instruments"
        try:
            done = undo_import(staff(request), dry_run=request.method != "POST")
        except Refused as refusal:
            return self.page(request, "import_undo.html", title=title, refusal=refusal.detail)
        if done["dry_run"]:
            return self.page(request, "import_undo.html", title=title, undoing=done)
        said = f"Undone: {done['removed']:,} removed, {done['restored']:,} restored."
        kept = f" {len(done['kept']):,} changes stay, since they have been built on." if done["kept"] else ""
        self.message_user(request, said + kept, messages.WARNING if kept else messages.INFO)
        return redirect("admin:venue_instrument_changelist")
