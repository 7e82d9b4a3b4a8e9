"""What follows a right password, or the word of a firm's provider: a second factor, and then the session."""

import secrets
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from venue.access import caller, links, lock_out, recovery_codes, sessions, signin
from venue.access.sessions import AWAITING_CODE
from venue.core.runner import run
from venue.members.models import User

if TYPE_CHECKING:
    from venue.access.passkeys import Challenge

CODE_WITHIN_S = 600
NONCE, NEW_CODES = "passkey_nonce", "new_recovery_codes"


class Waiting(NamedTuple):
    user_id: int = 0
    proof: str = ""
    then: str = ""
    until: float = 0
    by: str = "password"  # Empty for somebody who is signed in, and is adding a factor.


def carry_on(request: HttpRequest, user: User, *, by: str, then: str) -> HttpResponse:
    if signin.needs_a_code(user):
        return ask_for_a_factor(request, user, by=by, then=then)
    return _sign_in(request, user, by=by, then=then)


def _sign_in(request: HttpRequest, user: User, *, by: str, then: str) -> HttpResponse:
    signin.record(request, "user.sign_in", user, by=by)
    sessions.SessionStore.clear_expired()
    login(request, user)
    request.session.set_expiry(None)
    request.session[sessions.SIGNED_IN_BY] = by
    lock_out.remember_browser(response := redirect(then), user)
    return response


def sign_in_again(request: HttpRequest) -> HttpResponse:
    """A session may have been left open, or stolen."""
    messages.info(request, "To change how anybody signs in, first sign in again.")
    return redirect_to_login(request.path)


def ask_for_a_factor(request: HttpRequest, user: User, *, by: str, then: str) -> HttpResponse:
    """Nobody is signed in until it is right."""
    if request.user != user:  # Their own session keeps its key, or their open blotter would be signed out.
        request.session.flush()
    if not (by and signin.has_second_factor(user)):
        signin.start_enrolment(user)
    request.session[NEW_CODES] = recovery_codes.draw()
    waiting = Waiting(user.pk, user.get_session_auth_hash(), then, time.time() + CODE_WITHIN_S, by)
    request.session[AWAITING_CODE] = list(waiting)
    return redirect("sign-in-code")


@never_cache
def code(request: HttpRequest) -> HttpResponse:
    """The second step of signing in. Somebody who is signed in already can add a second factor here."""
    waiting = Waiting(*request.session.get(AWAITING_CODE, []))
    user = (
        User.objects.filter(pk=waiting.user_id, is_active=True).first()
        if time.time() < waiting.until
        else None
    )
    if user is None or waiting.proof != user.get_session_auth_hash():
        if isinstance(request.user, User) and not signin.has_second_factor(request.user):
            if not sessions.is_fresh(request):
                return sign_in_again(request)
            return ask_for_a_factor(request, request.user, by="", then="/")
        return redirect("/")
    step = Step(request, user, is_signed_in=not waiting.by)
    if request.method != "POST":
        return step.page()
    if (factor := step.add_factor() if step.is_adding else step.check_factor()) is None:
        signin.record_failure(request, user, "The second factor was wrong.")
        return step.page()
    for name in (AWAITING_CODE, NEW_CODES):
        request.session.pop(name, None)
    if waiting.by:
        return _sign_in(request, user, by=f"{waiting.by} and {factor}", then=waiting.then)
    return redirect(waiting.then)


class Step:
    def __init__(self, request: HttpRequest, user: User, *, is_signed_in: bool) -> None:
        self.request, self.user = request, user
        is_first = not signin.has_second_factor(user)
        self.is_adding = is_first or is_signed_in
        self.new_codes: list[str] = request.session.get(NEW_CODES, []) if is_first else []
        self.given_code, self.given_passkey = request.POST.get("code", "")[:40], request.POST.get("passkey")

    def _challenge(self, nonce: str) -> "Challenge":
        from venue.access.passkeys import Challenge  # Its library would slow the start of every process.

        origin = links.public_url(self.request, "/").rstrip("/")
        return Challenge(self.user, origin, bytes.fromhex(nonce))

    def _last_challenge(self) -> "Challenge":
        """It can be answered only once."""
        return self._challenge(self.request.session.pop(NONCE, None) or secrets.token_hex(32))

    def check_factor(self) -> str | None:
        """Returns the kind of factor, if it is right."""
        if self.given_passkey:
            return "passkey" if self._last_challenge().is_signed(self.given_passkey) else None
        if recovery_codes.spend(self.user, self.given_code):
            return "recovery code"
        return "app" if signin.accept_code(self.user, self.given_code) else None

    def add_factor(self) -> str | None:
        if self.given_passkey:
            passkey = self._last_challenge().created(self.given_passkey)
            return self._keep("passkey", passkey.save) if passkey else None
        app = signin.app_being_added(self.user, self.given_code)
        return self._keep("app", app.save) if app else None

    def _keep(self, kind: str, save: Callable[[], object]) -> str:
        def keep(tx: object) -> None:
            save()
            if self.new_codes:
                recovery_codes.replace(self.user, self.new_codes)

        asked = {"id": self.user, "kind": kind, "address": caller.address_of(self.request)}
        run("user.second_factor", self.user, [], keep, request=asked)
        return kind

    def page(self) -> HttpResponse:
        self.request.session[NONCE] = nonce = secrets.token_hex(32)
        challenge = self._challenge(nonce)
        context: dict[str, Any] = {"adding": self.is_adding, "new_codes": self.new_codes}
        if self.request.method == "POST":
            context["wrong"] = "passkey" if self.given_passkey else "code"
        if self.is_adding:
            context["enrolment"] = signin.enrolment(self.user)
            if caller.parse_address(challenge.host) is None:  # Browsers make no passkey for a bare address.
                context["passkey_options"] = challenge.to_create()
        elif self.user.passkeys.exists():
            context["passkey_options"] = challenge.to_sign()
        return render(self.request, "server/code.html", context)
