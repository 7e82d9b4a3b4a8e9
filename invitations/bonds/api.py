from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from invitations.bonds import commands, groups, responses, rules
from invitations.bonds.models import BondList, Invitation, TargetedInvitation, TiStatus
from invitations.bonds.visible import (
    BondListView,
    GroupSentView,
    InvitationView,
    TargetedInvitationView,
    received_today,
)
from trading.indications.models import Indication
from venue.api.fields import Choice, Input, Quantity, Retriable, Symbol, Text
from venue.api.routes import Collection, ListQuery, one
from venue.core import clock
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.money import Side
from venue.refusals import Invalid


class Parameters(Input):
    look_back = serializers.IntegerField(
        required=False, help_text=f"Trading days: one of {rules.LOOK_BACKS}."
    )
    max_recipients = serializers.IntegerField(required=False)
    minutes_in_force = serializers.IntegerField(required=False)
    priority = Text(required=False, help_text="`recent` or `size`.")


class NewTargetedInvitation(Parameters, Retriable):
    indication = Text()


class Group(Parameters, Retriable):
    list = Text(required=False, help_text="The id of one of your bond lists.")
    issuer = Text(required=False)
    side = Choice(Side, required=False, help_text="Only your indications on this side.")


class TiQuery(ListQuery):
    status = Choice(TiStatus, required=False)


def _parameters(terms: dict[str, Any]) -> dict[str, Any]:
    return {name: terms[name] for name in rules.PARAMETERS if name in terms}


class TargetedInvitations(Collection[TargetedInvitation]):
    """B2: the TIs that you have sent. A supervisor reads the whole firm's."""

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
        """B2: send a TI. What you leave out comes from your defaults."""
        terms = self.parse(NewTargetedInvitation)
        mine = Indication.objects.filter(trader=self.user)
        named = one(mine, terms["indication"])

        def send(tx: Transaction) -> TargetedInvitation:
            given = {**_parameters(terms), "client_id": terms.get("client_id") or ""}
            return commands.send(tx, one(mine, named.uid), given)

        return Response(self.run("bond_ti.send", [named.instrument], send, terms), status=201)

    @extend_schema(request=Group, responses=GroupSentView)
    @action(detail=False, methods=["post"])
    def group(self, request: Request) -> Response:
        """B2: send a TI on each of your indications in a saved list, or in an issuer's bonds."""
        terms = self.parse(Group)
        commands.check_opted_in(self.user)
        if ("list" in terms) == ("issuer" in terms):
            raise Invalid("invalid", "Give either a list or an issuer.", rule="B2", field="list")
        if "list" in terms:
            bonds = groups.of_list(one(BondList.objects.filter(trader=self.user), terms["list"]))
        else:
            bonds = groups.of_issuer(self.user, terms["issuer"])

        def send(tx: Transaction) -> dict[str, Any]:
            return commands.send_for_group(tx, self.user, bonds, terms.get("side"), _parameters(terms))

        return Response(self.run("bond_ti.send_group", bonds, send, terms, show=GroupSentView.of))

    @extend_schema(request=Parameters)
    def partial_update(self, request: Request, id: str) -> Response:
        """B11: edit the parameters."""
        return self.act("bond_ti.edit", Parameters, commands.edit)

    def destroy(self, request: Request, id: str) -> Response:
        """B11: cancel the TI."""
        return self.act("bond_ti.cancel", Input, lambda tx, ti, _: commands.cancel(tx, ti))


class InvitationResponse(Retriable):
    response = Text(help_text="One of the invitation's `options`.")
    quantity = Quantity(required=False, help_text="To accept, or to create an indication.")


class Invitations(Collection[Invitation]):
    """B5: the invitations that you have received today."""

    view = InvitationView

    def visible(self) -> QuerySet[Invitation]:
        return Invitation.objects.filter(recipient=self.user)

    def narrow(self, rows: QuerySet[Invitation], query: dict[str, Any]) -> QuerySet[Invitation]:
        return received_today(self.user, clock.now())

    @extend_schema(request=InvitationResponse)
    @action(detail=True, methods=["post"])
    def respond(self, request: Request, id: str) -> Response:
        """B7, B8: answer an invitation."""
        return self.act(
            "invitation.respond",
            InvitationResponse,
            lambda tx, found, terms: responses.respond(tx, found, **terms),
        )


class BondListChange(Input):
    name = Text(max_length=60, required=False)
    symbols = serializers.ListField(child=Symbol(), required=False, min_length=1, max_length=groups.MAX_BONDS)

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        symbols = data.get("symbols") if isinstance(data, dict) else None
        if isinstance(symbols, list) and len(symbols) > groups.MAX_BONDS:  # Before looking each one up.
            raise Invalid("invalid", f"A list can have at most {groups.MAX_BONDS} bonds.", field="symbols")
        return super().to_internal_value(data)


class NewBondList(BondListChange, Retriable):
    name = Text(max_length=60)
    symbols = serializers.ListField(child=Symbol(), min_length=1, max_length=groups.MAX_BONDS)


class BondLists(Collection[BondList]):
    """B2: your saved groups of bonds."""

    view = BondListView

    def visible(self) -> QuerySet[BondList]:
        return BondList.objects.filter(trader=self.user)

    def of_instrument(self, rows: QuerySet[BondList], instrument: Instrument) -> QuerySet[BondList]:
        return rows.filter(symbols__contains=[instrument.symbol])

    @extend_schema(request=NewBondList)
    def create(self, request: Request) -> Response:
        """Save a list."""
        terms = self.parse(NewBondList)

        def save(tx: Transaction) -> BondList:
            return groups.save_list(tx, BondList(trader=self.user), terms["name"], terms["symbols"])

        return Response(self.run("bond_list.save", [], save, terms), status=201)

    @extend_schema(request=BondListChange)
    def partial_update(self, request: Request, id: str) -> Response:
        """Rename a list, or replace its bonds."""
        terms = self.parse(BondListChange)

        def save(tx: Transaction) -> BondList:
            return groups.save_list(tx, self.find(id), terms.get("name"), terms.get("symbols"))

        return Response(self.run("bond_list.save", [], save, terms))

    def destroy(self, request: Request, id: str) -> Response:
        """Delete a list. TIs already sent for it go on."""

        def delete(tx: Transaction) -> BondList:
            tx.delete(saved := self.find(id))
            return saved

        return Response(self.run("bond_list.delete", [], delete, self.parse(Input), show=self.show))
