"""A supervisor's page of their firm's users."""

from collections.abc import Callable
from typing import Any, cast

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache

from upstairs.server.second_step import sign_in_again
from venue.access import caller, links, sessions, signin
from venue.access.models import SingleSignOn
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.members.models import Member, User
from venue.members.rules import MEMBER_ROLES
from venue.membership import users
from venue.refusals import Invalid, Refused

# Each button on a user's row: its command, what that does, and what the supervisor is then told.
ROW_ACTIONS: dict[str, tuple[str, Callable[[Transaction, User], object], str]] = {
    "invite": ("user.invite", links.issue, "Here is a new link for {}."),
    "unlock": ("user.unlock", signin.unlock, "{} can try again."),
    "reset-code": ("user.reset_second_factor", signin.forget_second_factor, "{} has no second factor now."),
    "sign-out": ("user.sign_out_everywhere", signin.sign_out_everywhere, "{} is signed out everywhere."),
    "disable": ("user.change", users.disable, "{} is disabled, and their orders and keys have stopped."),
    "enable": ("user.change", users.enable, "{} is enabled."),
}
URGENT = ("sign-out", "disable")  # They only take away, so they never wait for a new sign-in.


class UserTerms(forms.Form):
    name = forms.CharField(max_length=40)
    role = forms.ChoiceField(choices=[(str(role), str(role)) for role in MEMBER_ROLES])
    identity = forms.CharField(max_length=200, required=False)


@never_cache
@login_required
def firm_users(request: HttpRequest) -> HttpResponse:
    supervisor = cast(User, request.user)
    if not (supervisor.supervises and supervisor.member):
        raise PermissionDenied
    page = Page(request, supervisor, supervisor.member)
    if (action := request.POST.get("action")) is None:
        return page.draw()
    if action not in URGENT and not sessions.is_fresh(request):
        return sign_in_again(request)
    try:
        link = page.act(action)
    except Refused as refusal:
        messages.error(request, refusal.detail)
        return page.draw()
    return page.draw(links.public_url(request, link)) if link else redirect("firm-users")


class Page:
    def __init__(self, request: HttpRequest, supervisor: User, member: Member) -> None:
        self.request, self.supervisor, self.member = request, supervisor, member

    def act(self, action: str) -> str | None:
        """Returns the path of a new link, if the action made one."""
        if action == "add":
            return self._add(**self._terms())
        if action == "require":
            return self._require("required" in self.request.POST)
        others = self.member.users.exclude(pk=self.supervisor.pk)  # Nobody resets their own second factor.
        user = get_object_or_404(others, username=self.request.POST.get("name", ""))
        if action == "change":
            return self._change(user, self._terms())
        if action not in ROW_ACTIONS:
            raise Http404
        command, change, said = ROW_ACTIONS[action]
        return self._run(command, lambda tx: change(tx, others.get(pk=user.pk)), said.format(user), id=user)

    def _terms(self) -> dict[str, Any]:
        if not (form := UserTerms(self.request.POST)).is_valid():
            name, faults = next(iter(form.errors.items()))
            raise Invalid("invalid", f"{name.capitalize()}: {faults[0]}")
        return form.cleaned_data

    def _add(self, name: str, role: str, identity: str) -> str | None:
        def add(tx: Transaction) -> str | None:
            user = users.add(tx, self.member, name, role, identity)
            needs_no_password = SingleSignOn.objects.filter(member=self.member, required=True).exists()
            return None if needs_no_password else links.issue(tx, user)

        return self._run("user.add", add, f"Added {self.member}-{name}.", id=f"{self.member}-{name}")

    def _change(self, named: User, terms: dict[str, Any]) -> str | None:
        def change(tx: Transaction) -> None:
            user = User.objects.get(pk=named.pk)
            if (user.role, user.identity) != (terms["role"], terms["identity"]):
                user.role, user.identity = terms["role"], terms["identity"]
                sessions.end_all([users.save_user(tx, user)])

        return self._run("user.change", change, f"Saved {named}.", id=named)

    def _require(self, required: bool) -> str | None:
        def change(tx: Transaction) -> None:
            users.require_second_factor(tx, Member.objects.get(pk=self.member.pk), required=required)

        said = f"A second factor is now {'required' if required else 'optional'}."
        return self._run("member.require_second_factor", change, said, required=required)

    def _run(self, command: str, change: Callable[[Transaction], Any], said: str, **asked: object) -> Any:
        asked["address"] = caller.address_of(self.request)
        result = run(command, self.supervisor, [], change, request=asked)
        messages.success(self.request, said)
        return result

    def draw(self, link: str = "") -> HttpResponse:
        firm = SingleSignOn.objects.filter(member=self.member).exclude(client_id="").first()
        context = {
            "member": self.member,
            "rows": [(user, signin.has_second_factor(user)) for user in self.member.users.all()],
            "roles": MEMBER_ROLES,
            "link": link,
            "firm": firm,
            "firm_url": firm and links.public_url(self.request, reverse("firm-sign-in", args=[firm.uid])),
        }
        return render(self.request, "server/firm_users.html", context)
