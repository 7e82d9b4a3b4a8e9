from rest_framework import serializers

from venue.api.fields import View


class MemberView(View):
    """A member, as its own users see it."""

    name = serializers.CharField()
    legal_name = serializers.CharField()
    kind = serializers.CharField()
    broker_number = serializers.CharField(help_text="Empty for an institution.")
    opted_in = serializers.BooleanField(help_text="B1: sends and receives targeted invitations.")
