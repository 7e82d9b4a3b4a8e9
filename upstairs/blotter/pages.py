"""The blotter is one page. Each address opens it at another view, and the socket fills it."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.utils.cache import add_never_cache_headers
from django.utils.timezone import localdate
from django.views.decorators.http import require_safe

from invitations.equities.rules import LOOK_BACKS
from invitations.equities.visible import own_member
from invitations.iois import onboarding
from invitations.iois.rules import Liquidity
from trading.mid.commands import customers
from upstairs.blotter.panels import Panels
from upstairs.demo import pages as demo
from venue.core import clock
from venue.core.reference import Reader
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.markers.rules import AccountType
from venue.members.models import User
from venue.members.rules import Role
from venue.risk import clearing

MOST_SUGGESTIONS = 20


def page(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    """For a signed-in user."""

    @require_safe
    @wraps(view)
    def signed_in(request: HttpRequest, **parts: str) -> HttpResponse:
        is_user = isinstance(request.user, User)
        response = view(request, request.user, **parts) if is_user else redirect_to_login("/")
        add_never_cache_headers(response)
        return response

    return signed_in


def _screen(request: HttpRequest, user: User, view: str, template: str = "screen") -> HttpResponse:
    if user.is_staff:
        return redirect("admin:index")
    now, is_dealer = clock.now(), user.member is not None and not user.at_institution
    context: dict[str, Any] = {
        "view": view,
        "mode": settings.VENUE_MODE,
        "demo": settings.VENUE_MODE == "demo" and view != "alerts" and demo.panel(request),
        "has_rail": user.at_institution or user.role == Role.DESK,
        "is_dealer": is_dealer,
        "most_suggestions": MOST_SUGGESTIONS,
        "today": localdate(now),
        "account_types": list(AccountType),
        "brokers": user.at_institution and clearing.sponsors_of(Reader(), user),
        "classes": list(Liquidity),
        "look_backs": LOOK_BACKS,
        "clients": is_dealer and onboarding.clients_of(user.member_id),
        "customers": user.role == Role.DESK and customers(),
        "standing": user.supervises and user.member and own_member(user.member, now),
        "treasury": Instrument.objects.filter(kind=Kind.TREASURY, delisted=False).order_by("symbol").first(),
    }
    return render(request, f"blotter/{template}.html", context)


@page
def blotter(request: HttpRequest, user: User) -> HttpResponse:
    return _screen(request, user, "home")


@page
def book(request: HttpRequest, user: User) -> HttpResponse:
    return _screen(request, user, "book")


@page
def mid(request: HttpRequest, user: User) -> HttpResponse:
    return _screen(request, user, "mid")


@page
def cross(request: HttpRequest, user: User) -> HttpResponse:
    return _screen(request, user, "cross")


@page
def iois(request: HttpRequest, user: User) -> HttpResponse:
    if user.at_institution or user.member is None:
        return redirect("blotter")
    return _screen(request, user, "iois")


@page
def day(request: HttpRequest, user: User) -> HttpResponse:
    return _screen(request, user, "day")


@page
def firm(request: HttpRequest, user: User) -> HttpResponse:
    return _screen(request, user, "firm")


@page
def alerts(request: HttpRequest, user: User) -> HttpResponse:
    """The rail, in a window of its own."""
    return _screen(request, user, "alerts", template="alerts")


@page
def panel(request: HttpRequest, user: User, name: str) -> HttpResponse:
    """One table's rows, as a new screen would be sent them."""
    if name not in ("status", "indications", "prices", "rail", "fills", "tape"):
        raise Http404
    return JsonResponse(getattr(Panels(user, clock.now()), name)())
