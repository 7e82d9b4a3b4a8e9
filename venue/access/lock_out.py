"""Wrong passwords are counted so that a stranger who guesses at a name cannot lock its owner out.

A browser that has signed in as a user is known by a cookie, and has a count of its own. Other browsers are
counted by their address, and also all together, so that many addresses buy no more than a few guesses.
"""

import secrets
from ipaddress import IPv6Network
from typing import Any

from axes.models import AccessAttempt
from django.conf import settings
from django.db.models import Sum
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from venue.access import caller
from venue.access.digests import digest_of
from venue.members.models import User

MOST_FROM_STRANGERS = 50
KNOWN_FOR_S = 365 * 86_400


def _cookie(name: str) -> str:
    return f"{settings.SESSION_COOKIE_NAME}-known-{digest_of(name)[:8]}"


def remember_browser(response: HttpResponse, user: User) -> None:
    options: Any = {"secure": settings.SESSION_COOKIE_SECURE, "httponly": True, "samesite": "Lax"}
    response.set_signed_cookie(
        _cookie(user.username),
        secrets.token_hex(8),
        user.username,
        max_age=KNOWN_FOR_S,
        path="/sign-in/",
        **options,
    )


def _known_browser(request: HttpRequest, name: str) -> str | None:
    return request.get_signed_cookie(_cookie(name), None, salt=name, max_age=KNOWN_FOR_S)


def _guessed_at(name: str) -> str:
    """Guesses at an old password say nothing about a new one, so a new password starts new counts."""
    password = User.objects.filter(username=name).values_list("password", flat=True).first()
    return f"{name[:40]} {digest_of(password or '')[:8]}"


def count_name(request: HttpRequest, credentials: dict[str, Any] | None) -> str:
    """django-axes counts by what it takes for the user's name."""
    name = str((credentials or request.POST).get("username") or "")
    if browser := _known_browser(request, name):
        return f"{_guessed_at(name)} browser {browser}"
    address: Any = caller.parse_address(caller.address_of(request))
    if address and address.version == 6:  # One household has a whole /64.
        address = IPv6Network((int(address), 64), strict=False)
    return f"{_guessed_at(name)} from {address}"


def is_closed_to_strangers(request: HttpRequest, name: str) -> bool:
    if _known_browser(request, name):
        return False
    lately = AccessAttempt.objects.filter(attempt_time__gt=timezone.now() - settings.AXES_COOLOFF_TIME)
    theirs = lately.filter(username__startswith=f"{_guessed_at(name)} from ")
    return (theirs.aggregate(all=Sum("failures_since_start"))["all"] or 0) >= MOST_FROM_STRANGERS


def lift(user: User) -> None:
    AccessAttempt.objects.filter(username__startswith=f"{user.username} ").delete()
