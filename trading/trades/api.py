from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from trading.trades import commands
from trading.trades.models import Fill, Trade
from trading.trades.visible import FillView, PrintView, fills_as_seen_by, prints_as_seen_by
from venue.api.fields import Price, Quantity, Retriable, Text
from venue.api.routes import Collection
from venue.members.rules import Scope


class Fills(Collection[Fill]):
    """Your own side of each trade. A supervisor reads the whole firm's."""

    view = FillView

    def visible(self) -> QuerySet[Fill]:
        return Fill.objects.seen_by(self.user)

    def show_all(self, rows: Iterable[Fill]) -> list[dict[str, Any]]:
        return fills_as_seen_by(self.user, rows)


class Bust(Retriable):
    reason = Text(help_text="Both sides are told it.")


class Correction(Bust):
    price = Price(required=False)
    quantity = Quantity(required=False)


class Tape(Collection[Trade]):
    """G10: every trade."""

    view = PrintView
    write_scope = Scope.STAFF

    def visible(self) -> QuerySet[Trade]:
        return Trade.objects.all()

    def show_all(self, rows: Iterable[Trade]) -> list[dict[str, Any]]:
        return prints_as_seen_by(self.user, rows)

    @extend_schema(request=Bust)
    @action(detail=True, methods=["post"])
    def bust(self, request: Request, id: str) -> Response:
        """G10: bust a trade (compliance)."""
        return self.act(
            "trade.bust", Bust, lambda tx, trade, terms: commands.bust(tx, trade, self.user, **terms)
        )

    @extend_schema(request=Correction)
    @action(detail=True, methods=["post"])
    def correct(self, request: Request, id: str) -> Response:
        """G10: correct a trade's price, or lower its quantity (compliance)."""
        return self.act(
            "trade.correct",
            Correction,
            lambda tx, trade, terms: commands.correct(tx, trade, self.user, **terms),
        )
