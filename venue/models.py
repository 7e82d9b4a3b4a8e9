"""Django finds a package's models here. Each lives with its subject."""

from venue.access.models import KeyUse, Passkey, PasswordLink, RecoveryCode, SingleSignOn
from venue.alerts.models import Alert, AlertNote, SurveillanceSettings, Survey
from venue.calendars.models import CalendarDay
from venue.core.models import Chain, Clock, Deadline, JournalEntry, Receipt, Seal, SealedImages
from venue.events.models import Connection, Event, EventCounter
from venue.files.models import ColumnMapping
from venue.instruments.models import ExchangeRate, Halt, Instrument
from venue.listings.actions import CorporateAction
from venue.listings.models import LastImport
from venue.markers.models import MarkerDefaults
from venue.members.models import ApiKey, Member, Sponsorship, User
from venue.protections import Protections
from venue.quotes.models import Feed, NamedSource, NbboBlock, Quote
from venue.records import VenueSettings
from venue.risk.fades import Fade, FadeSettings, Suspension
from venue.risk.models import Exposure, RiskControls, Threshold
from venue.upkeep import LastBackup

__all__ = [
    "Alert",
    "AlertNote",
    "ApiKey",
    "CalendarDay",
    "Chain",
    "Clock",
    "ColumnMapping",
    "Connection",
    "CorporateAction",
    "Deadline",
    "Event",
    "EventCounter",
    "ExchangeRate",
    "Exposure",
    "Fade",
    "FadeSettings",
    "Feed",
    "Halt",
    "Instrument",
    "JournalEntry",
    "KeyUse",
    "LastBackup",
    "LastImport",
    "MarkerDefaults",
    "Member",
    "NamedSource",
    "NbboBlock",
    "Passkey",
    "PasswordLink",
    "Protections",
    "Quote",
    "Receipt",
    "RecoveryCode",
    "RiskControls",
    "Seal",
    "SealedImages",
    "SingleSignOn",
    "Sponsorship",
    "SurveillanceSettings",
    "Survey",
    "Suspension",
    "Threshold",
    "User",
    "VenueSettings",
]
