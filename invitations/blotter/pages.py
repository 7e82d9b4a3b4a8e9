from collections.abc import Callable
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.cache import add_never_cache_headers
from django.views.decorators.http import require_safe

from invitations.blotter.panels import Panels
from invitations.bonds import rules
from invitations.bonds.models import BondList, TargetedInvitation
from invitations.bonds.visible import BondListView, TargetedInvitationView, preferences_of
from trading.indications.commands import minimum_match_size
from trading.indications.models import Indication
from trading.indications.visible import IndicationView
from venue.core import clock, storage
from venue.core.transaction import Reader
from venue.demo.scenes import PAST_INTEREST
from venue.events.visible import last_seq
from venue.instruments.rules import Kind
from venue.instruments.visible import InstrumentView
from venue.members.models import User


def page(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    """For a signed-in user. A panel whose session has ended sends the whole window to sign in."""

    @require_safe
    @wraps(view)
    def signed_in(request: HttpRequest, **parts: str) -> HttpResponse:
        if isinstance(request.user, User):
            response = view(request, request.user, **parts)
        elif "HX-Request" in request.headers:
            response = HttpResponse(headers={"HX-Redirect": "/sign-in/"})
        else:
            response = redirect_to_login("/")
        add_never_cache_headers(response)
        return response

    return signed_in


@page
def blotter(request: HttpRequest, user: User) -> HttpResponse:
    if user.is_staff:
        return redirect("admin:index")
    after = last_seq(user)  # Read first: an event that comes while the page is drawn must not be missed.
    now, running = storage.read_clock()
    panels = Panels(user, now)
    names = (
        ("status", "indications", "rail", "fills", "tape")
        if user.at_institution
        else ("status", "prices", "tape")
    )
    context = {"after": after, "now": now.isoformat(), "running": running, "mode": settings.VENUE_MODE}
    context["has_scenes"] = settings.VENUE_MODE == "demo" and user.username in PAST_INTEREST
    return render(
        request, "blotter/blotter.html", {**context, **{name: getattr(panels, name)() for name in names}}
    )


@page
def panel(request: HttpRequest, user: User, name: str) -> HttpResponse:
    if name not in Panels.NAMES:
        raise Http404
    panels = Panels(user, clock.now(), request.GET.get("search", "").replace("\x00", "").strip()[:100])
    response = render(request, f"blotter/panels/{name}.html", {name: getattr(panels, name)()})
    now, running = storage.read_clock()  # Countdowns are drawn from the venue's clock, not the browser's.
    response["Venue-Clock"] = f"{now.isoformat()} {'running' if running else 'stopped'}"
    return response


def _about(user: User, uid: str) -> tuple[Indication, dict[str, Any]]:
    indication = get_object_or_404(Indication, trader=user, uid=uid)
    view, instrument = IndicationView.of(indication), InstrumentView.of(indication.instrument)
    return indication, {
        "indication": view,
        "instrument": instrument,
        "subject": {**view, "instrument": instrument},
    }


def _parameters(user: User) -> dict[str, Any]:
    return {"parameters": preferences_of(user), "look_backs": rules.LOOK_BACKS}


@page
def edit_indication(request: HttpRequest, user: User, uid: str) -> HttpResponse:
    indication, context = _about(user, uid)
    context["minimum"] = minimum_match_size(Reader(), indication.instrument)
    return render(request, "blotter/dialogs/indication.html", context)


@page
def invite(request: HttpRequest, user: User, uid: str) -> HttpResponse:
    indication, context = _about(user, uid)
    context |= _parameters(user)
    if ti := TargetedInvitation.objects.filter(indication=indication, status="active").first():
        context["ti"] = context["parameters"] = TargetedInvitationView.of(ti)
    return render(request, "blotter/dialogs/invite.html", context)


@page
def groups(request: HttpRequest, user: User) -> HttpResponse:
    bonds = (
        Indication.objects.live()
        .filter(trader=user, instrument__kind=Kind.BOND)
        .exclude(instrument__issuer="")
    )
    context = {
        "issuers": bonds.order_by("instrument__issuer")
        .values_list("instrument__issuer", flat=True)
        .distinct(),
        "lists": BondListView.all(BondList.objects.filter(trader=user).order_by("name")),
    }
    return render(request, "blotter/dialogs/groups.html", context | _parameters(user))


@page
def upload(request: HttpRequest, user: User) -> HttpResponse:
    return render(request, "blotter/dialogs/upload.html")


@page
def preferences(request: HttpRequest, user: User) -> HttpResponse:
    return render(request, "blotter/dialogs/preferences.html", _parameters(user))
