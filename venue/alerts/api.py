from collections.abc import Callable
from typing import Any, TypeVar

from django.db.models import Model, Prefetch, QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from venue.alerts import commands
from venue.alerts.detectors import look
from venue.alerts.models import Alert, AlertNote
from venue.alerts.rules import Resolution, Severity
from venue.alerts.visible import AlertView
from venue.api.fields import Choice, Input, Retriable, Text
from venue.api.routes import Collection, ListQuery
from venue.core.transaction import Transaction
from venue.members.models import User
from venue.members.rules import Role, Scope
from venue.refusals import Forbidden, Invalid, quoted

M = TypeVar("M", bound=Model)


class StaffCollection(Collection[M]):
    """Only compliance reads it, and each look is journalled, as in the console."""

    write_scope = Scope.STAFF

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if request.method in ("GET", "HEAD"):
            self.run("console.view", [], lambda tx: None, {"page": request.get_full_path()[:500]}, show=bool)

    def check_permissions(self, request: Request) -> None:
        super().check_permissions(request)
        if not self.user.is_staff:
            raise Forbidden("forbidden", f"A {self.user.role} user may not do this.", rule="G1")


class AlertQuery(ListQuery):
    status = Choice(["open", "closed"], required=False)
    kind = Text(required=False)
    severity = Choice(Severity, required=False)
    member = Text(required=False)


class Assignment(Retriable):
    to = Text(help_text="A compliance officer's user name.")


class Note(Retriable):
    note = Text(max_length=commands.MOST_NOTE)


class Closing(Retriable):
    resolution = Choice(Resolution)
    note = Text(max_length=commands.MOST_NOTE, default="", allow_blank=True)


class Alerts(StaffCollection[Alert]):
    """What surveillance has found (compliance). The list first has it look at what has just happened."""

    view = AlertView
    queries = {"list": AlertQuery}

    def visible(self) -> QuerySet[Alert]:
        notes = AlertNote.objects.select_related("by")
        return Alert.objects.in_full().prefetch_related(Prefetch("notes", notes))

    def narrow(self, rows: Any, query: dict[str, Any]) -> QuerySet[Alert]:
        if "after" not in query:
            look()
        if "status" in query:
            rows = rows.filter(closed_at__isnull=query["status"] == "open")
        rows = rows.of_severity(query["severity"]) if "severity" in query else rows
        columns = {"kind": "kind", "member": "member__name"}
        return rows.filter(**{column: query[name] for name, column in columns.items() if name in query})

    def change(
        self, command: str, taking: type[Input], change: Callable[[Transaction, Alert, Any], None]
    ) -> Response:
        """Some alerts belong to no instrument."""
        named, terms = self.find(self.kwargs["id"]), self.parse(taking)

        def act(tx: Transaction) -> Alert:
            change(tx, alert := self.find(named.uid), terms)
            return alert

        return Response(self.run(command, commands.instruments_of([named]), act, terms))

    @extend_schema(request=Assignment)
    @action(detail=True, methods=["post"])
    def assign(self, request: Request, id: str) -> Response:
        def assign(tx: Transaction, alert: Alert, terms: Any) -> None:
            officer = User.objects.filter(username=terms["to"], role=Role.COMPLIANCE, is_active=True).first()
            if officer is None:
                raise Invalid("invalid", f"to: {quoted(terms['to'])} is no compliance officer.", field="to")
            commands.assign(tx, alert, self.user, officer)

        return self.change("alert.assign", Assignment, assign)

    @extend_schema(request=Note)
    @action(detail=True, methods=["post"])
    def annotate(self, request: Request, id: str) -> Response:
        return self.change(
            "alert.annotate",
            Note,
            lambda tx, alert, terms: commands.annotate(tx, alert, self.user, terms["note"]),
        )

    @extend_schema(request=Closing)
    @action(detail=True, methods=["post"])
    def close(self, request: Request, id: str) -> Response:
        """New evidence reopens it."""

        def close(tx: Transaction, alert: Alert, terms: Any) -> None:
            commands.close(tx, alert, self.user, terms["note"], terms["resolution"])

        return self.change("alert.close", Closing, close)
