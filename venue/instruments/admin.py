from django.contrib import admin

from venue.console.bases import Action, Editable, ReadOnly, figure
from venue.console.imports import ImportsInstruments
from venue.core.transaction import Transaction
from venue.instruments import halts
from venue.instruments.commands import save_instrument, thresholds_changed
from venue.instruments.models import ExchangeRate, Halt, Instrument
from venue.quotes.models import Feed, Quote


@admin.register(Instrument)
class InstrumentPage(ImportsInstruments):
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
