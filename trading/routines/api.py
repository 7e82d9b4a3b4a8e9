from django.db.models import Q
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from trading.indications.models import Indication
from trading.negotiation.models import Match
from trading.negotiation.visible import MatchSide, MatchView
from trading.orders.models import Order
from trading.orders.visible import OrderView
from trading.routines import commands, day
from trading.routines.models import Routines
from trading.routines.visible import DayChartView, DayView, RoutinesView
from venue.api.fields import Flag, Input, Quantity, Retriable
from venue.api.routes import Route, one
from venue.core import clock
from venue.core.transaction import Transaction
from venue.instruments.models import by_identifier
from venue.refusals import Missing


class RoutinesChange(Input):
    auto_firm_up = Flag(required=False)
    auto_firm_up_quantity = Quantity(required=False, allow_null=True)
    clean_up = Flag(required=False)
    quick = Flag(required=False)
    quick_quantity = Quantity(required=False, allow_null=True)


class OwnRoutines(Route):
    view = RoutinesView

    def get(self, request: Request) -> Response:
        """Which routines you have turned on."""
        return Response(self.show(Routines.of(self.user.pk)))

    @extend_schema(request=RoutinesChange)
    def patch(self, request: Request) -> Response:
        """T1–T3: turn a routine on or off, or change its size."""
        terms = self.parse(RoutinesChange)
        return Response(
            self.run("routines.change", [], lambda tx: commands.save(tx, self.user, terms), terms)
        )


class OrderRoute(Route):
    view = OrderView

    def show_result(self, result: Order) -> dict[str, object]:
        """Read afresh, since it may have traded."""
        return self.show(Order.objects.get(pk=result.pk))


class Rest(Retriable):
    quantity = Quantity(
        required=False, help_text="The rest as you saw it. It is refused if that has changed."
    )


class CleanUp(OrderRoute):
    @extend_schema(request=Rest)
    def post(self, request: Request, id: str) -> Response:
        """T2: send what is left of an indication to the mid pool."""
        own = Indication.objects.filter(trader=self.user)
        instrument, terms = one(own, id).instrument, self.parse(Rest)

        def send(tx: Transaction) -> Order:
            return commands.clean_up(tx, one(own, id), terms.get("quantity"))

        return Response(self.run("indication.clean_up", [instrument], send, terms), status=201)


class QuickFirmUp(OrderRoute):
    @extend_schema(request=Retriable)
    def post(self, request: Request, id: str) -> Response:
        """T3: firm up a conditional for your quick size, or for all that is left if that is less."""
        own = Order.objects.controlled_by(self.user)
        instrument, terms = one(own, id).instrument, self.parse(Retriable)

        def firm_up(tx: Transaction) -> Order:
            commands.quick_firm_up(tx, self.user, order := one(own, id))
            return order

        return Response(self.run("order.firm_up", [instrument], firm_up, terms))


class QuickProposal(Route):
    view = MatchView

    def show_result(self, result: Match) -> dict[str, object]:
        match = Match.objects.get(pk=result.pk)
        return self.show(MatchSide(match, match.side_of(self.user)))

    @extend_schema(request=Retriable)
    def post(self, request: Request, id: str) -> Response:
        """T3: propose your quick size at the mid, or all that is available if that is less."""
        own = Match.objects.filter(Q(buy__trader=self.user) | Q(sell__trader=self.user))
        instrument, terms = one(own, id).instrument, self.parse(Retriable)

        def propose(tx: Transaction) -> Match:
            commands.quick_proposal(tx, self.user, match := one(own, id))
            return match

        return Response(self.run("match.propose", [instrument], propose, terms))


class MyDay(Route):
    view = DayView

    @extend_schema(operation_id="my_day")
    def get(self, request: Request) -> Response:
        """T4: what you traded today, what it saved, and the alerts that you missed."""
        return Response(self.show(day.summary(self.user, clock.now())))


class MyDayIn(Route):
    view = DayChartView

    def get(self, request: Request, symbol: str) -> Response:
        """T4: today's NBBO in one instrument, with your fills."""
        if (instrument := by_identifier([symbol]).get(symbol)) is None:
            raise Missing
        return Response(self.show(day.chart(self.user, instrument, clock.now())))
