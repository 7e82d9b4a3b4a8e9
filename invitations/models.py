"""Django finds a package's models here. Each lives with its mechanism."""

from invitations.bonds.models import BondInvitationSettings, BondList, BondPreferences, Mute
from invitations.equities.models import (
    EquityInvitationSettings,
    OneWayDefaults,
    OneWayInvitation,
    QuarterFigures,
    TwoWay,
)
from invitations.iois.models import FirmUp, Ioi, IoiFilters, Sighting
from invitations.targeted.models import Invitation, TargetedInvitation

__all__ = [
    "BondInvitationSettings",
    "BondList",
    "BondPreferences",
    "EquityInvitationSettings",
    "FirmUp",
    "Invitation",
    "Ioi",
    "IoiFilters",
    "Mute",
    "OneWayDefaults",
    "OneWayInvitation",
    "QuarterFigures",
    "Sighting",
    "TargetedInvitation",
    "TwoWay",
]
