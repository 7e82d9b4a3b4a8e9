from collections.abc import Iterable
from typing import Any

from django.db.models import Q, QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from venue.api.fields import Choice, Input, Rate, Text, View
from venue.api.routes import Collection, ListQuery
from venue.bonds.calculator import PriceQuery, PriceView, calculate
from venue.core import clock
from venue.files.api import LineView, ReviewedImportQuery, answer, import_schema
from venue.files.headers import IDENTIFIERS
from venue.instruments import rules
from venue.instruments.models import Instrument, by_identifier
from venue.instruments.rules import Kind
from venue.listings.importing import import_instruments
from venue.listings.rows import COLUMNS
from venue.listings.undo import undo_import
from venue.listings.visible import PricedInstrumentView, priced
from venue.members.rules import Scope
from venue.refusals import Missing


class InstrumentQuery(ListQuery):
    kind = Choice(Kind, required=False)
    search = Text(required=False, help_text="Part of an identifier or of a name.")
    issuer = Text(required=False)
    matures_from = serializers.DateField(required=False)
    matures_until = serializers.DateField(required=False)
    coupon_from = Rate(required=False)
    coupon_until = Rate(required=False)


FILTERS = {
    "kind": "kind",
    "issuer": "issuer__iexact",
    "matures_from": "maturity__gte",
    "matures_until": "maturity__lte",
    "coupon_from": "coupon__gte",
    "coupon_until": "coupon__lte",
}


class InstrumentImportQuery(ReviewedImportQuery):
    columns = IDENTIFIERS | COLUMNS
    kind = Choice(Kind, required=False, help_text="For rows that do not say.")


class UndoQuery(Input):
    dry_run = serializers.BooleanField(
        default=False, help_text="Report what would change, and change nothing."
    )


class UndoneImportView(View):
    dry_run = serializers.BooleanField()
    imported_at = serializers.DateTimeField()
    imported_by = serializers.CharField(allow_null=True)
    removed = serializers.IntegerField(help_text="Instruments that the import had added.")
    restored = serializers.IntegerField(help_text="Instruments that it had updated.")
    kept = LineView(many=True, help_text="What stays, because it has been used or changed since.")


class Instruments(Collection[Instrument]):
    """G2: what trades here. A symbol, a CUSIP or an ISIN names one."""

    view = PricedInstrumentView
    write_scope = Scope.STAFF
    queries = {
        "list": InstrumentQuery,
        "import_file": InstrumentImportQuery,
        "undo": UndoQuery,
        "price": PriceQuery,
    }
    public_id = "symbol"
    instrument_path = "pk"

    def visible(self) -> QuerySet[Instrument]:
        return Instrument.objects.all()

    def show_all(self, rows: Iterable[Instrument]) -> list[dict[str, Any]]:
        return priced(list(rows), clock.now())

    @extend_schema(parameters=[PriceQuery], responses=PriceView)
    @action(detail=True)
    def price(self, request: Request, id: str) -> Response:
        """Y2: a bond's or a treasury's price, yield, spread, accrued interest and risk."""
        return Response(calculate(self.find(id), self.query, clock.now()))

    def find(self, id: str) -> Instrument:
        if instrument := by_identifier([id]).get(id):
            return instrument
        raise Missing

    def narrow(self, rows: QuerySet[Instrument], query: dict[str, Any]) -> QuerySet[Instrument]:
        rows = rows.filter(**{lookup: query[name] for name, lookup in FILTERS.items() if name in query})
        if text := query.get("search"):
            start = rules.identifier(text)
            rows = rows.filter(
                Q(pk__in=[each.pk for each in by_identifier([text]).values()])
                | Q(symbol__startswith=start)
                | Q(cusip__startswith=start)
                | Q(isin__startswith=start)
                | Q(name__icontains=text)
            )
        return rows

    @import_schema
    @action(detail=False, methods=["post"], url_path="import")
    def import_file(self, request: Request) -> Response:
        """Add and update instruments from a CSV, TSV or Excel file (compliance)."""
        return answer(self, import_instruments)

    @extend_schema(request=None, responses=UndoneImportView)
    @action(detail=False, methods=["post"], url_path="import/undo")
    def undo(self, request: Request) -> Response:
        """G22: take back the last import of instruments (compliance)."""
        return Response(UndoneImportView.of(undo_import(self.user, **self.query)))
