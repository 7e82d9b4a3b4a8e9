from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse

from upstairs.console.bases import Action, Editable, ReadOnly, ReasonForm, figure
from upstairs.console.imports import Importable
from venue.core import clock
from venue.core.transaction import Transaction
from venue.instruments.models import ExchangeRate, Halt, Instrument
from venue.instruments.rules import Kind
from venue.listings import halts
from venue.listings.commands import save_instrument, set_delisted, thresholds_changed
from venue.members.models import Member
from venue.quotes import sources
from venue.quotes.models import Feed, Quote
from venue.risk import restrictions


class RestrictionForm(ReasonForm):
    member = forms.ModelChoiceField(Member.objects.all(), required=False, empty_label="everybody")


class InstrumentForm(forms.ModelForm):
    """A released name."""


@admin.register(Instrument)
class InstrumentPage(Importable):
    form = InstrumentForm
    kinds, a_file_needs = Kind, "It needs a Symbol, CUSIP or ISIN. An empty cell leaves a field as it is."
    list_display = ["symbol", "name", "kind", "isin", "currency", figure("tick"), figure("lot")]
    list_display += [figure("previous_close"), figure("adv", "ADV"), "halted"]
    list_filter = ["kind", "currency", "halted", "delisted"]
    search_fields = ["symbol", "name", "cusip", "isin"]
    ordering = ["symbol"]
    fixed = ("symbol", "kind")
    readonly_fields = ["previous_close_day", "previous_close_source", "halted", "delisted", "restricted"]
    row_actions = (
        Action(
            "halt",
            "Halt",
            "instrument.halt",
            halts.halt,
            lambda row: not halts.standing(row, from_feed=False).exists(),
            effect="G8: live proposals, invitations, IOIs and firm-ups end. Orders stay.",
        ),
        Action(
            "resume",
            "Resume",
            "instrument.resume",
            lambda tx, row, **_: halts.resume(tx, row),
            lambda row: halts.standing(row, from_feed=False).exists(),
            effect="G8: its lit book reopens by auction, unless the feed has halted it too (G23).",
        ),
        Action(
            "overrule",
            "End the feed's halt",
            "instrument.overrule_feed",
            lambda tx, row, **_: halts.overrule_feed(tx, row),
            lambda row: halts.standing(row, from_feed=True).exists(),
            effect="G23: the feed says that the listing market is halted. Go on only if it has resumed.",
        ),
        Action(
            "delist",
            "Delist",
            "instrument.delist",
            lambda tx, row, **_: set_delisted(tx, row, delisted=True),
            lambda row: not row.delisted,
            effect="G16: all that is live in it is cancelled, and nothing new is taken. Its history stays.",
        ),
        Action(
            "relist",
            "List again",
            "instrument.relist",
            lambda tx, row, **_: set_delisted(tx, row, delisted=False),
            lambda row: row.delisted,
        ),
        Action(
            "restrict",
            "Restrict",
            "instrument.restrict",
            restrictions.restrict,
            asking=RestrictionForm,
            effect="G9, G14: nothing more becomes firm in it, and what is firm already is cancelled.",
        ),
        Action(
            "lift",
            "Lift a restriction",
            "instrument.lift",
            restrictions.lift,
            lambda row: bool(row.restricted_for),
            RestrictionForm,
        ),
    )

    @admin.display(description="restricted for")
    def restricted(self, row: Instrument) -> str:
        if restrictions.EVERYBODY in row.restricted_for:
            return "everybody"
        return ", ".join(map(str, Member.objects.filter(pk__in=row.restricted_for))) or "nobody"

    def save_model(self, request: HttpRequest, obj: Instrument, form: Any, change: bool) -> None:
        save = partial(save_instrument, changed=form.changed_data)
        self._run(request, "change" if change else "add", obj, save, form)


@admin.register(Halt)
class HaltPage(ReadOnly):
    section = "Market"
    list_display = ["instrument", "since", "until", "by", "source", "reason"]
    search_fields = ["instrument__symbol"]


@admin.register(ExchangeRate)
class ExchangeRatePage(Editable):
    list_display = ["currency", figure("in_cad", "in CAD")]
    fixed = ("currency",)

    def after_change(self, tx: Transaction) -> None:
        thresholds_changed(tx)


@admin.register(Quote)
class QuotePage(ReadOnly):
    section = "Market"
    list_display = [
        "instrument",
        figure("bid"),
        figure("ask"),
        figure("last_good_bid"),
        figure("last_good_ask"),
        "at",
        "source",
        figure("last_sale"),
        figure("official_close"),
    ]
    search_fields = ["instrument__symbol"]

    def get_list_select_related(self, request: HttpRequest) -> list[str]:
        return ["instrument", "feed__user", "named_source__user"]


@admin.register(Feed)
class FeedPage(ReadOnly):
    section = "Market"

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        """Named and unnamed sources together."""
        return self.page(request, "feeds.html", title="Feeds", sources=sources.health_of_all(clock.now()))
