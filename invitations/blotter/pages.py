from collections.abc import Callable, Iterable
from datetime import datetime
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.cache import add_never_cache_headers
from django.views.decorators.http import require_safe

from invitations.blotter import notation
from invitations.blotter.book_panels import BookPanels
from invitations.blotter.cross_panels import cross_panel
from invitations.blotter.panels import Panels
from invitations.bonds import rules
from invitations.bonds.models import BondList
from invitations.bonds.visible import BondListView, preferences_of
from invitations.targeted.models import TargetedInvitation
from invitations.targeted.visible import TargetedInvitationView
from trading.book.commands import broker_for
from trading.book.models import Order
from trading.book.visible import OrderView
from trading.indications.commands import minimum_match_size
from trading.indications.models import Indication
from trading.indications.visible import IndicationView
from venue.core import clock, storage
from venue.core.transaction import Reader
from venue.demo.scenes import PAST_INTEREST
from venue.events.visible import last_seq
from venue.instruments.models import Instrument, by_identifier
from venue.instruments.rules import Kind
from venue.instruments.visible import InstrumentView
from venue.members.models import User
from venue.refusals import Refused

MOST_SUGGESTIONS = 1_000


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


def _screen(
    request: HttpRequest,
    user: User,
    screen: str,
    names: Iterable[str],
    instrument: Instrument | None = None,
    **context: Any,
) -> HttpResponse:
    if user.is_staff:
        return redirect("admin:index")
    after = last_seq(user)  # Read first: an event that comes while the page is drawn must not be missed.
    now, running = storage.read_clock()
    context |= {
        "screen": screen,
        "after": after,
        "now": now.isoformat(),
        "running": running,
        "mode": settings.VENUE_MODE,
    }
    context["has_scenes"] = settings.VENUE_MODE == "demo" and user.username in PAST_INTEREST
    context["instrument"] = instrument and InstrumentView.of(instrument)
    for name in ("status", *(["rail"] if user.at_institution else []), *names):
        context[name] = _panel(name, user, now, instrument)
    return render(request, f"blotter/{screen}.html", context | notation.chosen(request))


def _panel(
    name: str, user: User, now: datetime, instrument: Instrument | None, search: str = ""
) -> dict[str, Any]:
    if name in Panels.NAMES:
        return getattr(Panels(user, now, search, instrument), name)()
    if name in BookPanels.NAMES and instrument:
        return getattr(BookPanels(user, now, instrument), name)()
    if name == "cross" and instrument and instrument.kind == Kind.TREASURY:
        return cross_panel(user, now, instrument)
    raise Http404


@page
def blotter(request: HttpRequest, user: User) -> HttpResponse:
    return _screen(
        request,
        user,
        "blotter",
        ("indications", "fills", "tape") if user.at_institution else ("prices", "tape"),
    )


@page
def book(request: HttpRequest, user: User) -> HttpResponse:
    return _instrument_screen(
        request, user, "book", [Kind.EQUITY, Kind.TREASURY], (*BookPanels.NAMES, "tape", "fills")
    )


@page
def cross(request: HttpRequest, user: User) -> HttpResponse:
    return _instrument_screen(request, user, "cross", [Kind.TREASURY], ["cross"])


def _instrument_screen(
    request: HttpRequest, user: User, screen: str, kinds: list[Kind], names: Iterable[str]
) -> HttpResponse:
    """For the instrument that was asked for, or else the one of the trader's last order."""
    listed = Instrument.objects.filter(kind__in=kinds).order_by("kind", "symbol")
    asked = request.GET.get("symbol", "").strip()[:40]
    named = listed.filter(pk__in=[each.pk for each in by_identifier([asked]).values()]).first()
    last_used = listed.filter(
        pk__in=Order.objects.filter(trader=user).order_by("-pk").values("instrument")[:1]
    )
    instrument = named or last_used.first() or listed.first()
    if instrument is None:
        return _screen(request, user, screen, ())
    context = {
        "listed": listed.values_list("symbol", "name")[:MOST_SUGGESTIONS],
        "unknown": "" if named else asked,
    }
    try:
        broker_for(Reader(), user, instrument)
    except Refused as refusal:
        context["barred"] = refusal.detail
    return _screen(request, user, screen, names, instrument, **context)


@page
def panel(request: HttpRequest, user: User, name: str) -> HttpResponse:
    symbol, search = (
        request.GET.get("symbol", ""),
        request.GET.get("search", "").replace("\x00", "").strip()[:100],
    )
    content = _panel(name, user, clock.now(), by_identifier([symbol]).get(symbol), search)
    response = render(request, f"blotter/panels/{name}.html", {name: content} | notation.chosen(request))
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
def amend_order(request: HttpRequest, user: User, uid: str) -> HttpResponse:
    order = get_object_or_404(Order, trader=user, uid=uid)
    view, instrument = OrderView.of(order), InstrumentView.of(order.instrument)
    context = {"order": view, "instrument": instrument, "subject": {**view, "instrument": instrument}}
    return render(request, "blotter/dialogs/order.html", context)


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
