from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from venue.api.fields import Input, Price, Symbol, Time, View
from venue.api.routes import Route
from venue.core.transaction import Transaction
from venue.members.rules import Scope
from venue.quotes.commands import post_quotes
from venue.quotes.requests import FeedUpdate
from venue.quotes.rules import Nbbo

MAX_QUOTES = 1_000


class AwayQuote(Input):
    symbol = Symbol()
    bid = Price(allow_null=True, default=None)
    ask = Price(allow_null=True, default=None)


class FeedRow(Input):
    symbol = Symbol()
    bid = Price(allow_null=True, required=False)
    ask = Price(allow_null=True, required=False)
    at = Time(required=False, allow_null=True, help_text="G15: the source's time. The default is now.")
    last = Price(
        required=False, help_text="The last sale. With neither side named, the quote stays as it is."
    )
    close = Price(
        required=False, help_text="G17: the official close. With neither side named, the quote stays."
    )


def _update(tx: Transaction, row: dict[str, Any]) -> FeedUpdate:
    is_a_quote = row.keys() & {"bid", "ask"} or not row.keys() & {"last", "close"}
    away = Nbbo(row.get("bid"), row.get("ask")) if is_a_quote else None
    return FeedUpdate(tx.locked(row["symbol"]), away, row.get("at"), row.get("last"), row.get("close"))


class QuotesTakenView(View):
    taken = serializers.IntegerField()
    ignored = serializers.IntegerField(required=False, help_text="G15: how many were too old, if any were.")


class Quotes(Route):
    view = QuotesTakenView
    write_scope = Scope.QUOTE

    @extend_schema(request=FeedRow(many=True), responses=QuotesTakenView)
    def post(self, request: Request) -> Response:
        """G5: one away quote, or a list (feed). A side left out is empty; an empty list is a heartbeat."""
        listed = isinstance(request.data, list)
        rows = self.parse_list(FeedRow, request.data, most=MAX_QUOTES) if listed else [self.parse(FeedRow)]

        def post(tx: Transaction) -> dict[str, int]:
            ignored = post_quotes(tx, self.user, [_update(tx, row) for row in rows])
            return {"taken": len(rows) - ignored} | ({"ignored": ignored} if ignored else {})

        return Response(self.run("quotes.post", [row["symbol"] for row in rows], post, {"quotes": rows}))
