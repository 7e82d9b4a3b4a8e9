from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from invitations.bonds import groups
from invitations.bonds.models import BondList
from invitations.bonds.visible import BondListView
from venue.api.fields import Input, Retriable, Symbols, Text
from venue.api.routes import Collection
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument


class Parameters(Input):
    look_back = serializers.IntegerField(
        required=False, help_text="Trading days, from B3's list for a bond and E3's for an equity."
    )
    max_recipients = serializers.IntegerField(required=False)
    minutes_in_force = serializers.IntegerField(required=False)
    priority = Text(required=False, help_text="`recent` or `size`.")


class BondListChange(Input):
    name = Text(max_length=60, required=False)
    symbols = Symbols(most=groups.MAX_BONDS, required=False, min_length=1)


class NewBondList(BondListChange, Retriable):
    name = Text(max_length=60)
    symbols = Symbols(most=groups.MAX_BONDS, min_length=1)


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
