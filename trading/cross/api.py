import re
from contextlib import suppress
from datetime import date
from itertools import dropwhile, islice

from django.utils.timezone import localdate
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ViewSetMixin

from trading.cross.visible import CrossView, crosses_of
from venue.api.routes import ListQuery, Route
from venue.core import clock
from venue.core.reference import Reader
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.refusals import Missing


class Crosses(ViewSetMixin, Route):
    """C1, C3: today's crosses. An earlier one that traded can still be read by its id."""

    view = CrossView
    queries = {"list": ListQuery}
    lookup_field = "id"
    lookup_value_regex = "[^/]+"

    def list(self, request: Request) -> Response:
        now, reader, query = clock.now(), Reader(), self.query
        treasuries = Instrument.objects.filter(kind=Kind.TREASURY).order_by("pk")
        chosen = treasuries.filter(pk=query["symbol"].pk) if "symbol" in query else treasuries
        crosses = [cross for each in chosen for cross in crosses_of(reader, each, localdate(now), now)]
        crosses.sort(key=lambda cross: cross["closes_at"])
        if "after" in query:
            crosses = [*islice(dropwhile(lambda cross: cross["id"] != query["after"], crosses), 1, None)]
        page = crosses[: query["limit"]]
        return self.page(page, after=page[-1]["id"] if len(page) < len(crosses) else None)

    def retrieve(self, request: Request, id: str) -> Response:
        if parts := re.fullmatch(r"([!-~]+)-(20[0-9]{6})-[0-9]{4}", id):
            with suppress(ValueError, Instrument.DoesNotExist):
                instrument = Instrument.objects.get(symbol=parts[1], kind=Kind.TREASURY)
                day, now = date.fromisoformat(parts[2]), clock.now()
                for cross in crosses_of(Reader(), instrument, day, now):
                    if cross["id"] == id and (day == localdate(now) or cross["quantity"]):
                        return Response(cross)
        raise Missing
