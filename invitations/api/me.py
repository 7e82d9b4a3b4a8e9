"""`me/`: a user, with their settings for every mechanism."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from invitations.bonds import commands
from invitations.bonds.api import Parameters
from invitations.bonds.visible import BondPreferencesView, preferences_of
from invitations.iois import trader
from invitations.iois.models import IoiFilters
from invitations.iois.rules import Liquidity
from venue.api.fields import Choice, Flag, Input, Quantity, Text, View
from venue.api.routes import Route
from venue.core.reference import Reader
from venue.core.transaction import Transaction
from venue.events.visible import last_seq
from venue.markers import commands as markers
from venue.markers.fields import DefaultsChange, DefaultsView
from venue.markers.rules import spelt_out
from venue.members.models import User
from venue.membership.visible import MemberView
from venue.risk import clearing


class BrokerView(View):
    name = serializers.CharField()
    broker_number = serializers.CharField()


class MeView(View):
    name = serializers.CharField(source="user.username")
    role = serializers.CharField(source="user.role")
    member = MemberView(source="user.member", allow_null=True)
    cancel_on_disconnect = serializers.BooleanField(source="user.cancel_on_disconnect")
    bond_invitations = BondPreferencesView()
    ioi_liquidity = serializers.ListField(source="filters.liquidity", child=Choice(Liquidity))
    ioi_blocked = serializers.ListField(source="filters.blocked", child=serializers.CharField())
    markers = DefaultsView(help_text="R2: what your orders get, from your own defaults or your firm's.")
    brokers = BrokerView(many=True, help_text="R3: your firm's sponsors, the default first.")
    last_seq = serializers.IntegerField(
        help_text="Your latest event: read this, then lists, then events after it."
    )


class BondPreferencesChange(Parameters):
    auto_send_minutes = Quantity(
        min_value=0, max_value=1_440, required=False, allow_null=True, help_text="0: at once. Null: never."
    )


class MeChange(Input):
    cancel_on_disconnect = Flag(required=False)
    bond_invitations = BondPreferencesChange(required=False)
    markers = DefaultsChange(
        required=False, help_text="R2: your own defaults. Null leaves it to your firm's."
    )
    ioi_liquidity = serializers.ListField(
        child=Choice(Liquidity), max_length=20, required=False, help_text="D3: the classes that you accept."
    )
    ioi_blocked = serializers.ListField(
        child=Text(max_length=40), max_length=1_000, required=False, help_text="D3: dealers' names."
    )


class Me(Route):
    view = MeView

    def show(self, subject: User) -> dict[str, Any]:
        settings = {"bond_invitations": preferences_of(subject), "filters": IoiFilters.of(subject)}
        reader = Reader()
        marked = spelt_out(markers.defaults_of(reader, subject) if subject.member else {})
        clears = {"markers": marked, "brokers": clearing.sponsors_of(reader, subject)}
        return MeView.of({"user": subject, "last_seq": last_seq(subject), **settings, **clears})

    def get(self, request: Request) -> Response:
        """Who you are, and your settings."""
        return Response(self.show(self.user))

    @extend_schema(request=MeChange)
    def patch(self, request: Request) -> Response:
        """B3: your TI defaults, and automatic sending. D3: your IOI filters. L11: cancel on disconnect."""
        terms = self.parse(MeChange)

        def change(tx: Transaction) -> User:
            if "bond_invitations" in terms:
                commands.save_preferences(tx, self.user, terms["bond_invitations"])
            if "markers" in terms:
                markers.save_defaults(tx, self.user.member, self.user, terms["markers"])
            if "ioi_liquidity" in terms or "ioi_blocked" in terms:
                trader.save_filters(tx, self.user, terms)
            user = User.objects.get(pk=self.user.pk)
            if "cancel_on_disconnect" in terms:
                user.cancel_on_disconnect = terms["cancel_on_disconnect"]
                tx.save(user)
            return user

        return Response(self.run("me.change", [], change, terms))
