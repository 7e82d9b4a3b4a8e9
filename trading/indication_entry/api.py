from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from trading.indication_entry import lists
from trading.indication_entry.importing import COLUMNS, import_indications
from trading.indications import commands
from trading.indications.models import Indication, Status
from trading.indications.visible import IndicationView
from venue.api.fields import Choice, Flag, Input, Price, Quantity, Retriable, Symbol, Text, Yield
from venue.api.old_tickers import SymbolOrOldTicker
from venue.api.routes import Collection, ListQuery
from venue.api.schema import page_of
from venue.bonds.yields import with_yield_as_price
from venue.core.transaction import Transaction
from venue.files.api import ReviewedImportQuery, answer, import_schema
from venue.files.headers import IDENTIFIERS
from venue.markers.fields import BrokerNumber, WithMarkers
from venue.money import Side
from venue.refusals import Invalid


class IndicationChange(WithMarkers):
    quantity = Quantity(required=False)
    placed_away = Quantity(min_value=0, required=False)
    limit = Price(required=False, allow_null=True)
    yield_ = Yield(required=False, allow_null=True, help_text="Y4: per cent a year, in place of a limit.")
    tolerance = Quantity(required=False, allow_null=True, help_text="Null: the minimum match size.")
    in_pool = Flag(required=False)
    ioi = Flag(required=False)
    broker = BrokerNumber()


class SyncedIndication(IndicationChange, Retriable):
    symbol: Symbol = SymbolOrOldTicker()
    side = Choice(Side)


class NewIndication(SyncedIndication):
    symbol = Symbol()
    quantity = Quantity()


class BulkChange(Input):
    ids = serializers.ListField(
        child=Text(), max_length=lists.MAX_ROWS, required=False, help_text="Left out: all your live ones."
    )
    in_pool = Flag(required=False)
    ioi = Flag(required=False, help_text="It passes over bonds.")
    delete = Flag(default=False)


class IndicationQuery(ListQuery):
    status = Choice(["live", "all", *Status], default="live", help_text="Live: today's, open or filled.")


class IndicationImportQuery(ReviewedImportQuery):
    columns = IDENTIFIERS | COLUMNS
    side = Choice(Side, required=False, help_text="For rows that do not say.")


def _stored(terms: dict[str, Any]) -> Any:
    """Without a null client id, which the table keeps as empty text."""
    return {name: value for name, value in terms.items() if name != "client_id" or value}


class Indications(Collection[Indication]):
    """N1: your non-binding interest. A supervisor reads the whole firm's."""

    view = IndicationView
    queries = {"list": IndicationQuery, "import_file": IndicationImportQuery}

    def visible(self) -> QuerySet[Indication]:
        return Indication.objects.filter(self.user.sees("trader"))

    def own(self) -> QuerySet[Indication]:
        return Indication.objects.filter(trader=self.user)

    def narrow(self, rows: QuerySet[Indication], query: dict[str, Any]) -> QuerySet[Indication]:
        if query["status"] == "all":
            return rows
        return (
            rows.filter(ended_at=None) if query["status"] == "live" else rows.filter(status=query["status"])
        )

    @extend_schema(request=NewIndication)
    def create(self, request: Request) -> Response:
        """N1: enter an indication."""
        commands.check_trader(self.user)
        given = self.parse(NewIndication)
        terms = _stored(given)
        instrument, side = terms.pop("symbol"), terms.pop("side")

        def enter(tx: Transaction) -> Indication:
            priced = with_yield_as_price(terms, "limit", tx.locked(instrument), side, tx.now)
            return commands.enter(tx, self.user, tx.locked(instrument), side, priced)

        return Response(self.run("indication.enter", [instrument], enter, given), status=201)

    @extend_schema(request=SyncedIndication(many=True), responses=page_of(IndicationView))
    def sync(self, request: Request) -> Response:
        """N2: the OMS's whole list. Answers with all your live indications."""
        commands.check_trader(self.user)
        rows = self.parse_list(SyncedIndication, request.data, most=lists.MAX_ROWS)
        return self.page(self.show_all(lists.sync(self.user, [_stored(row) for row in rows])), after=None)

    @extend_schema(request=IndicationChange)
    def partial_update(self, request: Request, id: str) -> Response:
        """N2: change the fields that you give."""

        def change(tx: Transaction, row: Indication, terms: dict[str, Any]) -> None:
            commands.change(tx, row, with_yield_as_price(terms, "limit", row.instrument, row.side, tx.now))

        return self.act("indication.change", IndicationChange, change)

    def destroy(self, request: Request, id: str) -> Response:
        """Delete an indication. Its history stays."""
        return self.act("indication.cancel", Input, lambda tx, indication, _: commands.cancel(tx, indication))

    @extend_schema(request=BulkChange, responses=page_of(IndicationView))
    @action(detail=False, methods=["post"])
    def bulk(self, request: Request) -> Response:
        """Change or delete many at once. Any that have ended meanwhile are passed over."""
        terms = self.parse(BulkChange)
        chosen = self.own().filter(uid__in=terms.pop("ids")) if "ids" in terms else self.own()
        if terms.pop("delete") == bool(terms):
            raise Invalid("invalid", "Give in_pool or ioi; or else delete.", field="delete")
        return self.page(self.show_all(lists.change_many(self.user, chosen, terms or None)), after=None)

    @import_schema
    @action(detail=False, methods=["post"], url_path="import")
    def import_file(self, request: Request) -> Response:
        """Enter and update indications from a CSV, TSV or Excel file."""
        return answer(self, import_indications)
