"""Signing in and out, and changing one's password."""

import time
from typing import Any

from django.conf import settings
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth.views import LoginView, LogoutView, PasswordChangeView
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from upstairs.demo.data import VISITORS
from venue.access import signin
from venue.core.runner import run
from venue.core.wakeups import close_sockets_of
from venue.members.models import User

AWAITING_CODE = "awaiting_code"
CODE_WITHIN_S = 600


class SignIn(LoginView):
    template_name = "server/sign_in.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        visitors = VISITORS if settings.VENUE_MODE == "demo" else {}
        return super().get_context_data(mode=settings.VENUE_MODE, visitors=visitors, **context)

    def form_valid(self, form: Any) -> HttpResponse:
        if signin.needs_a_code(user := form.get_user()):
            return _ask_for_a_code(self.request, user, then=self.get_success_url())
        return super().form_valid(form)


def _ask_for_a_code(request: HttpRequest, user: User, *, then: str) -> HttpResponse:
    """Nobody is signed in until the code is right."""
    if not signin.has_second_factor(user):
        signin.start_enrolment(user)
    request.session.cycle_key()
    request.session[AWAITING_CODE] = [
        user.pk,
        user.get_session_auth_hash(),
        then,
        time.time() + CODE_WITHIN_S,
    ]
    return redirect("sign-in-code")


@never_cache
def code(request: HttpRequest) -> HttpResponse:
    """The second step of signing in. Somebody who is signed in already can add a second factor here."""
    pk, proof, then, until = request.session.get(AWAITING_CODE, [None, "", "", 0])
    user = User.objects.filter(pk=pk, is_active=True).first() if time.time() < until else None
    if user is None or proof != user.get_session_auth_hash():
        if isinstance(request.user, User) and not signin.has_second_factor(request.user):
            return _ask_for_a_code(request, request.user, then="/")
        return redirect("/")
    if request.method == "POST" and signin.accept_code(user, request.POST.get("code", "")[:20]):
        del request.session[AWAITING_CODE]
        login(request, user)
        return redirect(then)
    return render(
        request, "server/code.html", {"enrolment": signin.enrolment(user), "wrong": request.method == "POST"}
    )


class SignOut(LogoutView):
    def post(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        user_id = request.user.pk
        response = super().post(request, *args, **kwargs)
        if user_id:
            close_sockets_of(user_id)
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
        run("user.password", user, [], lambda tx: tx.save(user))
        update_session_auth_hash(self.request, user)  # Their other sessions end.
        close_sockets_of(user.pk)
        return redirect("/")
