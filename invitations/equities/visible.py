from datetime import datetime
from typing import Any

from rest_framework import serializers

from invitations.equities import qualification, rules
from invitations.equities.models import EquityInvitationSettings, OneWayDefaults
from venue.api.fields import Price, View
from venue.markers.fields import DefaultsView
from venue.markers.models import MarkerDefaults
from venue.members.models import Member
from venue.membership.visible import MemberView


class OneWayDefaultsView(View):
    look_back = serializers.IntegerField()
    max_recipients = serializers.IntegerField()
    minutes_in_force = serializers.IntegerField()
    min_quantity = serializers.IntegerField(allow_null=True, help_text="Null: E3's floor in each stock.")


class QuarterView(View):
    quarter = serializers.DateField(help_text="Its first day.")
    liquidity_usd = Price(help_text="The daily average.")
    matches_shown = serializers.IntegerField()
    matches_acted_on = serializers.IntegerField()
    computed = serializers.BooleanField(help_text="Otherwise compliance recorded it.")


class QualificationView(View):
    """E1: a member's own figures, beside the thresholds. Either, in either quarter, is enough."""

    liquidity_usd_at_least = serializers.IntegerField()
    action_rate_percent_over = serializers.IntegerField()
    quarters = QuarterView(many=True)
    ended_by_compliance = serializers.BooleanField()


class EquityInvitationsView(View):
    qualification = QualificationView()
    one_way_defaults = OneWayDefaultsView()
    recipient_priority = serializers.ListField(child=serializers.CharField(), help_text="E6.")


class OwnMemberView(MemberView, EquityInvitationsView):
    """A member, with where it stands for equity TIs."""

    markers = DefaultsView(help_text="R2: the defaults for all its users.")


def own_member(member: Member, now: datetime) -> dict[str, Any]:
    settings = EquityInvitationSettings.current()
    standing = {
        "qualification": {
            "liquidity_usd_at_least": rules.LIQUIDITY_USD,
            "action_rate_percent_over": settings.action_rate_percent,
            "quarters": qualification.counting_now(member, now),
            "ended_by_compliance": member.qualification_ended,
        },
        "one_way_defaults": OneWayDefaults.of(member.pk).terms(settings),
        "recipient_priority": rules.PRIORITY,
    }
    markers = DefaultsView.of(MarkerDefaults.of(member).every_marker)
    return MemberView.of(member) | EquityInvitationsView.of(standing) | {"markers": markers}
