from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from venue.api.fields import Input, Price, Symbol, Text, Time, View
from venue.api.old_tickers import SymbolOrOldTicker
from venue.api.routes import Collection, ListQuery, Route
from venue.core import clock
from venue.core.reference import Reader
from venue.core.transaction import Transaction
from venue.instruments.models import by_identifier
from venue.members.rules import Scope
from venue.quotes import lists
from venue.quotes.commands import declare_down
from venue.quotes.models import Quote
from venue.quotes.rules import SOURCE_NAME
from venue.quotes.visible import QuoteView, shown
from venue.refusals import Missing

MAX_QUOTES = 1_000


class SourceName(serializers.RegexField):
    def __init__(self) -> None:
        super().__init__(
            f"^{SOURCE_NAME}$",
            default="",
            allow_blank=True,
            error_messages={"invalid": "Use up to 40 letters, digits, full stops, hyphens and underscores."},
            help_text="G24: which of the feed's sources speaks. The default is its unnamed one.",
        )


class AwayQuote(Input):
    symbol = Symbol()
    bid = Price(allow_null=True, default=None)
    ask = Price(allow_null=True, default=None)


class FeedRow(Input):
    symbol = SymbolOrOldTicker()
    bid = Price(allow_null=True, required=False)
    ask = Price(allow_null=True, required=False)
    at = Time(required=False, allow_null=True, help_text="G15: the source's time. The default is now.")
    last = Price(
        required=False, help_text="The last sale. With neither side named, the quote stays as it is."
    )
    close = Price(
        required=False, help_text="G17: the official close. With neither side named, the quote stays."
    )


class SkippedQuoteView(View):
    row = serializers.IntegerField(help_text="Its place in the list, from 1.")
    code = serializers.CharField()
    detail = serializers.CharField()


class QuotesTakenView(View):
    skipped = SkippedQuoteView(
        many=True, required=False, help_text="G15: those with an old ticker or a time to come."
    )
    taken = serializers.IntegerField()
    ignored = serializers.IntegerField(required=False, help_text="G15: how many were too old, if any were.")


class SourceQuery(Input):
    source = SourceName()  # type: ignore[assignment]


class HeldQuotes(Collection[Quote]):
    """G5: the feed's away quote, last sale and official close for each instrument."""

    view = QuoteView
    public_id = "instrument"

    def visible(self) -> QuerySet[Quote]:
        """Without the rows that hold only the venue's own prices."""
        rows = Quote.objects.exclude(feed=None, named_source=None, last_sale=None, official_close=None)
        return rows.select_related("instrument", "feed", "named_source")

    def find(self, id: str) -> Quote:
        if quote := self.visible().filter(instrument=by_identifier([id]).get(id)).first():
            return quote
        raise Missing

    def show_all(self, rows: Iterable[Quote]) -> list[dict[str, Any]]:
        reader, now = Reader(), clock.now()
        return [shown(reader, quote, now) for quote in rows]


class Quotes(HeldQuotes):
    """G5: the feed's prices."""

    write_scope = Scope.QUOTE
    queries = {"list": ListQuery, "post": SourceQuery}

    @extend_schema(request=FeedRow(many=True), responses=QuotesTakenView)
    def post(self, request: Request) -> Response:
        """G5: one away quote, or a list (feed). A side left out is empty; an empty list is a heartbeat."""
        listed, source = isinstance(request.data, list), self.query["source"]
        rows = self.parse_list(FeedRow, request.data, most=MAX_QUOTES) if listed else [self.parse(FeedRow)]

        # A list's quotes are in the NBBO's history. The journal has each one that made something happen.
        terms = {"rows": len(rows)} if listed else {"quotes": lists.for_the_journal(rows)}
        return Response(
            lists.post(
                self.user, rows, source, listed=listed, request=terms | ({"source": source} if source else {})
            )
        )


class NewOutage(Input):
    source = SourceName()  # type: ignore[assignment]
    reason = Text()


class OutageView(View):
    source = serializers.CharField()  # type: ignore[assignment]
    reason = serializers.CharField()


class SourceDown(Route):
    view = OutageView
    write_scope = Scope.QUOTE

    @extend_schema(request=NewOutage)
    def post(self, request: Request) -> Response:
        """G24: a source is down (feed). Its quotes stop counting at once, until each is sent again."""
        terms = self.parse(NewOutage)

        def declare(tx: Transaction) -> Any:
            declare_down(tx, self.user, terms["source"], terms["reason"])
            return terms

        return Response(self.run("feed.down", [], declare, terms))
