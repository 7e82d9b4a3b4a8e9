"""Mark-outs over every mechanism: all members' for compliance, and its own for a firm."""

from datetime import date, timedelta

from django.db.models import Q
from django.utils.timezone import localdate
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from invitations.iois import surveillance as iois
from trading.mid import surveillance as conditionals
from trading.trades.models import Fill
from venue.alerts.mark_outs import HORIZONS, Moment, Row, mark_outs
from venue.alerts.visible import Amount
from venue.api.fields import Input, Text, View
from venue.api.routes import Route
from venue.api.schema import page_of
from venue.calendars.rules import span_of
from venue.core import clock
from venue.members.models import User
from venue.refusals import Invalid

MOST_DAYS = 31


def mark_outs_of(traders: Q, first: date, last: date) -> list[Row]:
    """G12: made only of the traders' own fills, the fades that they know of, and the public NBBO."""
    now, span = clock.now(), span_of(first, last)
    users = User.objects.filter(traders, member__isnull=False).in_bulk()
    fills = Fill.objects.standing().filter(trade__trading_day__range=(first, last), trader__in=users)
    moments = [
        Moment.of_fill(str(users[fill.trader_id].member), fill.side, fill.trade)
        for fill in fills.select_related(None).select_related("trade__instrument").order_by("pk")
    ]
    fades = (*iois.fades(span), *conditionals.fades(span, now))
    return mark_outs([*moments, *(Moment.of_fade(fade) for fade in fades if fade.trader.pk in users)], now)


class HorizonView(View):
    measured = serializers.IntegerField(help_text="Those whose horizon has passed, with a mid at its end.")
    bp = Amount(allow_null=True, help_text="The mean, weighted by notional. Positive: it went your way.")
    cad = Amount(help_text="The total, in Canadian dollars.")


class HorizonsView(View):
    def get_fields(self) -> dict[str, serializers.Field]:
        return {name: HorizonView() for name in HORIZONS}


class MarkOutView(View):
    member = serializers.CharField()
    mechanism = serializers.CharField(help_text="A trade's `source`.")
    event = serializers.CharField(help_text="`fill`; or `fade`, marked as if it had traded at the mid.")
    count = serializers.IntegerField()
    quantity = serializers.IntegerField()
    after = HorizonsView()


class MarkOutQuery(Input):
    since = serializers.DateField(required=False, help_text="The first day. The default is `until`.")
    until = serializers.DateField(required=False, help_text="The last day. The default is today.")
    member = Text(required=False, help_text="Only this member's.")
    limit = serializers.IntegerField(required=False, min_value=1, help_text="The list is always whole.")


class MarkOuts(Route):
    view = MarkOutView
    queries = {"get": MarkOutQuery}

    @extend_schema(responses=page_of(MarkOutView))
    def get(self, request: Request) -> Response:
        """The mid 1 s, 1 min and 10 min after your fills and fades. A supervisor reads the firm's."""
        last = self.query.get("until") or localdate(clock.now())
        first = self.query.get("since", last)
        if not timedelta() <= last - first < timedelta(days=MOST_DAYS):
            raise Invalid("invalid", f"since: Give a period of 1 to {MOST_DAYS} days.", field="since")
        if self.user.is_staff:
            self.run("console.view", [], lambda tx: None, {"page": request.get_full_path()[:500]}, show=bool)
            traders = Q()
        else:
            traders = Q(member=self.user.member_id) if self.user.supervises else Q(pk=self.user.pk)
        if "member" in self.query:
            traders &= Q(member__name=self.query["member"])
        return self.page(self.view.all(mark_outs_of(traders, first, last)), after=None)
