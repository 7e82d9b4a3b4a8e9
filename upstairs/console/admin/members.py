from collections.abc import Callable
from dataclasses import replace
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin
from django.contrib.auth.admin import Group  # type: ignore[attr-defined]  # Importing it registers it.
from django.contrib.auth.password_validation import validate_password
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import reverse
from django_otp.plugins.otp_totp.admin import TOTPDevice  # Importing it registers it.

from upstairs.console.bases import Action, Editable, ReadOnly, figure
from upstairs.console.imports import Importable
from venue.access import keys, links, sessions, signin
from venue.access.models import SingleSignOn
from venue.core import clock
from venue.core.reference import Reader
from venue.core.transaction import Transaction
from venue.core.wakeups import close_sockets_of
from venue.events.models import Connection
from venue.members.models import ApiKey, Member, Sponsorship, User
from venue.members.rules import MemberKind, Scope
from venue.membership.commands import MemberChanged, save_member, tell_member
from venue.membership.users import sign_out_those_without_a_factor
from venue.membership.visible import MemberView
from venue.protections import Protections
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
        "It needs a Member, with a row for each User. Invite new users afterwards.",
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
        sign_out_those_without_a_factor(save_member(tx, row))
        return row


class UserForm(forms.ModelForm[User]):
    new_password = forms.CharField(
        widget=forms.PasswordInput(attrs={"autocomplete": "new-password"}),
        required=False,
        strip=False,
        validators=[validate_password],
        help_text="At least 12 characters. Left empty, it stays as it is. Better, invite them by a link.",
    )

    class Meta:
        model = User
        fields = ["username", "role", "member", "identity", "is_active"]

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        if Protections.current().passwords_by_link:
            del self.fields["new_password"]

    def clean(self) -> Any:
        if self.data.get("new_password") and "new_password" not in self.fields:
            raise forms.ValidationError("Only its user chooses a password here. Invite them by a link.")
        return super().clean()

    def save(self, commit: bool = True) -> User:
        if password := self.cleaned_data.get("new_password"):
            self.instance.set_password(password)
        elif not self.instance.password:
            self.instance.set_unusable_password()
        return super().save(commit)


@admin.register(User)
class UserPage(Editable):
    section = "Members"
    form = UserForm
    fields = ["username", "member", "role", "new_password", "identity", "is_active"]
    list_display = ["username", "role", "member", "is_active", "last_login"]
    list_filter = ["role", "is_active"]
    search_fields = ["username", "member__name"]
    fixed = ("username", "member")  # A user who moved firm would show one firm's history to the other.
    row_actions = (
        Action(
            "invite",
            "Invite, or reset the password",
            "user.invite",
            links.issue,
            lambda user: user.is_active,
            effect="You get a one-time link to send them, at which they choose a password.",
        ),
        Action("sign-out", "Sign out everywhere", "user.sign_out_everywhere", signin.sign_out_everywhere),
        Action(
            "unlock", "Unlock", "user.unlock", signin.unlock, effect="Their failed sign-ins are forgotten."
        ),
        Action(
            "reset-code",
            "Reset the second factor",
            "user.reset_second_factor",
            signin.forget_second_factor,
            signin.has_second_factor,
            effect="Make sure that it is really they who ask. They are signed out everywhere.",
        ),
    )

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        hidden = "new_password" if Protections.current().passwords_by_link else ""
        return [name for name in super().get_fields(request, obj) if name != hidden]

    def confirm(self, request: HttpRequest, pk: int, action: Action) -> HttpResponse:
        """A new link is shown this once."""
        made: list[str] = []
        if action.verb == "invite":
            action = replace(action, run=lambda tx, user, **_: made.append(links.issue(tx, user)))
        response = super().confirm(request, pk, action)
        if not made:
            return response
        title = f"A one-time link for {User.objects.get(pk=pk)}"
        context = self.admin_site.each_context(request) | {
            "title": title,
            "link": links.public_url(request, made[0]),
        }
        return TemplateResponse(request, "server/console_link.html", context)

    def save(self, tx: Transaction, row: User) -> None:
        row.disabled_by_firm = False  # Compliance has the last word.
        close_sockets_of(tx.save(row).pk)
        if not row.is_active:
            links.withdraw(row)
            sessions.end_all([row])


class SingleSignOnForm(forms.ModelForm[SingleSignOn]):
    secret = forms.CharField(
        label="Client secret",
        max_length=500,
        required=False,
        widget=forms.PasswordInput(attrs={"autocomplete": "new-password"}),
        help_text="It is never shown. Left empty, it stays as it is.",
    )

    class Meta:
        model = SingleSignOn
        fields = ["member", "issuer", "client_id", "claim", "required"]

    def save(self, commit: bool = True) -> SingleSignOn:
        self.instance.password = self.cleaned_data["secret"] or self.instance.password
        return super().save(commit)


@admin.register(SingleSignOn)
class SingleSignOnPage(Editable):
    section = "Members"
    form = SingleSignOnForm
    fields = ["member", "issuer", "client_id", "secret", "claim", "required", "sign_in_at", "redirect_uri"]
    readonly_fields = ["sign_in_at", "redirect_uri"]
    list_display = ["member", "issuer", "required"]
    fixed = ("member",)
    deletable = True

    def sign_in_at(self, firm: SingleSignOn) -> str:
        return settings.PUBLIC_URL + reverse("firm-sign-in", args=[firm.uid]) if firm.pk else "Save it first."

    @admin.display(description="redirect URI")
    def redirect_uri(self, firm: SingleSignOn) -> str:
        return settings.PUBLIC_URL + reverse("firm-back", args=[firm.uid]) if firm.pk else "Save it first."

    def save(self, tx: Transaction, row: SingleSignOn) -> object:
        for session in sessions.of_users(row.member.users.all()) if row.required else ():
            if not session.content.get(sessions.SIGNED_IN_BY, "").startswith(signin.BY_SINGLE_SIGN_ON):
                session.end()
        return tx.save(row)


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
        fields = ["user", "label", "scopes", "expires_at", "addresses"]
        widgets = {"expires_at": forms.DateTimeInput({"type": "datetime-local"})}

    def clean_addresses(self) -> list[str]:
        try:
            return keys.read_addresses(self.cleaned_data["addresses"] or [])
        except Invalid as refusal:
            raise forms.ValidationError(refusal.detail) from refusal

    def clean_expires_at(self) -> Any:
        if (at := self.cleaned_data["expires_at"]) and at <= clock.now():
            raise forms.ValidationError("That time has passed.")
        return at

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
    list_display = ["prefix", "user", "label", "scopes", "expires_at", "last_used", "revoked"]
    list_select_related = ["user", "use"]
    list_filter = ["revoked"]
    search_fields = ["prefix", "user__username", "label"]
    fixed = ("user", "scopes", "expires_at", "addresses")

    @admin.display(ordering="use__at")
    def last_used(self, key: ApiKey) -> Any:
        return key.use.at if hasattr(key, "use") else None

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
