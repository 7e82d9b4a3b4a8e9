from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.urls import path

from venue.console.bases import Action, Editable, ReadOnly, figure, staff
from venue.core.transaction import Transaction
from venue.files.api import DATE_ORDERS, DECIMAL_MARKS
from venue.files.grids import MAX_BYTES
from venue.instruments import halts
from venue.instruments.commands import save_instrument, thresholds_changed
from venue.instruments.importing import import_instruments
from venue.instruments.models import ExchangeRate, Halt, Instrument
from venue.instruments.rules import Kind
from venue.quotes.models import Feed, Quote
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


@admin.register(Instrument)
class InstrumentPage(Editable):
    change_list_template = "console/instruments.html"
    list_display = ["symbol", "name", "kind", "isin", "currency", figure("tick"), figure("lot")]
    list_display += [figure("previous_close"), figure("adv", "ADV"), "halted"]
    list_filter = ["kind", "currency", "halted"]
    search_fields = ["symbol", "name", "cusip", "isin"]
    ordering = ["symbol"]
    fixed = ("symbol", "kind")
    row_actions = (
        Action(
            "halt",
            "Halt",
            "instrument.halt",
            halts.halt,
            lambda row: not row.halted,
            effect="G8: live proposals, invitations, IOIs and firm-ups end. Orders stay.",
        ),
        Action(
            "resume",
            "Resume",
            "instrument.resume",
            lambda tx, row, **_: halts.resume(tx, row),
            lambda row: row.halted,
            effect="G8: its lit book reopens by auction.",
        ),
    )

    def save(self, tx: Transaction, row: Instrument) -> None:
        save_instrument(tx, row)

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


@admin.register(Halt)
class HaltPage(ReadOnly):
    list_display = ["instrument", "since", "until", "by", "reason"]
    search_fields = ["instrument__symbol"]


@admin.register(ExchangeRate)
class ExchangeRatePage(Editable):
    list_display = ["currency", figure("in_cad", "in CAD")]
    fixed = ("currency",)

    def after_change(self, tx: Transaction) -> None:
        thresholds_changed(tx)


@admin.register(Quote)
class QuotePage(ReadOnly):
    list_display = [
        "instrument",
        figure("bid"),
        figure("ask"),
        figure("last_good_bid"),
        figure("last_good_ask"),
        "at",
    ]
    search_fields = ["instrument__symbol"]


@admin.register(Feed)
class FeedPage(ReadOnly):
    list_display = ["user", "heard_at"]
