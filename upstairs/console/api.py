"""Cases, exports and approvals over REST. They are here because an export draws the console's own pages."""

from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import SimpleRouter

from trading.trades.models import Trade
from upstairs.console import approvals, case_file, records_archive
from venue.alerts import cases, commands, records_requests
from venue.alerts.api import Closing, StaffCollection
from venue.alerts.models import Alert, Approval, Case, RecordsRequest
from venue.alerts.rules import ApprovalKind, ApprovalStatus, ArchiveStatus
from venue.alerts.visible import ApprovalView, CaseView, ExportView
from venue.api.fields import Choice, Input, Price, Quantity, Retriable, Symbol, Text
from venue.api.routes import ListQuery, M, one
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import Member
from venue.refusals import Invalid, Refused, quoted

a_zip_file = extend_schema(responses={(200, "application/zip"): OpenApiTypes.BINARY})


class WithFiles(StaffCollection[M]):
    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """A client may ask for the ZIP file's own type."""
        return super().perform_content_negotiation(request, force=True)


class CaseAlerts(Retriable):
    alerts = serializers.ListField(
        child=Text(), min_length=1, max_length=cases.MOST_ALERTS, help_text="Their ids."
    )


class NewCase(CaseAlerts):
    title = Text(default="", help_text="The default is made from the alerts.")


class CaseQuery(ListQuery):
    status = Choice(["open", "closed"], required=False)


def _alerts(ids: list[str]) -> list[Alert]:
    found = Alert.objects.in_full().in_bulk(ids, field_name="uid")
    if unknown := [each for each in ids if each not in found]:
        raise Invalid("invalid", f"alerts: No alert has the id {quoted(unknown[0])}.", field="alerts")
    return sorted(found.values(), key=lambda alert: alert.pk)


class Cases(WithFiles[Case]):
    """Alerts that are investigated together (compliance)."""

    view = CaseView
    queries = {"list": CaseQuery}

    def visible(self) -> QuerySet[Case]:
        return Case.objects.select_related("opened_by", "closed_by")

    def narrow(self, rows: QuerySet[Case], query: dict[str, Any]) -> QuerySet[Case]:
        return rows.filter(closed_at__isnull=query["status"] == "open") if "status" in query else rows

    def of_instrument(self, rows: QuerySet[Case], instrument: Instrument) -> QuerySet[Case]:
        return rows.filter(pk__in=Alert.objects.filter(instrument=instrument).values("case"))

    @extend_schema(request=NewCase)
    def create(self, request: Request) -> Response:
        terms = self.parse(NewCase)

        def open_case(tx: Transaction) -> Case:
            return cases.open_case(tx, self.user, _alerts(terms["alerts"]), terms["title"])

        locks = commands.instruments_of(_alerts(terms["alerts"]))
        return Response(self.run("case.open", locks, open_case, terms), status=201)

    def change(
        self, command: str, taking: type[Input], change: Callable[[Transaction, Case, Any], None]
    ) -> Response:
        named, terms = self.find(self.kwargs["id"]), self.parse(taking)

        def act(tx: Transaction) -> Case:
            change(tx, case := cases.held(named.pk), terms)
            return case

        locks = commands.instruments_of([*named.alerts.all(), *_alerts(terms.get("alerts", []))])
        return Response(self.run(command, locks, act, terms))

    @extend_schema(request=CaseAlerts)
    @action(detail=True, methods=["post"])
    def add(self, request: Request, id: str) -> Response:
        return self.change(
            "case.add",
            CaseAlerts,
            lambda tx, case, terms: cases.add(tx, case, self.user, _alerts(terms["alerts"])),
        )

    @extend_schema(request=Closing)
    @action(detail=True, methods=["post"])
    def close(self, request: Request, id: str) -> Response:
        """Its open alerts are closed with it."""

        def close(tx: Transaction, case: Case, terms: Any) -> None:
            cases.close(tx, case, self.user, terms["resolution"], terms["note"])

        return self.change("case.close", Closing, close)

    @extend_schema(request=Retriable)
    @action(detail=True, methods=["post"])
    def reopen(self, request: Request, id: str) -> Response:
        return self.change("case.reopen", Retriable, lambda tx, case, _: cases.reopen(tx, case))

    @a_zip_file
    @action(detail=True)
    def export(self, request: Request, id: str) -> HttpResponseBase:
        """One ZIP file: the story, the journal's entries with their hashes, and a script that checks them."""
        return case_file.export(self.find(id), self.user)


