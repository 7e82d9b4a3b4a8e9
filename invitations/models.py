"""Django finds a package's models here. Each lives with its mechanism."""

from invitations.bonds.models import (
    BondInvitationSettings,
    BondList,
    BondPreferences,
    Invitation,
    Mute,
    TargetedInvitation,
)

__all__ = [
    "BondInvitationSettings",
    "BondList",
    "BondPreferences",
    "Invitation",
    "Mute",
    "TargetedInvitation",
]
