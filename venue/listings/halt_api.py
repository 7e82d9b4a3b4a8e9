"""G23: the routes by which the feed and compliance halt and resume an instrument."""

from collections.abc import Callable
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from venue.api.fields import Input, Retriable, Text, Time
from venue.api.routes import Route
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument, by_identifier
from venue.listings import halts
from venue.listings.visible import InstrumentView
from venue.members.rules import Role, Scope
from venue.quotes.api import SourceName
from venue.refusals import Invalid, Missing


class HaltTerms(Retriable):
    reason = Text()
    source = SourceName()  # type: ignore[assignment]


class ResumeTerms(HaltTerms):
    at = Time(
        required=False,
        allow_null=True,
        help_text="The feed's: when its source resumed. Quotes count from then. The default is now.",
    )


class HaltRoute(Route):
    view = InstrumentView

    @property
    def is_feed(self) -> bool:
        return self.user.role == Role.FEED

    @property
    def write_scope(self) -> Scope:  # type: ignore[override]
        return Scope.QUOTE if self.is_feed else Scope.STAFF

    def switch(
        self, command: str, taking: type[Input], action: Callable[[Transaction, Instrument, Any], None]
    ) -> Response:
        if (named := by_identifier([self.kwargs["id"]]).get(self.kwargs["id"])) is None:
            raise Missing
        terms = self.parse(taking)
        for name in ("source", "at"):
            if terms.get(name) and not self.is_feed:
                raise Invalid("invalid", f"{name}: Only the feed gives this.", rule="G23", field=name)

        def act(tx: Transaction) -> Instrument:
            action(tx, tx.locked(named), terms)
            return tx.locked(named)

        return Response(self.run(command, [named], act, terms))


class HaltInstrument(HaltRoute):
    @extend_schema(request=HaltTerms)
    def post(self, request: Request, id: str) -> Response:
        """G8, G23: halt an instrument (feed, compliance). The feed may repeat itself."""
        return self.switch("instrument.halt", HaltTerms, self.halt)

    def halt(self, tx: Transaction, instrument: Instrument, terms: dict[str, Any]) -> None:
        if self.is_feed:
            halts.halt_with_source(tx, instrument, self.user, terms["source"], terms["reason"])
        else:
            halts.halt(tx, instrument, self.user, terms["reason"])


class ResumeInstrument(HaltRoute):
    @extend_schema(request=ResumeTerms)
    def post(self, request: Request, id: str) -> Response:
        """G23: end your own halt (feed, compliance). `halted` stays true while another stands.

        If the venue has no halt of its own, compliance ends the feed's.
        """
        return self.switch("instrument.resume", ResumeTerms, self.resume)

    def resume(self, tx: Transaction, instrument: Instrument, terms: dict[str, Any]) -> None:
        if self.is_feed:
            halts.resume_with_source(tx, instrument, self.user, terms["source"], terms.get("at"))
        elif instrument.halted and not halts.standing(instrument, from_feed=False).exists():
            halts.overrule_feed(tx, instrument)
        else:
            halts.resume(tx, instrument)
