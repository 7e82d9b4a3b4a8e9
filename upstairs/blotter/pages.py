from collections.abc import Callable, Iterable
from datetime import datetime
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.db.models import Case, When
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.cache import add_never_cache_headers
from django.views.decorators.http import require_safe

from invitations.equities.rules import LOOK_BACKS
from invitations.iois.rules import Liquidity
from trading.indications.models import Indication
from trading.ledger.entry import broker_for
from trading.mid.commands import customers
from trading.orders.models import Order
from upstairs.blotter import notation
from upstairs.blotter.book_panels import BookPanels
from upstairs.blotter.cross_panels import cross_panel
from upstairs.blotter.firm_panels import FirmPanels
from upstairs.blotter.panels import Panels
from upstairs.demo import pages as demo
from venue.core import clock, storage
from venue.core.reference import Reader
from venue.events.visible import last_seq
from venue.instruments.models import Instrument, by_identifier
from venue.instruments.rules import SYMBOL, Kind
from venue.listings.visible import InstrumentView
from venue.members.models import User
from venue.members.rules import Role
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
    context["demo"] = settings.VENUE_MODE == "demo" and demo.panel(request)
    context["instrument"] = instrument and InstrumentView.of(instrument)
    context["has_rail"] = user.at_institution or (user.role == Role.DESK and screen == "mid")
    for name in ("status", *(["rail"] if context["has_rail"] else []), *names):
        context[name] = _panel(name, user, now, instrument)
    return render(request, f"blotter/{screen}.html", context | notation.chosen(request))


def _panel(
    name: str, user: User, now: datetime, instrument: Instrument | None, symbols: list[str] | None = None
) -> dict[str, Any]:
    if name in Panels.NAMES:
        return getattr(Panels(user, now, symbols or [], instrument), name)()
    if name in BookPanels.NAMES:
        return getattr(BookPanels(user, now, instrument), name)()
    if name in FirmPanels.NAMES:
        return getattr(FirmPanels(user, now), name)()
    if name == "cross" and instrument and instrument.kind == Kind.TREASURY:
        return cross_panel(user, now, instrument)
    raise Http404


@page
def blotter(request: HttpRequest, user: User) -> HttpResponse:
    if not user.at_institution:
        return _screen(request, user, "prices", ("prices", "tape"))
    return _screen(request, user, "blotter", ("indications", "fills", "orders", "tape", "ladder"))


@page
def book(request: HttpRequest, user: User) -> HttpResponse:
    return _instrument_screen(
        request, user, "book", list(Kind), ("ladder", "chart", "orders", "tape", "fills")
    )


@page
def mid(request: HttpRequest, user: User) -> HttpResponse:
    desk = {"customers": customers()} if user.role == Role.DESK else {}
    return _instrument_screen(request, user, "mid", [Kind.EQUITY], ("midpoint", "orders", "fills"), **desk)


@page
def iois(request: HttpRequest, user: User) -> HttpResponse:
    if user.at_institution or user.member is None:
        return redirect("blotter")
    return _screen(request, user, "iois", ("iois", "fills"), classes=list(Liquidity))


@page
def firm(request: HttpRequest, user: User) -> HttpResponse:
    return _screen(request, user, "firm", ("standing", "controls", "keys"), look_backs=LOOK_BACKS)


@page
def cross(request: HttpRequest, user: User) -> HttpResponse:
    return _instrument_screen(request, user, "cross", [Kind.TREASURY], ["cross"])


def _instrument_screen(
    request: HttpRequest, user: User, screen: str, kinds: list[Kind], names: Iterable[str], **context: Any
) -> HttpResponse:
    """For the instrument that was asked for, or else the one of the trader's last order."""
    bonds_last = Case(When(kind=Kind.BOND.value, then=1), default=0)
    listed = Instrument.objects.filter(kind__in=kinds).order_by(bonds_last, "kind", "symbol")
    asked = request.GET.get("symbol", "").strip()[:40]
    named = listed.filter(pk__in=[each.pk for each in by_identifier([asked]).values()]).first()
    last_used = listed.filter(
        pk__in=Order.objects.filter(trader=user).order_by("-pk").values("instrument")[:1]
    )
    instrument = named or last_used.first() or listed.first()
    if instrument is None:
        return _screen(request, user, screen, ())
    context |= {
        "listed": listed.values_list("symbol", "name")[:MOST_SUGGESTIONS],
        "unknown": "" if named else asked,
    }
    if screen == "mid":
        context["drawable"] = Indication.objects.live_in([instrument]).filter(trader=user, status="open")
    try:
        if screen != "mid":
            broker_for(Reader(), user, instrument)
    except Refused as refusal:
        context["barred"] = refusal.detail
    return _screen(request, user, screen, names, instrument, **context)


@page
def panel(request: HttpRequest, user: User, name: str) -> HttpResponse:
    symbol = request.GET.get("symbol", "")
    symbols = [each for each in request.GET.get("symbols", "").split(",") if SYMBOL.match(each)]
    content = _panel(
        name, user, clock.now(), by_identifier([symbol]).get(symbol) if symbol else None, symbols
    )
    response = render(request, f"blotter/panels/{name}.html", {name: content} | notation.chosen(request))
    now, running = storage.read_clock()  # Countdowns are drawn from the venue's clock, not the browser's.
    response["Venue-Clock"] = f"{now.isoformat()} {'running' if running else 'stopped'}"
    return response
