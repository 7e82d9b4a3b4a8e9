"""Signing in, and changing one's password."""

from typing import Any

from django.conf import settings
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.views import LoginView, PasswordChangeView
from django.http import HttpResponse
from django.shortcuts import redirect

from venue.core.runner import run
from venue.demo.scenes import VISITORS


class SignIn(LoginView):
    template_name = "sign_in.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        visitors = VISITORS if settings.VENUE_MODE == "demo" else {}
        return super().get_context_data(mode=settings.VENUE_MODE, visitors=visitors, **context)


class ChangePassword(PasswordChangeView):
    template_name = "password.html"

    def form_valid(self, form: Any) -> HttpResponse:
        user = form.save(commit=False)
        run("user.password", user, [], lambda tx: tx.save(user))
        update_session_auth_hash(self.request, user)  # Their other sessions end.
        return redirect("/")
