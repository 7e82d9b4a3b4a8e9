from decimal import Decimal
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ViewSetMixin

from venue.api.fields import Flag, Input, Price, Quantity, Retriable, Symbols, Text
from venue.api.routes import Route
from venue.core import clock
from venue.core.transaction import Transaction
from venue.instruments.models import by_identifier
from venue.instruments.rules import Kind
from venue.members.models import Member
from venue.members.rules import Scope
from venue.membership.visible import MemberView
from venue.refusals import Missing
from venue.risk import commands, thresholds
from venue.risk.models import RiskControls, Threshold
from venue.risk.visible import RiskControlsView, ThresholdView, controls_set_by, view_of

MAX_NOTIONAL = 10**15
MAX_RESTRICTED = 5_000


class Percent(Price):
    def to_internal_value(self, data: Any) -> Decimal:
        percent = super().to_internal_value(data)
        if percent > 1_000 or percent != round(percent, 3):
            raise serializers.ValidationError("Give a percentage up to 1,000, with at most three decimals.")
        return percent


class ControlsChange(Input):
    order_notional = Quantity(min_value=0, max_value=MAX_NOTIONAL, required=False, allow_null=True)
    daily_notional = Quantity(min_value=0, max_value=MAX_NOTIONAL, required=False, allow_null=True)
    price_band_percent = Percent(required=False, allow_null=True)
    restricted = Symbols(most=MAX_RESTRICTED, required=False)
    receives_iois = Flag(required=False, help_text="D1: designates a client for your IOIs.")


class Controls(ViewSetMixin, Route):
    """G9: the limits that your firm sets, for itself and for each client that it sponsors (supervisor)."""

    view = RiskControlsView
    read_scope = write_scope = Scope.SUPERVISE
    lookup_field = "id"
    lookup_value_regex = "[^/]+"

    def find(self, id: str) -> RiskControls:
        if found := controls_set_by(self.member).get(id):
            return found
        raise Missing

    def show(self, subject: RiskControls) -> dict[str, Any]:
        return view_of(subject, clock.now())

    def list(self, request: Request) -> Response:
        return self.page([self.show(each) for each in controls_set_by(self.member).values()], after=None)

    def retrieve(self, request: Request, id: str) -> Response:
        return Response(self.show(self.find(id)))

    @extend_schema(request=ControlsChange)
    def partial_update(self, request: Request, id: str) -> Response:
        """Set the limits that you give. Null is no limit."""
        self.find(id)
        terms = self.parse(ControlsChange)
        return Response(
            self.run("risk.set", [], lambda tx: commands.set_controls(tx, self.find(id), terms), terms)
        )

    def destroy(self, request: Request, id: str) -> Response:
        """End your firm's sponsorship of a client. What it has live under your number is cancelled (G14)."""
        self.find(id)
        return Response(
            self.run(
                "sponsorship.end",
                [],
                lambda tx: commands.end_sponsorship(tx, self.find(id)),
                self.parse(Input),
            )
        )


class ThresholdChange(Input):
    order_notional = Quantity(max_value=MAX_NOTIONAL, required=False, allow_null=True)
    price_band_percent = Percent(required=False, allow_null=True)


class Thresholds(ViewSetMixin, Route):
    """R7: the venue's own limits, for each kind of instrument and for any instrument that has its own."""

    view = ThresholdView
    write_scope = Scope.STAFF
    lookup_field = "id"
    lookup_value_regex = "[^/]+"

    def find(self, id: str) -> Threshold:
        subject: dict[str, Any] = {"kind": id}
        if id not in set(Kind):
            subject = {"listing": by_identifier([id]).get(id)}
        if not all(subject.values()):
            raise Missing
        return Threshold.objects.filter(**subject).first() or Threshold(**subject)

    def list(self, request: Request) -> Response:
        own = Threshold.objects.filter(kind="").select_related("listing").order_by("pk")
        return self.page(ThresholdView.all([*(self.find(kind.value) for kind in Kind), *own]), after=None)

    def retrieve(self, request: Request, id: str) -> Response:
        return Response(self.show(self.find(id)))

    @extend_schema(request=ThresholdChange)
    def partial_update(self, request: Request, id: str) -> Response:
        """Set the limits that you give (compliance). Null is none, or for an instrument its kind's."""
        self.find(id)
        terms = self.parse(ThresholdChange)
        return Response(
            self.run("threshold.set", [], lambda tx: thresholds.change(tx, self.find(id), terms), terms)
        )


class Switch(Retriable):
    on = Flag()
    reason = Text()


class KillSwitch(Route):
    view = MemberView
    write_scope = Scope.SUPERVISE

    def only_cancels(self) -> bool:
        return True

    @extend_schema(request=Switch)
    def post(self, request: Request) -> Response:
        """G9: cancel all that your firm has live and block new entry, or release it (supervisor)."""
        terms = self.parse(Switch)

        def switch(tx: Transaction) -> Member:
            return commands.set_kill_switch(tx, self.member, self.user, on=terms["on"])

        return Response(self.run("member.kill_switch", [], switch, terms))
