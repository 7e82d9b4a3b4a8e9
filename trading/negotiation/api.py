from collections.abc import Callable, Iterable
from typing import Any

from django.db.models import Q, QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from trading.negotiation import commands
from trading.negotiation.models import Match
from trading.negotiation.visible import MatchSide, MatchView
from venue.api.fields import Input, Price, Quantity, Retriable, Spread, Yield
from venue.api.routes import Collection
from venue.bonds.yields import with_yield_as_price
from venue.core.transaction import Transaction
from venue.money import Side
from venue.refusals import Invalid


@extend_schema_field({"type": "string", "description": "A decimal, or `mid`.", "example": "mid"})
class PriceOrMid(Price):
    def to_internal_value(self, data: Any) -> Any:
        return (
            "mid"
            if isinstance(data, str) and data.strip().lower() == "mid"
            else super().to_internal_value(data)
        )


class NewProposal(Retriable):
    quantity = Quantity()
    price = PriceOrMid(required=False, help_text="Give this, or in a bond a `yield` or a `spread`.")
    yield_ = Yield(required=False)
    spread = Spread(required=False)


class Acceptance(Retriable):
    quantity = Quantity()
    spread = Spread(required=False, help_text="If given, refuse unless the live proposal is at this spread.")
    price = PriceOrMid(
        required=False, help_text="If given, refuse unless the live proposal is at this price."
    )


def _propose(tx: Transaction, match: Match, side: Side, quantity: int, **terms: Any) -> None:
    if not terms:
        raise Invalid("required", "price: This field is required.", field="price")
    if len(terms) > 1:
        raise Invalid("conflicting_options", "Give one of price, yield and spread.", rule="Y4", field="price")
    if "spread" in terms:
        commands.propose_a_spread(tx, match, side, quantity, terms["spread"])
    else:
        terms = with_yield_as_price(terms, "price", match.instrument, side, tx.now)
        commands.propose(tx, match, side, quantity, terms["price"])


class Matches(Collection[Match]):
    """N4: your live matches. An ended one can still be read by its id."""

    view = MatchView
    cancelling = ("withdraw", "end")

    def visible(self) -> QuerySet[Match]:
        return Match.objects.seen_by(self.user)

    def own(self) -> QuerySet[Match]:
        return Match.objects.filter(Q(buy__trader=self.user) | Q(sell__trader=self.user))

    def narrow(self, rows: QuerySet[Match], query: dict[str, Any]) -> QuerySet[Match]:
        return rows.filter(ended_at=None)

    def show_all(self, rows: Iterable[Match]) -> list[dict[str, Any]]:
        return MatchView.all(MatchSide(match, match.side_of(self.user)) for match in rows)

    def negotiate(self, command: Callable[..., None], taking: type[Input] = Retriable) -> Response:
        return self.act(
            f"match.{self.action}",
            taking,
            lambda tx, match, terms: command(tx, match, match.side_of(self.user), **terms),
        )

    @extend_schema(request=NewProposal)
    @action(detail=True, methods=["post"])
    def propose(self, request: Request, id: str) -> Response:
        """N5: make a firm proposal, or counter the contra's."""
        return self.negotiate(_propose, NewProposal)

    @extend_schema(request=Acceptance)
    @action(detail=True, methods=["post"])
    def accept(self, request: Request, id: str) -> Response:
        """N6: accept the contra's proposal. The smaller quantity trades."""
        return self.negotiate(commands.accept, Acceptance)

    @extend_schema(request=Retriable)
    @action(detail=True, methods=["post"])
    def decline(self, request: Request, id: str) -> Response:
        """N5: decline the contra's proposal. The match goes on."""
        return self.negotiate(commands.decline)

    @extend_schema(request=Retriable)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, id: str) -> Response:
        """N5: withdraw your own proposal."""
        return self.negotiate(commands.withdraw)

    @extend_schema(request=Retriable)
    @action(detail=True, methods=["post"])
    def end(self, request: Request, id: str) -> Response:
        """N7: end the match."""
        return self.negotiate(commands.end)
