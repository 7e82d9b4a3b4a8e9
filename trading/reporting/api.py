from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import Any

from django.db.models import QuerySet
from django.utils.timezone import localdate
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ViewSetMixin

from trading.reporting import records, stream
from trading.reporting.models import RegulatoryRecord
from trading.reporting.visible import ClearingRecordView, RegulatoryPageView, RegulatoryRecordView
from trading.trades.models import Fill
from venue.api.access import check_scope
from venue.api.fields import Input, Text
from venue.api.routes import Route
from venue.core import clock
from venue.events.api import MAX_SEQ
from venue.files.export import Download, csv_response
from venue.markers.fields import BrokerNumber
from venue.markers.rules import NAMES as MARKERS
from venue.members.rules import Scope
from venue.refusals import Invalid, Missing

as_csv = extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR})
DAYS = (date(2000, 1, 1), date(2999, 12, 31))


class Day(serializers.DateField):
    def to_internal_value(self, value: Any) -> date:
        if not DAYS[0] <= (day := super().to_internal_value(value)) <= DAYS[1]:
            raise serializers.ValidationError(f"Give a day from {DAYS[0]} to {DAYS[1]}.")
        return day


class DayQuery(Input):
    date = Day(required=False, help_text="The default is today.")


class Paging(Input):
    limit = serializers.IntegerField(min_value=1, max_value=1_000, default=100)


class RecordsQuery(DayQuery, Paging):
    after = Text(required=False, help_text="The id of the last record that you have.")


class ClearingFileQuery(DayQuery):
    broker = BrokerNumber(help_text="For compliance: one dealer's.")


class ClearingQuery(RecordsQuery, ClearingFileQuery):
    pass


class DailyRoute(ViewSetMixin, Route):
    @property
    def day(self) -> date:
        return self.query.get("date") or localdate(clock.now())

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """A program that fetches the file may accept only text/csv. A refusal is still JSON."""
        return super().perform_content_negotiation(request, force or self.action == "file")


class Confirmations(DailyRoute):
    """R4: one for each of your fills, and for each bust or correction. A supervisor reads the firm's."""

    view = ClearingRecordView
    queries = {"list": RecordsQuery, "file": DayQuery}
    lookup_field = "id"
    lookup_value_regex = "[^/]+"

    def fills(self) -> QuerySet[Fill]:
        return Fill.objects.filter(self.user.sees("trader"))

    def list(self, request: Request) -> Response:
        after, limit = None, self.query["limit"]
        if "after" in self.query and not (after := records.find(self.fills(), self.query["after"])):
            raise Invalid("invalid", "after: No row of this list has that id.", field="after")
        page = list(islice(records.of_day(self.fills(), self.day, after), limit + 1))
        return self.page(self.view.all(page[:limit]), after=page[limit - 1].id if page[limit:] else None)

    def retrieve(self, request: Request, id: str) -> Response:
        if record := records.find(self.fills(), id):
            return Response(self.show(record))
        raise Missing

    @as_csv
    @action(detail=False)
    def file(self, request: Request) -> Download:
        """The day's, as CSV."""
        columns = list(self.view().fields)
        shown = map(self.view.of, records.of_day(self.fills(), self.day))
        rows = ([each[name] for name in columns] for each in shown)
        return csv_response(f"{self.basename}-{self.day}.csv", columns, rows)


class Clearing(Confirmations):
    """R4: the fills that your firm clears, its own and its clients' (supervisor). Compliance reads all."""

    queries = {"list": ClearingQuery, "file": ClearingFileQuery}

    def fills(self) -> QuerySet[Fill]:
        check_scope(self.request, Scope.STAFF if self.user.is_staff else Scope.SUPERVISE)
        fills = Fill.objects.all() if self.user.is_staff else Fill.objects.filter(broker=self.user.member_id)
        return fills.filter(broker_number=self.query["broker"]) if self.query.get("broker") else fills

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if self.user.is_staff:
            self.run("clearing.read", [], lambda tx: self.fills(), self.query, show=lambda _: None)


class StreamQuery(Paging):
    after = serializers.IntegerField(
        min_value=0, max_value=MAX_SEQ, default=0, help_text="The last `seq` that you have."
    )


class Regulator(DailyRoute):
    """R5: every order, amendment, cancel, firm-up and fill, numbered. Each read is journalled."""

    view = RegulatoryRecordView
    read_scope = Scope.REGULATE
    queries = {"stream": StreamQuery, "file": DayQuery}
    COLUMNS = ("id", "symbol", "book", "side", "quantity", "price", "broker", "trade", "order", "reason")

    def _journal(self, command: str, terms: dict[str, Any]) -> None:
        """Before anything is read. As any command does, it first runs what is overdue."""
        self.run(command, [], lambda tx: None, terms, show=lambda _: None)

    @extend_schema(responses=RegulatoryPageView)
    @action(detail=False, url_path="records")
    def stream(self, request: Request) -> Response:
        self._journal("regulator.read", self.query)
        after, limit = self.query["after"], self.query["limit"]
        while (more := stream.copy_some()) and stream.last_seq() < after + limit:
            pass
        if after > (last := stream.last_seq()):
            detail = f"after: The latest record is {last}. You may be reading a venue that was restored."
            raise Invalid("invalid", detail, rule="R5", field="after")
        page = list(RegulatoryRecord.objects.filter(seq__gt=after, seq__lte=last).order_by("seq")[:limit])
        goes_on = page and (more or page[-1].seq < last)
        response = self.page(self.view.all(page), after=page[-1].seq if goes_on else None)
        response.data["last_seq"] = last
        return response

    @as_csv
    @action(detail=False)
    def file(self, request: Request) -> Download:
        """The day's records, as CSV. Its numbers go on from the day before's."""
        day = self.day
        self._journal("regulator.file", {"date": day})
        stream.catch_up()
        head, from_data = ("seq", "type", "at", "member", "trader"), (*self.COLUMNS, *MARKERS)

        def rows() -> Iterator[list[Any]]:
            for record in RegulatoryRecord.objects.filter(day=day).order_by("seq").iterator(500):
                yield [
                    *(getattr(record, name) for name in head),
                    *map(record.data.get, from_data),
                    record.data,
                ]

        return csv_response(f"regulator-{day}.csv", [*head, *from_data, "data"], rows())
