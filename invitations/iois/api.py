from collections.abc import Callable, Iterable
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from invitations.iois import dealer, rules, trader, visible
from invitations.iois.models import Ioi, IoiStatus, Sighting, ioi_with_key
from invitations.iois.rules import Liquidity, Peg
from invitations.iois.visible import IoiView, RateView
from venue.api.access import check_scope
from venue.api.fields import Choice, Input, Price, Quantity, Retriable, Symbol, Text, Time
from venue.api.routes import Collection, ListQuery, Route, could_be_an_id, one
from venue.api.schema import page_of
from venue.calendars.rules import local_midnight
from venue.core import answers, clock
from venue.core.transaction import Transaction
from venue.database.prepared import Prepared
from venue.instruments.models import Instrument
from venue.markers.fields import WithMarkers
from venue.members.rules import Scope
from venue.money import Side
from venue.refusals import Missing

OPTIONAL: dict[str, Any] = {"default": None, "allow_null": True}


class NewIoi(Retriable, WithMarkers):
    symbol = Symbol()
    side = Choice(Side)
    quantity = Quantity()
    limit = Price(**OPTIONAL)
    peg = Choice(Peg, **OPTIONAL)
    liquidity = Choice(Liquidity, default=Liquidity.POTENTIAL.value)
    note = Text(allow_blank=True, **OPTIONAL)
    expires_at = Time(help_text="At the latest, and by default, the close.", **OPTIONAL)
    recipients = serializers.ListField(
        child=Text(max_length=40),
        min_length=1,
        max_length=rules.MAX_RECIPIENTS,
        error_messages={"min_length": "Name at least one client."},
    )


class IoiFirmUp(Retriable, WithMarkers):
    quantity = Quantity(help_text="The default is the IOI's.", **OPTIONAL)
    limit = Price(help_text="The default is your indication's, or your IOI's.", **OPTIONAL)
    peg = Choice(Peg, **OPTIONAL)


class DeclineAll(Retriable):
    symbol = Symbol(required=False)


class IoiQuery(ListQuery):
    status = Choice(IoiStatus, required=False)


@Prepared
def _one_sent_by(sender: int, uid: str) -> QuerySet[Ioi]:
    return Ioi.objects.filter(sender=sender, uid=uid)


class Iois(Collection[Ioi]):
    """D4, D5: a dealer's own. For a trader, those that they see now, and those that they firmed up today."""

    view = IoiView
    queries = {"list": IoiQuery}

    def visible(self) -> QuerySet[Ioi]:
        return visible.seen_by(self.user)

    def own(self) -> QuerySet[Ioi]:
        if self.user.at_institution and self.action == "decline":  # G11: so that a retry finds its answer.
            declined = Sighting.objects.filter(trader=self.user, declined=True).values("ioi")
            return self.visible() | Ioi.objects.filter(pk__in=declined)
        return self.visible() if self.user.at_institution else Ioi.objects.filter(sender=self.user)

    def find_own(self, id: str) -> Ioi:
        """As `own` would find it, but sooner: the dealer has only a second."""
        if self.action == "decline":
            return super().find_own(id)
        find = visible.one_seen_by_trader if self.user.at_institution else _one_sent_by
        if ioi := could_be_an_id(id) and find.first(self.user.pk, id):
            return ioi
        raise Missing

    def narrow(self, rows: QuerySet[Ioi], query: dict[str, Any]) -> QuerySet[Ioi]:
        if self.user.at_institution:
            rows = rows.filter(sent_at__gte=local_midnight(clock.now()))
        return rows.filter(status=query["status"]) if "status" in query else rows

    def show_all(self, rows: Iterable[Ioi]) -> list[dict[str, Any]]:
        return visible.views_for(self.user, rows)

    def show_result(self, result: Ioi) -> dict[str, Any]:
        """One that has just been declined is shown this last time."""
        return self.show(ioi_with_key(result.pk))

    @extend_schema(request=NewIoi)
    def create(self, request: Request) -> Response:
        """D2: send an IOI (dealer)."""
        terms = self.parse(NewIoi)

        def send(tx: Transaction) -> Ioi:
            return dealer.send(tx, self.user, tx.locked(terms["symbol"]), terms)

        return Response(self.run("ioi.send", [terms["symbol"]], send, terms), status=201)

    def destroy(self, request: Request, id: str) -> Response:
        """D5: a dealer cancels its IOI. D6: a trader cancels their firm-up, while waiting for the contra."""
        cancel: Callable[..., None] = trader.cancel if self.user.at_institution else dealer.cancel
        return self.act("ioi.cancel", Input, lambda tx, ioi, _: cancel(tx, ioi))

    @extend_schema(request=IoiFirmUp)
    @action(detail=True, methods=["post"], url_path="firm-up")
    def firm_up(self, request: Request, id: str) -> Response:
        """D6: first the trader, with the scope `human`. D7: then the dealer, within one second."""
        if not self.user.at_institution:
            firm_up = getattr(self.find_own(id), "firm_up", None)
            with answers.arriving(id, firm_up and firm_up.answer_by):
                return self.act("ioi.dealer_firm_up", IoiFirmUp, dealer.firm_up)
        check_scope(request, Scope.HUMAN)
        return self.act(
            "ioi.firm_up", IoiFirmUp, lambda tx, ioi, terms: trader.firm_up(tx, ioi, self.user, terms)
        )

    @extend_schema(request=Retriable)
    @action(detail=True, methods=["post"])
    def decline(self, request: Request, id: str) -> Response:
        """A trader declines an IOI, unknown to the dealer. A dealer declines a client's firm-up."""
        if self.user.at_institution:
            return self.act(
                "ioi.decline",
                Retriable,
                lambda tx, ioi, _: trader.decline(tx, one(self.visible(), ioi.uid), self.user),
            )
        return self.act("ioi.dealer_decline", Retriable, lambda tx, ioi, _: dealer.decline(tx, ioi))

    @extend_schema(request=DeclineAll, responses=page_of(IoiView))
    @action(detail=False, methods=["post"], url_path="decline-all")
    def decline_all(self, request: Request) -> Response:
        """Decline every IOI that you see now, or those in one stock (trader)."""
        terms = self.parse(DeclineAll)
        seen = Ioi.objects.filter(sightings__trader=self.user, sightings__until=None, ended_at=None).order_by(
            "pk"
        )
        seen = self.of_instrument(seen, terms["symbol"]) if "symbol" in terms else seen
        stocks = list(Instrument.objects.filter(pk__in=seen.values("instrument")))

        def decline(tx: Transaction) -> dict[str, Any]:
            for ioi in (declined := list(seen.filter(instrument__in=stocks))):
                trader.decline(tx, ioi, self.user)
            return {"results": self.show_all(declined), "next": None}

        return Response(self.run("iois.decline_all", stocks, decline, terms, show=dict))


class FirmUpRates(Route):
    view = RateView

    @extend_schema(responses=page_of(RateView))
    def get(self, request: Request) -> Response:
        """D10: each dealer's firm-up rate towards your firm. For a dealer, its own."""
        return self.page(visible.rates_for(self.user), after=None)
