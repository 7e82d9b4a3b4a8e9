"""What opens in the blotter's one dialog."""

from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from invitations.bonds import rules as bond_rules
from invitations.bonds.models import BondList
from invitations.bonds.visible import BondListView, preferences_of
from invitations.equities import rules as equity_rules
from invitations.equities.models import EquityInvitationSettings
from invitations.iois.models import IoiFilters
from invitations.iois.rules import Liquidity
from invitations.iois.visible import rates_for
from invitations.targeted.models import TargetedInvitation
from invitations.targeted.visible import TargetedInvitationView
from trading.indications.commands import minimum_match_size
from trading.indications.models import Indication
from trading.indications.visible import IndicationView
from trading.orders.models import Order
from trading.orders.visible import OrderView
from trading.routines.models import Routines
from trading.routines.visible import RoutinesView
from upstairs.blotter import notation
from upstairs.blotter.pages import page
from venue.core import clock
from venue.core.reference import Reader
from venue.instruments.rules import Kind
from venue.listings.visible import InstrumentView
from venue.markers.commands import defaults_of
from venue.markers.rules import AccountType, spelt_out
from venue.members.models import User
from venue.money import Side, price_text
from venue.quotes import nbbo
from venue.risk import visible as risk


def _show(request: HttpRequest, name: str, **context: Any) -> HttpResponse:
    return render(request, f"blotter/dialogs/{name}.html", context | notation.chosen(request))


def _about(name: str, view: dict[str, Any], row: Indication | Order) -> dict[str, Any]:
    instrument = InstrumentView.of(row.instrument) | {"label": notation.label_of(row.instrument)}
    return {name: view, "instrument": instrument, "subject": {**view, "instrument": instrument}}


def _bond_parameters(user: User) -> dict[str, Any]:
    return {"parameters": preferences_of(user), "look_backs": bond_rules.LOOK_BACKS}


def _equity_parameters(indication: Indication) -> dict[str, Any]:
    """E3's defaults. With no limit of its own, it offers the far side of the NBBO."""
    stock, best = indication.instrument, nbbo.last_good(indication.instrument)
    limit = (
        indication.limit
        or (best.ask if indication.side == Side.BUY else best.bid)
        or nbbo.reference_price(stock)
    )
    terms = {
        "quantity": indication.working_quantity,
        "min_quantity": equity_rules.minimum_execution_size(stock.adv),
        "limit": price_text(limit) if limit else "",
    }
    return {
        "parameters": EquityInvitationSettings.current().defaults | terms,
        "look_backs": equity_rules.LOOK_BACKS,
        "priority": equity_rules.PRIORITY,
    }


@page
def edit_indication(request: HttpRequest, user: User, uid: str) -> HttpResponse:
    indication = get_object_or_404(Indication, trader=user, uid=uid)
    minimum = minimum_match_size(Reader(), indication.instrument)
    return _show(
        request,
        "indication",
        minimum=minimum,
        **_about("indication", IndicationView.of(indication), indication),
    )


@page
def amend_order(request: HttpRequest, user: User, uid: str) -> HttpResponse:
    order = get_object_or_404(Order.objects.controlled_by(user), uid=uid)
    return _show(request, "order", **_about("order", OrderView.of(order), order))


@page
def invite(request: HttpRequest, user: User, uid: str) -> HttpResponse:
    indication = get_object_or_404(Indication, trader=user, uid=uid)
    in_equity = indication.instrument.kind == Kind.EQUITY
    context = _about("indication", IndicationView.of(indication), indication)
    context |= _equity_parameters(indication) if in_equity else _bond_parameters(user)
    if ti := TargetedInvitation.objects.filter(indication=indication, status="active").first():
        context["ti"] = context["parameters"] = TargetedInvitationView.of(ti)
    return _show(request, "equity_invite" if in_equity else "invite", **context)


@page
def groups(request: HttpRequest, user: User) -> HttpResponse:
    bonds = Indication.objects.live().filter(trader=user, instrument__kind=Kind.BOND)
    issuers = bonds.exclude(instrument__issuer="").order_by("instrument__issuer")
    return _show(
        request,
        "groups",
        issuers=issuers.values_list("instrument__issuer", flat=True).distinct(),
        lists=BondListView.all(BondList.objects.filter(trader=user).order_by("name")),
        **_bond_parameters(user),
    )


@page
def upload(request: HttpRequest, user: User) -> HttpResponse:
    return _show(request, "upload", choices=list(Side))


@page
def shortcuts(request: HttpRequest, user: User) -> HttpResponse:
    return _show(request, "shortcuts")


@page
def order_ticket(request: HttpRequest, user: User) -> HttpResponse:
    """The ticket is on the screen itself."""
    return redirect(f"{reverse('book')}?{request.GET.urlencode()}")


@page
def preferences(request: HttpRequest, user: User) -> HttpResponse:
    own = spelt_out(defaults_of(Reader(), user)) if user.member else {}
    return _show(
        request, "preferences", markers=own, account_types=list(AccountType), **_bond_parameters(user)
    )


@page
def routines(request: HttpRequest, user: User) -> HttpResponse:
    return _show(request, "routines", routines=RoutinesView.of(Routines.of(user.pk)))


@page
def ioi_filters(request: HttpRequest, user: User) -> HttpResponse:
    filters, rates = IoiFilters.of(user), rates_for(user)
    others = sorted(set(filters.blocked) - {each["dealer"] for each in rates})
    rates += [{"dealer": name, "asked": 0, "firmed_up": 0, "percent": None} for name in others]
    return _show(request, "ioi_filters", filters=filters, rates=rates, classes=list(Liquidity))


@page
def risk_controls(request: HttpRequest, user: User, name: str) -> HttpResponse:
    controls = risk.controls_set_by(user.member).get(name) if user.supervises and user.member else None
    if controls is None:
        raise Http404
    return _show(request, "risk_controls", controls=risk.view_of(controls, clock.now()))
