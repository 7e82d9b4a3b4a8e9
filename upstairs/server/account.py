"""A user's own page: their second factors and their sessions."""

from collections.abc import Callable
from typing import cast

from django.contrib import messages
from django.contrib.auth import logout
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from upstairs.server.second_step import ask_for_a_factor, sign_in_again
from venue.access import caller, recovery_codes, sessions, signin
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.members.models import User
from venue.refusals import Refused


@never_cache
@login_required
def account(request: HttpRequest) -> HttpResponse:
    user, action, named = (
        cast(User, request.user),
        request.POST.get("action"),
        request.POST.get("id", "")[:20],
    )

    def do(command: str, change: Callable[[Transaction], object]) -> None:
        run(command, user, [], change, request={"id": user, "address": caller.address_of(request)})

    match action:
        case None:
            return _page(request, user)
        case "end-session":
            if session := next((each for each in sessions.signed_in(user) if each.id == named), None):
                do("user.end_session", lambda tx: session.end())
        case "sign-out-everywhere":
            do("user.sign_out_everywhere", lambda tx: signin.sign_out_everywhere(tx, user))
            logout(request)
            return redirect("sign-in")
        case _ if not sessions.is_fresh(request):
            return sign_in_again(request)
        case "add-factor":
            return ask_for_a_factor(request, user, by="", then=request.path)
        case "remove-factor":
            try:
                do("user.remove_second_factor", lambda tx: signin.remove_factor(tx, user, named))
            except Refused as refusal:
                messages.error(request, refusal.detail)
        case "new-codes" if signin.has_second_factor(user):
            codes = recovery_codes.draw()
            do("user.recovery_codes", lambda tx: recovery_codes.replace(user, codes))
            return _page(request, user, codes)
    return redirect("account")


def _page(request: HttpRequest, user: User, new_codes: list[str] | None = None) -> HttpResponse:
    context = {
        "has_app": signin.has_app(user),
        "passkeys": user.passkeys.order_by("pk"),
        "codes_left": user.recovery_codes.count(),
        "new_codes": new_codes,
        "sessions": sessions.signed_in(user),
    }
    return render(request, "server/account.html", context)
