from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from trading.market.visible import DEPTH, BookView, book_of
from venue.api.fields import Input
from venue.api.routes import Route
from venue.core import clock
from venue.instruments.models import by_identifier
from venue.refusals import Missing


class BookQuery(Input):
    depth = serializers.IntegerField(
        min_value=1, max_value=10 * DEPTH, default=DEPTH, help_text="Prices a side."
    )


class Book(Route):
    view = BookView
    queries = {"get": BookQuery}

    def get(self, request: Request, symbol: str) -> Response:
        """The displayed book, and the NBBO (G5)."""
        instrument = by_identifier([symbol]).get(symbol)
        if instrument is None:
            raise Missing
        return Response(book_of(instrument, clock.now(), self.query["depth"]))
