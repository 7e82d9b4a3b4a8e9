"""One route for TIs and one for the inbox. Each sends a command to its instrument's kind."""

from typing import Any, cast

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from invitations.bonds import commands as bonds
from invitations.bonds import groups
from invitations.bonds import responses as bond_responses
from invitations.bonds.api import Parameters
from invitations.bonds.models import BondList
from invitations.bonds.rules import PARAMETERS
from invitations.bonds.visible import GroupSentView
from invitations.equities import responses as equity_responses
from invitations.equities import two_way
from invitations.targeted.models import Invitation, TargetedInvitation, TiStatus
from invitations.targeted.requests import TiRequest
from invitations.targeted.rules import Only
from invitations.targeted.visible import InvitationView, TargetedInvitationView, received_today
from trading.indications.models import Indication
from venue.api.fields import Choice, Flag, Input, Price, Quantity, Retriable, Symbols, Text
from venue.api.routes import Collection, ListQuery, one
from venue.core import clock
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.money import Side
from venue.refusals import Invalid


class Terms(Parameters):
    """`priority` is for bonds. `limit` and what follows it are for equities."""

    limit = Price(required=False, help_text="The default is the indication's. One of them is needed.")
    quantity = Quantity(required=False)
    min_quantity = Quantity(required=False)
    cancel_when_dismissed = Flag(required=False)
    only = serializers.ListField(child=Choice(Only), required=False, max_length=len(Only))


class NewTargetedInvitation(Terms, Retriable):
    indication = Text()


class Group(Parameters, Retriable):
    list = Text(required=False, help_text="The id of one of your bond lists.")
    issuer = Text(required=False)
    symbols = Symbols(most=groups.MAX_BONDS, required=False, help_text="Or the bonds themselves.")
    side = Choice(Side, required=False, help_text="Only your indications on this side.")


class TiQuery(ListQuery):
    status = Choice(TiStatus, required=False)


def _kind_of(instrument: Instrument) -> tuple[str, Any]:
    """The journal's name for its TIs, and their commands."""
    return ("equity_ti", two_way) if instrument.kind == Kind.EQUITY else ("bond_ti", bonds)


class TargetedInvitations(Collection[TargetedInvitation]):
    """B2, E3: the TIs that you have sent. A supervisor reads the whole firm's. One-way TIs are not here."""

    view = TargetedInvitationView
    queries = {"list": TiQuery}

    def visible(self) -> QuerySet[TargetedInvitation]:
        return TargetedInvitation.objects.filter(self.user.sees("indication__trader"))

    def own(self) -> QuerySet[TargetedInvitation]:
        return TargetedInvitation.objects.filter(indication__trader=self.user)

    def narrow(
        self, rows: QuerySet[TargetedInvitation], query: dict[str, Any]
    ) -> QuerySet[TargetedInvitation]:
        return rows.filter(status=query["status"]) if "status" in query else rows

    @extend_schema(request=NewTargetedInvitation)
    def create(self, request: Request) -> Response:
        """B2, E3: send a TI. What you leave out comes from the defaults."""
        terms = self.parse(NewTargetedInvitation)
        mine = Indication.objects.filter(trader=self.user)
        named = one(mine, terms["indication"])
        name, commands = _kind_of(named.instrument)

        def send(tx: Transaction) -> TargetedInvitation:
            given = {**terms, "client_id": terms.get("client_id") or ""}
            return commands.send(tx, one(mine, given.pop("indication")), given)

        return Response(self.run(f"{name}.send", [named.instrument], send, terms), status=201)

    @extend_schema(request=Group, responses=GroupSentView)
    @action(detail=False, methods=["post"])
    def group(self, request: Request) -> Response:
        """B2: send a TI on each of your indications in a list, in an issuer's bonds, or in those named."""
        terms = self.parse(Group)
        bonds.check_opted_in(self.user)
        if len(terms.keys() & {"list", "issuer", "symbols"}) != 1:
            raise Invalid("invalid", "Give either a list, an issuer or symbols.", rule="B2", field="list")
        if "symbols" in terms:
            group = groups.of_bonds(terms["symbols"])
        elif "list" in terms:
            group = groups.of_list(one(BondList.objects.filter(trader=self.user), terms["list"]))
        else:
            group = groups.of_issuer(self.user, terms["issuer"])

        def send(tx: Transaction) -> dict[str, Any]:
            given = cast(TiRequest, {name: terms[name] for name in PARAMETERS if name in terms})
            return bonds.send_for_group(tx, self.user, group, terms.get("side"), given)

        return Response(self.run("bond_ti.send_group", group, send, terms, show=GroupSentView.of))

    @extend_schema(request=Terms)
    def partial_update(self, request: Request, id: str) -> Response:
        """B11: edit a bond TI's parameters. E10: an equity TI's limit, quantity or minutes."""
        name, commands = _kind_of(one(self.own(), id).instrument)
        return self.act(f"{name}.edit", Terms, commands.edit)

    def destroy(self, request: Request, id: str) -> Response:
        """B11, E10: cancel the TI."""
        name, commands = _kind_of(one(self.own(), id).instrument)
        return self.act(f"{name}.cancel", Input, lambda tx, ti, _: commands.cancel(tx, ti))


class InvitationResponse(Retriable):
    response = Text(help_text="One of the invitation's `options`.")
    quantity = Quantity(required=False, help_text="To accept, or to create an indication.")


class Invitations(Collection[Invitation]):
    """B5, E8: the invitations that you have received today."""

    view = InvitationView

    def visible(self) -> QuerySet[Invitation]:
        return Invitation.objects.filter(recipient=self.user)

    def narrow(self, rows: QuerySet[Invitation], query: dict[str, Any]) -> QuerySet[Invitation]:
        return received_today(self.user, clock.now())

    @extend_schema(request=InvitationResponse)
    @action(detail=True, methods=["post"])
    def respond(self, request: Request, id: str) -> Response:
        """B7, B8, E8, E9: answer an invitation."""

        def respond(tx: Transaction, invitation: Invitation, terms: dict[str, Any]) -> None:
            responses = equity_responses if invitation.instrument.kind == Kind.EQUITY else bond_responses
            responses.respond(tx, invitation, **terms)

        return self.act("invitation.respond", InvitationResponse, respond)
