from typing import Any, cast

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.timezone import localdate

from upstairs.console.bases import Action
from upstairs.console.imports import Importable
from venue.core import clock
from venue.core.transaction import Transaction
from venue.corporate_actions import commands, rules
from venue.corporate_actions.requests import CorporateActionRequest
from venue.listings.actions import ActionStatus, CorporateAction
from venue.refusals import Refused

FIELDS = ["kind", "ex_date", *rules.ALL_TERMS]


class CorporateActionForm(forms.ModelForm[CorporateAction]):
    def clean(self) -> None:
        super().clean()
        if self.errors:
            return
        try:
            given = cast(CorporateActionRequest, self.cleaned_data)
            if commands.checked(self.cleaned_data["instrument"], given, localdate(clock.now())).pk:
                self.add_error(None, "This corporate action is on record already.")
        except Refused as refusal:
            self.add_error(refusal.field if refusal.field in self.fields else None, refusal.detail)


@admin.register(CorporateAction)
class CorporateActionPage(Importable):
    kinds = rules.ActionKind
    a_file_needs = (
        "It needs a Symbol, a Kind and an Ex-date; and New shares and Old shares, an Amount, or a New symbol."
    )
    form = CorporateActionForm
    fields = ["instrument", *FIELDS]
    autocomplete_fields = ["instrument"]
    list_display = ["ex_date", "instrument", "what", "status"]
    list_filter = ["status", "kind"]
    search_fields = ["instrument__symbol"]
    ordering = ["-ex_date"]
    row_actions = (
        Action(
            "withdraw",
            "Withdraw",
            "corporate_action.withdraw",
            lambda tx, row, **_: commands.withdraw(tx, row),
            lambda row: row.status == ActionStatus.PENDING,
            effect="G16: it will not take effect.",
        ),
    )

    def what(self, row: CorporateAction) -> str:
        return row.in_words

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def save(self, tx: Transaction, row: CorporateAction) -> None:
        request = cast(CorporateActionRequest, {name: getattr(row, name) for name in FIELDS})
        row.pk = commands.announce(tx, tx.locked(row.instrument), request).pk
