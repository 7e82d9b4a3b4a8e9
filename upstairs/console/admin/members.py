from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.admin import Group  # type: ignore[attr-defined]  # Importing it registers it.
from django.contrib.auth.password_validation import validate_password
from django.http import HttpRequest, HttpResponse
from django_otp.plugins.otp_totp.admin import TOTPDevice  # Importing it registers it.

from upstairs.console.bases import Action, Editable, ReadOnly, figure
from upstairs.console.imports import Importable
from venue.access import keys, signin
from venue.core import clock
from venue.core.reference import Reader
from venue.core.transaction import Transaction
from venue.core.wakeups import close_sockets_of
from venue.events.models import Connection
from venue.members.models import ApiKey, Member, Sponsorship, User
from venue.members.rules import MemberKind, Scope
from venue.membership.commands import MemberChanged, save_member, tell_member
from venue.membership.visible import MemberView
from venue.records import choices
from venue.refusals import Invalid
from venue.risk.commands import set_kill_switch
from venue.risk.exposure import in_cad, stored_use
from venue.risk.models import RiskControls

admin.site.unregister(Group)  # Roles take the place of Django's groups.
admin.site.unregister(TOTPDevice)  # Its page would show the secret.


def _flag(verb: str, label: str, field: str, to: bool, effect: str = "") -> Action:
    def change(tx: Transaction, member: Member, **_: object) -> None:
        setattr(member, field, to)
        tell_member(tx, save_member(tx, member), "member.updated", MemberView.of(member))

    def applies(member: Member) -> bool:
        return member.kind == MemberKind.INSTITUTION and getattr(member, field) != to

    return Action(verb, label, f"member.{verb.replace('-', '_')}", change, applies, effect=effect)


def _switch(*, on: bool) -> Callable[..., object]:
    return lambda tx, member, by, reason: set_kill_switch(tx, member, by, on=on)


@admin.register(Member)
class MemberPage(Importable):
    kinds, a_file_needs = (
        MemberKind,
        "It needs a Member, with a row for each User. Give new users passwords afterwards.",
    )
    section = "Members"
    list_display = ["name", "legal_name", "kind", "broker_number", "opted_in", "qualifying", "stopped"]
    list_filter = ["kind", "opted_in"]
    search_fields = ["name", "legal_name"]
    fixed = ("name", "kind")
    readonly_fields = ["qualifying", "qualification_ended", "two_way_ended", "stopped"]
    row_actions = (
        Action(
            "stop",
            "Pull the kill switch",
            "member.kill_switch",
            _switch(on=True),
            lambda member: not member.stopped_by_staff,
            effect="G9: its orders, matches, TIs and IOIs end at once, and nothing new is taken.",
        ),
        Action(
            "release", "Release the kill switch", "member.release", _switch(on=False), lambda row: row.stopped
        ),
        _flag(
            "end-two-way", "End two-way access", "two_way_ended", True, "E10: its live two-way TIs end too."
        ),
        _flag("restore-two-way", "Restore two-way access", "two_way_ended", False),
        _flag(
            "end-qualification", "End qualification", "qualification_ended", True, "E1: whatever its figures."
        ),
        _flag("restore-qualification", "Restore qualification", "qualification_ended", False),
    )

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
    section = "Members"
    form = UserForm
    fields = ["username", "member", "role", "new_password", "is_active"]
    list_display = ["username", "role", "member", "is_active", "last_login"]
    list_filter = ["role", "is_active"]
    search_fields = ["username", "member__name"]
    fixed = ("username", "member")  # A user who moved firm would show one firm's history to the other.
    row_actions = (
        Action(
            "unlock", "Unlock", "user.unlock", signin.unlock, effect="Their failed sign-ins are forgotten."
        ),
        Action(
            "reset-code",
            "Reset the second factor",
            "user.reset_second_factor",
            signin.forget_second_factor,
            signin.has_second_factor,
            effect="Make sure that it is really they who ask. Staff add a new one at their next sign-in.",
        ),
    )

    def save(self, tx: Transaction, row: User) -> None:
        close_sockets_of(tx.save(row).pk)


@admin.register(Sponsorship)
class SponsorshipPage(Editable):
    section = "Members"
    list_display = ["dealer", "client", "carries_orders"]
    deletable = True
    fixed = ("dealer", "client")

    def save(self, tx: Transaction, row: Sponsorship) -> object:
        tx.publish(MemberChanged(row.client))
        return tx.save(row)

    def delete(self, tx: Transaction, row: Sponsorship) -> None:
        tx.publish(MemberChanged(row.client))
        tx.delete(row)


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
    section = "Members"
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
        close_sockets_of(row.user_id)
        return tx.save(row)

    def response_add(
        self, request: HttpRequest, obj: Any, post_url_continue: str | None = None
    ) -> HttpResponse:
        return self.page(request, "new_key.html", title=f"A new key for {obj.user}", secret=obj.secret)


@admin.register(RiskControls)
class RiskControlsPage(ReadOnly):
    section = "Members"
    list_display = ["member", "set_by", figure("order_notional"), figure("daily_notional"), "used_today"]
    list_display += ["price_band_percent", "restricted", "receives_iois"]
    search_fields = ["member__name", "set_by__name"]

    def used_today(self, controls: RiskControls) -> str:
        return f"{sum(in_cad(Reader(), controls, stored_use(controls.member_id, clock.now()))):,.0f}"


@admin.register(Connection)
class ConnectionPage(ReadOnly):
    section = "System"
    list_display = ["user", "node", "seen_at"]
