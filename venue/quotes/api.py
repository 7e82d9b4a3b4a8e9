from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from venue.api.fields import Input, Price, Symbol, View
from venue.api.routes import Route
from venue.core.transaction import Transaction
from venue.members.rules import Scope
from venue.quotes.commands import post_quotes
from venue.quotes.rules import Nbbo

MAX_QUOTES = 1_000


class AwayQuote(Input):
    symbol = Symbol()
    bid = Price(allow_null=True, default=None)
    ask = Price(allow_null=True, default=None)


class QuotesTakenView(View):
    taken = serializers.IntegerField()


class Quotes(Route):
    view = QuotesTakenView
    write_scope = Scope.QUOTE

    @extend_schema(request=AwayQuote(many=True), responses=QuotesTakenView)
    def post(self, request: Request) -> Response:
        """G5: one away quote, or a list (feed). A side left out is empty; an empty list is a heartbeat."""
        listed = isinstance(request.data, list)
        rows = (
            self.parse_list(AwayQuote, request.data, most=MAX_QUOTES) if listed else [self.parse(AwayQuote)]
        )

        def post(tx: Transaction) -> dict[str, int]:
            post_quotes(
                tx, self.user, [(tx.locked(row["symbol"]), Nbbo(row["bid"], row["ask"])) for row in rows]
            )
            return {"taken": len(rows)}

        return Response(self.run("quotes.post", [row["symbol"] for row in rows], post, {"quotes": rows}))
