"""R2, R7: what members' orders carry by default, and the venue's own thresholds."""

from typing import Any

from django import forms
from django.contrib import admin

from upstairs.console.bases import Editable, figure
from upstairs.console.sentences import markers_in_words
from venue.markers import rules
from venue.markers.models import MarkerDefaults
from venue.records import choices
from venue.risk.models import Threshold

DEFAULTED = [name for name in rules.NAMES if name != "short"]


@admin.register(Threshold)
class ThresholdPage(Editable):
    section = "Settings"
    list_display = [
        "subject",
        figure("order_notional", "largest order, CAD"),
        figure("price_band_percent", "band, %"),
    ]
    autocomplete_fields = ["listing"]
    fixed = ("kind", "listing")
    deletable = True


class LeiField(forms.CharField):
    def clean(self, value: Any) -> str:
        text = super().clean(value)
        if text and not rules.checked_lei(text):
            raise forms.ValidationError("This is not an LEI: its length or check digits are wrong.")
        return (text and rules.checked_lei(text)) or ""


class DefaultsForm(forms.ModelForm[MarkerDefaults]):
    account = forms.CharField(max_length=40, required=False)
    account_type = forms.ChoiceField(choices=[("", "none"), *choices(rules.AccountType)], required=False)
    trader_id = forms.CharField(max_length=40, required=False)
    lei = LeiField(label="Client's LEI", required=False)
    broker_lei = LeiField(label="Broker's LEI", required=False)
    short_marking_exempt = forms.BooleanField(label="Short-marking exempt", required=False)
    insider = forms.BooleanField(required=False)
    significant_shareholder = forms.BooleanField(required=False)

    class Meta:
        model = MarkerDefaults
        fields = ["member", "user"]
        help_texts = {"user": "Left empty, these are the whole member's."}

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.initial |= self.instance.markers

    def clean(self) -> None:
        member, user = self.cleaned_data.get("member"), self.cleaned_data.get("user")
        if member and user and user.member_id != member.pk:
            self.add_error("user", f"{user} is not at {member}.")
        elif member and "user" in self.cleaned_data and MarkerDefaults.of(member, user).pk:
            self.add_error("user" if user else "member", "There are defaults for them already. Change those.")
        changes = {name: self.cleaned_data.get(name) for name in DEFAULTED}
        self.instance.markers = rules.merged(self.instance.markers, changes)


@admin.register(MarkerDefaults)
class MarkerDefaultsPage(Editable):
    section = "Members"
    form = DefaultsForm
    list_display = ["member", "user", "defaults"]
    search_fields = ["member__name", "user__username"]
    fixed = ("member", "user")
    deletable = True

    def defaults(self, row: MarkerDefaults) -> str:
        return markers_in_words(row.markers) or "none"
