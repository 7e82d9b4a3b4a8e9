from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from venue.api.fields import Flag, Input
from venue.api.routes import Route
from venue.core.transaction import Transaction
from venue.members.commands import save_member
from venue.members.models import Member
from venue.members.rules import Scope
from venue.members.visible import MemberView
from venue.refusals import Missing


class MemberChange(Input):
    opted_in: serializers.Field = Flag()


@extend_schema(responses=MemberView)
class OwnMember(Route):
    view = MemberView
    write_scope = Scope.SUPERVISE

    def member(self) -> Member:
        if self.user.member_id is None:
            raise Missing
        return Member.objects.get(pk=self.user.member_id)

    def get(self, request: Request) -> Response:
        """Your own firm."""
        return Response(self.show(self.member()))

    @extend_schema(request=MemberChange)
    def patch(self, request: Request) -> Response:
        """B1: a supervisor opts the firm in to targeted invitations, or out."""
        terms = self.parse(MemberChange)

        def change(tx: Transaction) -> Member:
            member = self.member()
            member.opted_in = terms["opted_in"]
            return save_member(tx, member)

        return Response(self.run("member.change", [], change, terms))
