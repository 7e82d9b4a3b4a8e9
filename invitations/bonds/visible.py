from typing import Any

from rest_framework import serializers

from invitations.bonds.models import BondInvitationSettings, BondPreferences
from invitations.targeted.rules import Priority
from invitations.targeted.visible import TargetedInvitationView
from venue.api.fields import Choice, View
from venue.members.models import User


class BondPreferencesView(View):
    look_back = serializers.IntegerField()
    max_recipients = serializers.IntegerField()
    minutes_in_force = serializers.IntegerField()
    priority = Choice(Priority)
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
