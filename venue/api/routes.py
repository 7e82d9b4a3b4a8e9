"""Bases for routes, which only parse, run a command and show the result."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from typing import Any, Generic, TypeVar, cast

from django.db.models import Model, QuerySet
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param
from rest_framework.views import APIView
from rest_framework.viewsets import ViewSetMixin

from venue.api.fields import Input, Symbol, Text, View, symbols_looked_up
from venue.api.rendering import QuickJsonRenderer
from venue.core import runner
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import Member, User
from venue.members.rules import Scope
from venue.refusals import Invalid, Missing, Refused, TooLarge, quoted

M = TypeVar("M", bound=Model)


class Route(APIView):
    view: type[View]
    renderer_classes = [QuickJsonRenderer]
    read_scope: Scope | None = Scope.READ
    write_scope: Scope | None = Scope.TRADE
    queries: Mapping[str, type[Input]] = {}  # What each action or method takes after the "?".
    cancelling: tuple[str, ...] = ()  # Actions that only take something away.

    @property
    def user(self) -> User:
        return cast(User, self.request.user)

    @property
    def member(self) -> Member:
        """The user's firm, read afresh."""
        if self.user.member_id is None:
            raise Missing
        return Member.objects.get(pk=self.user.member_id)

    def only_cancels(self) -> bool:
        """Such a request is never throttled."""
        return self.request.method == "DELETE" or getattr(self, "action", None) in self.cancelling

    def query_input(self, method: str) -> type[Input]:
        return self.queries.get(getattr(self, "action", None) or method.lower(), Input)

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        for name, values in request.query_params.lists():
            if len(set(values)) > 1:  # Only the last would be read.
                raise Invalid("invalid", f"{quoted(name)} is given twice.", field=quoted(name)[1:-1])
        self.query = self.query_input(request.method or "").read(request.query_params.dict())

    def finalize_response(self, request: Request, response: Response, *args: Any, **kwargs: Any) -> Response:
        response["Cache-Control"] = "no-store"
        return super().finalize_response(request, response, *args, **kwargs)

    def parse(self, taking: type[Input]) -> Any:
        """The body, checked. It is the typed request of the command that the route runs."""
        return taking.read(self.request.data)

    def parse_list(self, taking: type[Input], rows: Any, *, most: int) -> list[dict[str, Any]]:
        if not isinstance(rows, list):
            raise Invalid("invalid", "Send a JSON list.")
        if len(rows) > most:
            raise TooLarge("list_too_long", f"A list can have at most {most:,} rows.")
        parsed = []
        with self.symbols_of(rows):
            for number, row in enumerate(rows, start=1):
                try:
                    parsed.append(taking.read(row))
                except Refused as refusal:
                    refusal.detail = f"Row {number}: {refusal.detail}"
                    raise
        return parsed

    def symbols_of(self, rows: list[Any]) -> AbstractContextManager[None]:
        return symbols_looked_up(row.get("symbol") for row in rows if isinstance(row, dict))

    def page(self, results: list[dict[str, Any]], *, after: object) -> Response:
        """`after` is the last row's id, if more follow."""
        following = after and replace_query_param(self.request.build_absolute_uri(), "after", str(after))
        return Response({"results": results, "next": following})

    def show(self, subject: Any) -> dict[str, Any]:
        return self.view.of(subject)

    def run(
        self,
        command: str,
        instruments: Iterable[Instrument],
        action: Callable[[Transaction], Any],
        terms: Mapping[str, Any],
        show: Callable[[Any], Any] | None = None,
    ) -> Any:
        return runner.run(
            command,
            self.user,
            instruments,
            action,
            request={**terms, **self.kwargs},
            show=show or self.show_result,
            client_id=terms.get("client_id"),
        )

    def show_result(self, result: Any) -> dict[str, Any]:
        return self.show(result)


class ListQuery(Input):
    symbol = Symbol(required=False)
    limit = serializers.IntegerField(min_value=1, max_value=1_000, default=100)
    after: serializers.Field = Text(required=False, help_text="The id of the last row that you have.")


class Collection(ViewSetMixin, Route, Generic[M]):
    """A list, oldest first, with each of its objects at `<list>/<id>/`."""

    queries: Mapping[str, type[Input]] = {"list": ListQuery}
    lookup_field = "id"
    lookup_value_regex = "[^/]+"
    public_id = "uid"
    order = "pk"
    instrument_path = "instrument"

    def visible(self) -> QuerySet[M]:
        """All that this user may read."""
        raise NotImplementedError

    def own(self) -> QuerySet[M]:
        """All that this user may act on."""
        return self.visible()

    def narrow(self, rows: QuerySet[M], query: dict[str, Any]) -> QuerySet[M]:
        """Which of the visible rows the list holds."""
        return rows

    def of_instrument(self, rows: QuerySet[M], instrument: Instrument) -> QuerySet[M]:
        return rows.filter(**{self.instrument_path: instrument.pk})

    def find(self, id: str) -> M:
        return one(self.visible(), id)

    def find_own(self, id: str) -> M:
        return one(self.own(), id)

    def position(self, after: Any) -> int:
        """A page starts after a public id. A cursor made of primary keys would count others' rows (G12)."""
        try:
            return getattr(self.find(after), self.order)
        except Missing as missing:
            raise Invalid("invalid", "after: No row of this list has that id.", field="after") from missing

    def show_all(self, rows: Iterable[M]) -> list[dict[str, Any]]:
        return self.view.all(rows)

    def show(self, subject: M) -> dict[str, Any]:
        return self.show_all([subject])[0]

    def show_result(self, result: M) -> dict[str, Any]:
        """Read afresh, since listeners may have changed it."""
        return self.show(self.visible().get(pk=result.pk))

    def list(self, request: Request) -> Response:
        rows, limit = self.narrow(self.visible(), self.query), self.query["limit"]
        if "symbol" in self.query:
            rows = self.of_instrument(rows, self.query["symbol"])
        if "after" in self.query:
            rows = rows.filter(**{f"{self.order}__gt": self.position(self.query["after"])})
        page = list(rows.order_by(self.order)[: limit + 1])
        last = getattr(page[limit - 1], self.public_id) if len(page) > limit else None
        return self.page(self.show_all(page[:limit]), after=last)

    def retrieve(self, request: Request, id: str) -> Response:
        return Response(self.show(self.find(id)))

    def act(
        self, command: str, taking: type[Input], action: Callable[[Transaction, M, Any], None]
    ) -> Response:
        """Run a command on the object that the path names, as it stands once its instrument is locked."""
        named: Any = self.find_own(self.kwargs["id"])
        terms = self.parse(taking)

        def act(tx: Transaction) -> M:
            subject = self.find_own(named.uid)
            action(tx, subject, {name: value for name, value in terms.items() if name != "client_id"})
            return subject

        return Response(self.run(command, [named.instrument], act, terms))


def could_be_an_id(text: str) -> bool:
    return text.isascii() and text.isalnum()


def one(rows: QuerySet[M], uid: str) -> M:
    """G12: somebody else's object answers exactly as one that does not exist."""
    found = rows.filter(uid=uid).first() if could_be_an_id(uid) else None
    if found is None:
        raise Missing
    return found
