from django.contrib import admin
from django.http import HttpRequest

from invitations.bonds.models import BondInvitationSettings, BondList, BondPreferences, Mute
from invitations.equities import qualification
from invitations.equities.models import (
    EquityInvitationSettings,
    OneWayDefaults,
    OneWayInvitation,
    QuarterFigures,
    TwoWay,
)
from invitations.iois.models import FirmUp, Ioi, IoiFilters, Sighting
from invitations.targeted.models import Invitation, TargetedInvitation
from upstairs.console.bases import Editable, ReadOnly, ReadOnlyRows, SettingsPage, figure, marked_side
from venue.core.transaction import Transaction

admin.site.register(EquityInvitationSettings, SettingsPage)
admin.site.register(BondInvitationSettings, SettingsPage)


class Recipients(ReadOnlyRows):
    model = Invitation
    fields = ["recipient", "why", "shown_at", "revealed_at", "expires_at", "status", "response"]
    ordering = ["pk"]


class Terms(ReadOnlyRows):
    model = TwoWay


@admin.register(TargetedInvitation)
class TargetedInvitationPage(ReadOnly):
    has_timeline = True
    list_display = [
        "sent_at",
        "sender",
        "indication__side",
        "instrument",
        "look_back",
        "expires_at",
        "status",
    ]
    list_filter = ["status", "automatic"]
    search_fields = ["=uid", "instrument__symbol", "indication__trader__username"]
    inlines = [Terms, Recipients]

    def sender(self, ti: TargetedInvitation) -> str:
        return ti.indication.trader.username


@admin.register(Invitation)
class InvitationPage(ReadOnly):
    has_timeline = True
    list_display = ["shown_at", "recipient", "side", "instrument", "status", "response"]
    list_filter = ["status"]
    search_fields = ["=uid", "instrument__symbol", "recipient__username"]


@admin.register(Mute)
class MutePage(ReadOnly):
    section = "Members"
    list_display = ["trader", "instrument", "side"]


@admin.register(BondList)
class BondListPage(ReadOnly):
    section = "Members"
    list_display = ["name", "trader"]


@admin.register(BondPreferences)
class BondPreferencesPage(ReadOnly):
    section = "Members"
    list_display = ["trader", "defaults", "auto_send_minutes"]


@admin.register(OneWayInvitation)
class OneWayPage(ReadOnly):
    has_timeline = True
    list_display = ["sent_at", "order__trader", "order__side", "instrument", "expires_at", "status"]
    list_filter = ["status"]
    search_fields = ["=uid", "instrument__symbol", "order__trader__username"]
    inlines = [Recipients]


@admin.register(OneWayDefaults)
class OneWayDefaultsPage(ReadOnly):
    section = "Members"
    list_display = ["member", "chosen"]


@admin.register(QuarterFigures)
class QuarterFiguresPage(Editable):
    """E1: adding a member's figures from before it joined is how compliance grants qualification."""

    section = "Members"
    list_display = ["member", "quarter", figure("liquidity_usd", "liquidity, USD"), "matches_shown"]
    list_display += ["matches_acted_on", "computed", "reason"]
    search_fields = ["member__name"]

    def has_change_permission(self, request: HttpRequest, obj: QuarterFigures | None = None) -> bool:
        return False

    def save(self, tx: Transaction, row: QuarterFigures) -> None:
        qualification.requalify(tx, tx.save(row).member_id)


class Sightings(ReadOnlyRows):
    model = Sighting
    ordering = ["pk"]


class FirmUps(ReadOnlyRows):
    model = FirmUp


@admin.register(Ioi)
class IoiPage(ReadOnly):
    has_timeline = True
    list_display = ["sent_at", "dealer", marked_side, "instrument", figure("quantity"), figure("limit")]
    list_display += ["liquidity", "status", "ending"]
    list_filter = ["status", "ending", "liquidity"]
    search_fields = ["=uid", "instrument__symbol", "dealer__name"]
    inlines = [Sightings, FirmUps]


@admin.register(IoiFilters)
class IoiFiltersPage(ReadOnly):
    section = "Members"
    list_display = ["trader", "liquidity", "blocked"]
