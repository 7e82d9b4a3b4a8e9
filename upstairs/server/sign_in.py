"""Signing in and out, and choosing a password."""

from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.forms import SetPasswordForm
from django.contrib.auth.views import LoginView, LogoutView, PasswordChangeView
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache

from upstairs.demo.data import VISITORS
from upstairs.server.second_step import CODE_WITHIN_S, carry_on, code
from venue.access import caller, links, lock_out, signin
from venue.access.models import SingleSignOn
from venue.access.sessions import AWAITING_CODE
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.core.wakeups import close_sockets_of
from venue.members.models import User
from venue.refusals import Missing

__all__ = ["AWAITING_CODE", "CODE_WITHIN_S", "ChangePassword", "SignIn", "SignOut", "code"]

FIRM_COOKIE = f"{settings.SESSION_COOKIE_NAME}-firm"
AFTER_THE_PROVIDER = "after_the_provider"


class SignIn(LoginView):
    template_name = "server/sign_in.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        visitors = VISITORS if settings.VENUE_MODE == "demo" else {}
        if (last_used := self.request.COOKIES.get(FIRM_COOKIE, "")).isalnum():
            context.setdefault("firm", SingleSignOn.objects.filter(uid=last_used).first())
        return super().get_context_data(mode=settings.VENUE_MODE, visitors=visitors, **context)

    def form_valid(self, form: Any) -> HttpResponse:
        user = form.get_user()
        if firm := SingleSignOn.objects.filter(member=user.member_id or 0, required=True).first():
            signin.record_failure(self.request, user, "Their firm requires single sign-on.")
            return self.render_to_response(self.get_context_data(form=form, firm=firm, no_passwords=True))
        return carry_on(self.request, user, by="password", then=self.get_success_url())

    def form_invalid(self, form: Any) -> HttpResponse:
        """An attempt that is locked out is not counted, and so cannot fill the journal."""
        if getattr(self.request, "axes_failures_since_start", None):
            user = User.objects.filter(username=form.cleaned_data["username"]).first()
            signin.record_failure(self.request, user, "The name or the password was wrong.")
        return super().form_invalid(form)


class SignOut(LogoutView):
    def post(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        user = User.objects.filter(pk=request.user.pk or 0).first()
        response = super().post(request, *args, **kwargs)
        if user:
            close_sockets_of(user.pk)
            signin.record(request, "user.sign_out", user)
        return response


class ChangePassword(PasswordChangeView):
    template_name = "server/password.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        user: Any = self.request.user
        return super().get_context_data(has_second_factor=signin.has_second_factor(user), **context)

    def get_form_kwargs(self) -> dict[str, Any]:
        return {**super().get_form_kwargs(), "user": User.objects.get(pk=self.request.user.pk or 0)}

    def form_valid(self, form: Any) -> HttpResponse:
        user = form.save(commit=False)

        def change(tx: Transaction) -> None:
            current = User.objects.get(pk=user.pk)  # They may have been disabled since the form was read.
            current.password = user.password
            tx.save(current)

        run(
            "user.password",
            user,
            [],
            change,
            request={"id": user, "address": caller.address_of(self.request)},
        )
        update_session_auth_hash(self.request, user)  # Their other sessions end.
        close_sockets_of(user.pk)
        return redirect("/")


@never_cache
def welcome(request: HttpRequest, token: str) -> HttpResponse:
    """Opening the link spends nothing, since mail scanners open links too."""
    if (user := links.user_of(token)) is None:
        return _turned_away(request, "That link has been used, or has expired. Ask for a new one.", 404)
    form = SetPasswordForm(user, request.POST or None)
    if not form.is_valid():
        return render(request, "server/welcome.html", {"form": form, "name": user.username})
    hashed, asked = form.save(commit=False).password, {"id": user, "address": caller.address_of(request)}
    try:
        run("user.password_by_link", user, [], lambda tx: links.use(tx, token, hashed), request=asked)
    except Missing:
        return redirect(request.path)
    messages.success(request, f"Your password is set. Sign in as {user}.")
    return redirect("sign-in")


def _turned_away(request: HttpRequest, why: str, status: int) -> HttpResponse:
    return render(request, "server/turned_away.html", {"why": why}, status=status)


def _firm(uid: str) -> SingleSignOn:
    return get_object_or_404(SingleSignOn.objects.exclude(client_id=""), uid=uid)


@never_cache
def to_provider(request: HttpRequest, uid: str) -> HttpResponse:
    """Each firm's address is random, so that nobody learns from it who is a member."""
    from venue.access import openid  # Its library would slow the start of every process.

    firm, then = _firm(uid), request.GET.get("next", "")
    request.session[AFTER_THE_PROVIDER] = then if url_has_allowed_host_and_scheme(then, None) else "/"
    if not request.user.is_authenticated:
        request.session.set_expiry(2 * CODE_WITHIN_S)
    try:
        return openid.send_to_provider(
            request, firm, links.public_url(request, reverse("firm-back", args=[uid]))
        )
    except openid.NotSignedIn as refusal:
        return _turned_away(request, str(refusal), 502)


@never_cache
def from_provider(request: HttpRequest, uid: str) -> HttpResponse:
    from venue.access import openid

    firm = _firm(uid)
    if (then := request.session.pop(AFTER_THE_PROVIDER, None)) is None:
        return _turned_away(request, "That sign-in was not started in this browser. Start again.", 403)
    try:
        user = openid.user_vouched_for(request, firm)
    except openid.NotSignedIn as refusal:
        signin.record_failure(request, None, f"{firm}: {refusal}")
        return _turned_away(request, str(refusal), 403)
    response = carry_on(
        request, user, by=signin.BY_SINGLE_SIGN_ON, then=then if then.startswith("/") else "/"
    )
    secure = settings.SESSION_COOKIE_SECURE
    response.set_cookie(FIRM_COOKIE, uid, lock_out.KNOWN_FOR_S, secure=secure, httponly=True, samesite="Lax")
    return response
