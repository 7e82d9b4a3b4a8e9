from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers

from invitations.targeted.models import Invitation, InvitationStatus, TiStatus
from invitations.targeted.rules import REVEAL, Only, Response
from venue.api.fields import Choice, OptionalText, Price, Time, View
from venue.calendars.rules import local_midnight
from venue.members.models import User
from venue.money import Side


def _two_way(name: str, help_text: str = "") -> dict[str, Any]:
    return {"source": f"two_way.{name}", "allow_null": True, "help_text": f"{help_text} Null for a bond."}


class TargetedInvitationView(View):
    """A TI, as its sender sees it. B6: a bond's is the same whether it reached nobody, or was dismissed."""

    id = serializers.CharField(source="uid")
    client_id = OptionalText()
    indication = serializers.CharField(source="indication.uid")
    symbol = serializers.CharField(source="instrument.symbol")
    side = Choice(Side, source="indication.side")
    look_back = serializers.IntegerField()
    max_recipients = serializers.IntegerField()
    minutes_in_force = serializers.IntegerField()
    priority = OptionalText(help_text="`recent` or `size`. Null for an equity.")
    automatic = serializers.BooleanField()
    limit = Price(**_two_way("limit"))
    quantity = serializers.IntegerField(**_two_way("quantity"))
    min_quantity = serializers.IntegerField(**_two_way("min_quantity"))
    only = serializers.ListField(child=Choice(Only), **_two_way("only"))
    cancel_when_dismissed = serializers.BooleanField(**_two_way("cancel_when_dismissed"))
    order = serializers.CharField(**_two_way("order.uid", "E7: its mid order."))
    filled_quantity = serializers.IntegerField(**_two_way("order.filled_quantity", "By its order."))
    limit_away = serializers.BooleanField(**_two_way("limit_away"))
    asked_to_adjust = serializers.BooleanField(**_two_way("asked_to_adjust", "E10."))
    reason = OptionalText(source="two_way.reason", help_text="Why an equity TI was cancelled.")
    status = Choice(TiStatus)
    sent_at = Time()
    expires_at = Time()
    more_time_until = Time(allow_null=True, help_text="The end of the latest time that anybody asked for.")


class InvitationView(View):
    """B5, E8: a TI, as a recipient sees it. A one-way TI looks just like a two-way one."""

    id = serializers.CharField(source="uid")
    symbol = serializers.CharField(source="instrument.symbol")
    side = Choice(Side, help_text="Yours.")
    status = Choice(InvitationStatus)
    options = serializers.ListField(child=Choice([*Response, REVEAL]))
    response = OptionalText(help_text="Your latest.")
    received_at = Time(source="shown_at")
    expires_at = Time()
    limit_away = serializers.BooleanField(help_text="E8. Always false for a bond.")
    min_quantity = serializers.IntegerField(allow_null=True, help_text="E8: null until you reveal it.")


def received_today(recipient: User, now: datetime) -> QuerySet[Invitation]:
    return Invitation.objects.filter(recipient=recipient, shown_at__gte=local_midnight(now))
