from rest_framework import serializers

from venue.api.fields import Time, View


class MemberView(View):
    """A member, as its own users see it."""

    name = serializers.CharField()
    legal_name = serializers.CharField()
    kind = serializers.CharField()
    broker_number = serializers.CharField(help_text="Empty for an institution.")
    opted_in = serializers.BooleanField(help_text="B1: sends and receives targeted invitations.")
    qualifies = serializers.BooleanField(help_text="E1: receives equity TIs.")
    sends_two_way = serializers.BooleanField(help_text="E2, E10: may send two-way equity TIs.")
    one_way_consent = serializers.BooleanField(help_text="E11: to one-way TIs, and to the desk's orders.")
    sends_iois = serializers.BooleanField(help_text="D1: an onboarded dealer.")
    stopped = serializers.BooleanField(help_text="G9: the kill switch is on.")


class KeyView(View):
    id = serializers.CharField(source="prefix", help_text="How the key starts.")
    label = serializers.CharField()  # type: ignore[assignment]
    scopes = serializers.ListField(child=serializers.CharField())
    revoked = serializers.BooleanField()
    expires_at = Time(allow_null=True)
    addresses = serializers.ListField(child=serializers.CharField(), help_text="Empty for anywhere.")
    last_used_at = Time(source="use.at", allow_null=True, help_text="To the minute.")
    last_used_from = serializers.CharField(source="use.address", allow_null=True)
    secret = serializers.CharField(required=False, help_text="Only in the answer that issues it.")
