"""`member/`: a user's own firm, and its supervisor's settings."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from invitations.equities import one_way
from invitations.equities.visible import OwnMemberView, own_member
from venue.api.fields import Flag, Input, Quantity
from venue.api.routes import Route
from venue.core import clock
from venue.core.transaction import Transaction
from venue.markers.commands import save_defaults
from venue.markers.fields import DefaultsChange
from venue.members.models import Member
from venue.members.rules import Scope
from venue.membership.commands import save_member


class OneWayDefaultsChange(Input):
    look_back = serializers.IntegerField(required=False)
    max_recipients = serializers.IntegerField(required=False)
    minutes_in_force = serializers.IntegerField(required=False)
    min_quantity = Quantity(required=False, allow_null=True)


class MemberChange(Input):
    opted_in = Flag(required=False)
    one_way_consent = Flag(required=False)
    one_way_defaults = OneWayDefaultsChange(required=False)
    markers = DefaultsChange(required=False, help_text="R2: the defaults for all your firm's users.")


class OwnMember(Route):
    view = OwnMemberView
    write_scope = Scope.SUPERVISE

    def show(self, subject: Member) -> dict[str, Any]:
        return own_member(subject, clock.now())

    def get(self, request: Request) -> Response:
        """Your own firm. E1: its figures, beside the thresholds. E6: the order of recipients."""
        return Response(self.show(self.member))

    @extend_schema(request=MemberChange)
    def patch(self, request: Request) -> Response:
        """B1, E11: a supervisor opts the firm in or out, gives its consent, and sets its one-way defaults."""
        terms = self.parse(MemberChange)

        def change(tx: Transaction) -> Member:
            member = self.member
            if "one_way_defaults" in terms:
                one_way.save_defaults(tx, member, terms["one_way_defaults"])
            if "markers" in terms:
                save_defaults(tx, member, None, terms["markers"])
            member.opted_in = terms.get("opted_in", member.opted_in)
            member.one_way_consent = terms.get("one_way_consent", member.one_way_consent)
            return save_member(tx, member)

        return Response(self.run("member.change", [], change, terms))
