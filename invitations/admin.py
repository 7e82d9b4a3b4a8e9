from django.contrib import admin

from invitations.bonds.models import (
    BondInvitationSettings,
    BondList,
    BondPreferences,
    Invitation,
    Mute,
    TargetedInvitation,
)
from venue.console.bases import ReadOnly, ReadOnlyRows, SettingsPage

admin.site.register(BondInvitationSettings, SettingsPage)


class Recipients(ReadOnlyRows):
    model = Invitation
    fields = ["recipient", "shown_at", "expires_at", "status", "response"]
    ordering = ["pk"]


@admin.register(TargetedInvitation)
class TargetedInvitationPage(ReadOnly):
    list_display = [
        "uid",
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
    inlines = [Recipients]

    def sender(self, ti: TargetedInvitation) -> str:
        return ti.indication.trader.username


@admin.register(Invitation)
class InvitationPage(ReadOnly):
    list_display = ["uid", "shown_at", "recipient", "side", "instrument", "status", "response"]
    list_filter = ["status"]
    search_fields = ["=uid", "instrument__symbol", "recipient__username"]


@admin.register(Mute)
class MutePage(ReadOnly):
    list_display = ["trader", "instrument", "side"]


@admin.register(BondList)
class BondListPage(ReadOnly):
    list_display = ["name", "trader"]


@admin.register(BondPreferences)
class BondPreferencesPage(ReadOnly):
    list_display = ["trader", "defaults", "auto_send_minutes"]
