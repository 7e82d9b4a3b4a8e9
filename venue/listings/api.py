from typing import Any

from django.db.models import Q, QuerySet
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from venue.api.fields import Choice, Text
from venue.api.routes import Collection, ListQuery
from venue.files.api import ImportQuery, answer, import_schema
from venue.files.headers import IDENTIFIERS
from venue.instruments.models import Instrument, by_identifier
from venue.instruments.rules import Kind
from venue.listings.importing import import_instruments
from venue.listings.rows import COLUMNS
from venue.listings.visible import InstrumentView
from venue.members.rules import Scope
from venue.refusals import Missing


class InstrumentQuery(ListQuery):
    kind = Choice(Kind, required=False)
    search = Text(required=False, help_text="Part of an identifier or of a name.")


class InstrumentImportQuery(ImportQuery):
    columns = IDENTIFIERS | COLUMNS
    kind = Choice(Kind, required=False, help_text="For rows that do not say.")


class Instruments(Collection[Instrument]):
    """G2: what trades here. A symbol, a CUSIP or an ISIN names one."""

    view = InstrumentView
    write_scope = Scope.STAFF
    queries = {"list": InstrumentQuery, "import_file": InstrumentImportQuery}
    public_id = "symbol"
    instrument_path = "pk"

    def visible(self) -> QuerySet[Instrument]:
        return Instrument.objects.all()

    def find(self, id: str) -> Instrument:
        if instrument := by_identifier([id]).get(id):
            return instrument
        raise Missing

    def narrow(self, rows: QuerySet[Instrument], query: dict[str, Any]) -> QuerySet[Instrument]:
        if "kind" in query:
            rows = rows.filter(kind=query["kind"])
        if text := query.get("search"):
            start = text.upper()
            rows = rows.filter(
                Q(symbol__startswith=start)
                | Q(cusip__startswith=start)
                | Q(isin__startswith=start)
                | Q(name__icontains=text)
            )
        return rows

    @import_schema
    @action(detail=False, methods=["post"], url_path="import")
    def import_file(self, request: Request) -> Response:
        """Add and update instruments from a CSV, TSV or xlsx file (compliance)."""
        return answer(self, import_instruments)
