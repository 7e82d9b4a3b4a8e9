from datetime import timedelta
from decimal import Decimal

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from upstairs.demo.sandbox.clock import move_clock
from venue.api.fields import Input, Time, View
from venue.api.routes import Route
from venue.core import clock
from venue.refusals import Invalid


class ClockMove(Input):
    advance = serializers.DecimalField(
        None, None, min_value=Decimal(0), max_value=Decimal(10**9), required=False, help_text="Seconds."
    )
    to = Time(required=False)


class ClockView(View):
    now = Time()


class MovableClock(Route):
    view = ClockView
    read_scope = write_scope = None

    def get(self, request: Request) -> Response:
        """The venue's time."""
        return Response(self.show({"now": clock.now()}))

    @extend_schema(request=ClockMove)
    def post(self, request: Request) -> Response:
        """Move the clock forward. Answers once every deadline on the way has run."""
        move = self.parse(ClockMove)
        if len(move) != 1:
            raise Invalid("invalid", "Give either advance (seconds) or to (a time).", field="advance")
        step = timedelta(microseconds=round(move.get("advance", 0) * 10**6))
        return Response(self.show({"now": move_clock(lambda now: move.get("to") or now + step)}))