class NewExport(Retriable):
    member = Text(required=False, help_text="Left out: every member.")
    symbol = Symbol(required=False, help_text="Left out: every instrument.")
    since = serializers.DateField()
    until = serializers.DateField()


class Exports(WithFiles[RecordsRequest]):
    """Records requests (compliance). Each is made in the background."""

    view = ExportView

    def visible(self) -> QuerySet[RecordsRequest]:
        return RecordsRequest.objects.select_related("member", "instrument", "asked_by")

    @extend_schema(request=NewExport)
    def create(self, request: Request) -> Response:
        terms = self.parse(NewExport)
        member = Member.objects.filter(name=terms.get("member")).first()
        if "member" in terms and member is None:
            raise Invalid("invalid", f"member: No member is named {quoted(terms['member'])}.", field="member")

        def ask(tx: Transaction) -> RecordsRequest:
            return records_requests.ask(
                tx, self.user, terms["since"], terms["until"], member, terms.get("symbol")
            )

        return Response(self.run("records.ask", [], ask, terms), status=201)

    @a_zip_file
    @action(detail=True)
    def file(self, request: Request, id: str) -> HttpResponseBase:
        """The archive, once its `status` is `ready`."""
        if (asked := self.find(id)).status != ArchiveStatus.READY:
            raise Refused("not_ready", f"This export has no file: it is {asked.status}.")
        return records_archive.download(asked)


class NewApproval(Retriable):
    kind = Choice([ApprovalKind.BUST, ApprovalKind.CORRECTION])
    trade = Text(help_text="Its id on the tape.")
    reason = Text(help_text="Both sides are told it.")
    price = Price(required=False)
    quantity = Quantity(required=False)


class ApprovalQuery(ListQuery):
    status = Choice(ApprovalStatus, required=False)


class Approvals(StaffCollection[Approval]):
    """What waits for a second officer (compliance)."""

    view = ApprovalView
    queries = {"list": ApprovalQuery}

    def visible(self) -> QuerySet[Approval]:
        return Approval.objects.select_related("asked_by", "decided_by")

    def narrow(self, rows: QuerySet[Approval], query: dict[str, Any]) -> QuerySet[Approval]:
        return rows.filter(status=query["status"]) if "status" in query else rows

    @extend_schema(request=NewApproval)
    def create(self, request: Request) -> Response:
        """Ask for a bust or a correction. Nothing changes until another officer approves it."""
        terms = self.parse(NewApproval)
        trade, new = one(Trade.objects.all(), terms["trade"]), (terms.get("price"), terms.get("quantity"))
        if any(new) != (terms["kind"] == ApprovalKind.CORRECTION):
            raise Invalid(
                "invalid", "A correction has a price or a quantity, and a bust has neither.", field="price"
            )
        wanted = approvals.revision(trade, terms["reason"], *new)
        shown = self.run(
            "approval.ask", [trade.instrument], lambda tx: approvals.ask(tx, self.user, wanted), terms
        )
        return Response(shown, status=201)

    def decide(self, command: str, decide: Callable[..., Approval]) -> Response:
        named, terms = self.find(self.kwargs["id"]), self.parse(Retriable)
        locks = [named.instrument] if named.instrument else []
        return Response(self.run(command, locks, lambda tx: decide(tx, named.pk, self.user), terms))

    @extend_schema(request=Retriable)
    @action(detail=True, methods=["post"])
    def approve(self, request: Request, id: str) -> Response:
        """Not for the officer who asked."""
        return self.decide("approval.approve", approvals.approve)

    @extend_schema(request=Retriable)
    @action(detail=True, methods=["post"])
    def reject(self, request: Request, id: str) -> Response:
        return self.decide("approval.reject", approvals.reject)


router = SimpleRouter()
router.register("cases", Cases, "case")
router.register("exports", Exports, "export")
router.register("approvals", Approvals, "approval")

urlpatterns = router.urls
