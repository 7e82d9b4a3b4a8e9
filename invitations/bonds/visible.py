from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers

from invitations.bonds.models import (
    BondInvitationSettings,
    BondPreferences,
    Invitation,
    InvitationStatus,
    TiStatus,
)
from invitations.bonds.rules import Priority, Response
from venue.api.fields import Choice, OptionalText, Time, View
from venue.calendars.rules import local_midnight
from venue.members.models import User
from venue.money import Side


class ParametersView(View):
    look_back = serializers.IntegerField()
    max_recipients = serializers.IntegerField()
    minutes_in_force = serializers.IntegerField()
    priority = Choice(Priority)


class TargetedInvitationView(ParametersView):
    """B6: a TI, as its sender sees it: the same whether it reached nobody, was dismissed, or ran out."""

    id = serializers.CharField(source="uid")
    client_id = OptionalText()
    indication = serializers.CharField(source="indication.uid")
    symbol = serializers.CharField(source="instrument.symbol")
    side = Choice(Side, source="indication.side")
    automatic = serializers.BooleanField()
    status = Choice(TiStatus)
    sent_at = Time()
    expires_at = Time()
    more_time_until = Time(
        allow_null=True, help_text="The end of the latest ten minutes that anybody asked for."
    )


class InvitationView(View):
    """B5: a TI, as a recipient sees it: the bond, the direction and the time left."""

    id = serializers.CharField(source="uid")
    symbol = serializers.CharField(source="instrument.symbol")
    side = Choice(Side, help_text="Yours.")
    status = Choice(InvitationStatus)
    options = serializers.ListField(child=Choice(Response))
    response = OptionalText(help_text="Your latest.")
    received_at = Time(source="shown_at")
    expires_at = Time()
    limit_away = serializers.BooleanField(default=False, help_text="Always false for a bond.")
    min_quantity = serializers.IntegerField(allow_null=True, help_text="Always null for a bond.")


class BondPreferencesView(ParametersView):
    auto_send_minutes = serializers.IntegerField(allow_null=True)


class BondListView(View):
    id = serializers.CharField(source="uid")
    name = serializers.CharField()
    symbols = serializers.ListField(child=serializers.CharField())


class NotSentView(View):
    symbol = serializers.CharField()
    code = serializers.CharField()
    detail = serializers.CharField()


class GroupSentView(View):
    results = TargetedInvitationView(many=True)
    skipped = NotSentView(many=True)


def preferences_of(trader: User) -> dict[str, Any]:
    own = BondPreferences.of(trader)
    return {**own.parameters(BondInvitationSettings.current()), "auto_send_minutes": own.auto_send_minutes}


def received_today(recipient: User, now: datetime) -> QuerySet[Invitation]:
    return Invitation.objects.filter(recipient=recipient, shown_at__gte=local_midnight(now))
