"""The pages that load a file."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import path

from venue.console.bases import Editable, staff
from venue.files.api import DATE_ORDERS, DECIMAL_MARKS
from venue.files.grids import MAX_BYTES
from venue.instruments.importing import import_instruments
from venue.instruments.rules import Kind
from venue.refusals import Refused


def _unless_the_file_says(names: Any) -> forms.ChoiceField:
    options = [("", "as the file says"), *((str(name), name.replace("_", " ")) for name in names)]
    return forms.ChoiceField(choices=options, required=False)


class ImportForm(forms.Form):
    file = forms.FileField(help_text="CSV, TSV or xlsx, with a Symbol, CUSIP or ISIN column.")
    kind = _unless_the_file_says(Kind)
    decimal_mark = _unless_the_file_says(DECIMAL_MARKS)
    date_order = _unless_the_file_says(DATE_ORDERS)
    dry_run = forms.BooleanField(required=False, help_text="Report what would change, and change nothing.")


class ImportsInstruments(Editable):
    change_list_template = "console/importable.html"

    def get_urls(self) -> list[Any]:
        return [
            path("import/", self.admin_site.admin_view(self.import_file), name="import"),
            *super().get_urls(),
        ]

    def import_file(self, request: HttpRequest) -> HttpResponse:
        form, report = ImportForm(request.POST or None, request.FILES or None), None
        if form.is_valid():
            options = {name: value for name, value in form.cleaned_data.items() if value}
            try:
                report = import_instruments(
                    staff(request), options.pop("file").read(MAX_BYTES + 1), **options
                )
            except Refused as refusal:
                form.add_error(refusal.field or "file", f"{refusal.detail} Nothing was changed.")
        return self.page(
            request, "import.html", title="Import instruments", form=form, report=report and report.as_dict()
        )


class ImportsMembers(Editable):
    pass
