from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.admin import Group  # type: ignore[attr-defined]  # Importing it registers it.
from django.contrib.auth.password_validation import validate_password
from django.http import HttpRequest, HttpResponse

from venue.console.bases import Editable, ReadOnly
from venue.core.transaction import Transaction
from venue.events.models import Connection
from venue.members import keys
from venue.members.commands import save_member
from venue.members.models import ApiKey, Member, Sponsorship, User
from venue.members.rules import Scope
from venue.records import choices
from venue.refusals import Invalid

admin.site.unregister(Group)  # Roles take the place of Django's groups.


@admin.register(Member)
class MemberPage(Editable):
    list_display = ["name", "legal_name", "kind", "broker_number", "opted_in"]
    list_filter = ["kind", "opted_in"]
    search_fields = ["name", "legal_name"]
    fixed = ("name", "kind")

    def save(self, tx: Transaction, row: Member) -> object:
        return save_member(tx, row)


class UserForm(forms.ModelForm[User]):
    new_password = forms.CharField(
        widget=forms.PasswordInput(attrs={"autocomplete": "new-password"}),
        required=False,
        strip=False,
        validators=[validate_password],
        help_text="At least 12 characters. Left empty, it stays as it is; a new user then only has API keys.",
    )

    class Meta:
        model = User
        fields = ["username", "role", "member", "is_active"]

    def save(self, commit: bool = True) -> User:
        if password := self.cleaned_data["new_password"]:
            self.instance.set_password(password)
        elif not self.instance.password:
            self.instance.set_unusable_password()
        return super().save(commit)


@admin.register(User)
class UserPage(Editable):
    form = UserForm
    fields = ["username", "member", "role", "new_password", "is_active"]
    list_display = ["username", "role", "member", "is_active", "last_login"]
    list_filter = ["role", "is_active"]
    search_fields = ["username", "member__name"]
    fixed = ("username", "member")  # A user who moved firm would show one firm's history to the other.


@admin.register(Sponsorship)
class SponsorshipPage(Editable):
    list_display = ["dealer", "client", "carries_orders"]
    deletable = True


class KeyForm(forms.ModelForm[ApiKey]):
    scopes = forms.MultipleChoiceField(
        choices=choices(Scope),
        widget=forms.CheckboxSelectMultiple,
        required=False,
        help_text="With none ticked, the key has all of its user's scopes.",
    )

    class Meta:
        model = ApiKey
        fields = ["user", "label", "scopes"]

    def clean_scopes(self) -> list[str]:
        scopes, user = self.cleaned_data["scopes"], self.cleaned_data.get("user")
        try:
            if user:
                keys.check_scopes(user, scopes)
        except Invalid as refusal:
            raise forms.ValidationError(refusal.detail) from refusal
        return scopes


@admin.register(ApiKey)
class KeyPage(Editable):
    list_display = ["prefix", "user", "label", "scopes", "revoked"]
    list_filter = ["revoked"]
    search_fields = ["prefix", "user__username", "label"]
    fixed = ("user", "scopes")

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **options: Any) -> Any:
        return super().get_form(request, obj, change, **options) if obj else KeyForm

    def has_change_permission(self, request: HttpRequest, obj: ApiKey | None = None) -> bool:
        return not (obj and obj.revoked)  # Revoking is final.

    def save(self, tx: Transaction, row: Any) -> object:
        if row.pk is None:
            row.secret = keys.issue(tx, row)
        return tx.save(row)

    def response_add(
        self, request: HttpRequest, obj: Any, post_url_continue: str | None = None
    ) -> HttpResponse:
        return self.page(request, "new_key.html", title=f"A new key for {obj.user}", secret=obj.secret)


@admin.register(Connection)
class ConnectionPage(ReadOnly):
    list_display = ["user", "node", "seen_at"]
