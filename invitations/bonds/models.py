from enum import StrEnum
from typing import ClassVar

from django.contrib.postgres.fields import ArrayField
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q

from invitations.bonds import rules
from invitations.bonds.rules import Priority
from trading.indications.models import Indication
from venue.instruments.models import Instrument, InstrumentRecord
from venue.members.models import User
from venue.money import Side
from venue.records import Record, Settings, choices


class BondInvitationSettings(Settings):
    """B3: the defaults for a trader who has saved none."""

    look_back = models.IntegerField(default=20, choices=[(days, str(days)) for days in rules.LOOK_BACKS])
    max_recipients = models.IntegerField(
        default=5, validators=[MinValueValidator(1), MaxValueValidator(rules.MAX_RECIPIENTS)]
    )
    minutes_in_force = models.IntegerField(
        default=60, validators=[MinValueValidator(1), MaxValueValidator(rules.MAX_MINUTES)]
    )
    priority = models.CharField(max_length=6, choices=choices(Priority), default=Priority.RECENT.value)

    class Meta:
        verbose_name = verbose_name_plural = "bond TI defaults"


class BondPreferences(models.Model):
    """B3: one trader's own."""

    trader = models.OneToOneField(User, models.PROTECT, primary_key=True, related_name="+")
    defaults = models.JSONField(default=dict, help_text="Only the parameters that the trader has saved.")
    auto_send_minutes = models.IntegerField(null=True)

    class Meta:
        verbose_name_plural = "bond preferences"

    def __str__(self) -> str:
        return str(self.trader)

    @classmethod
    def of(cls, trader: User) -> "BondPreferences":
        return cls.objects.filter(trader=trader).first() or cls(trader=trader)

    def parameters(self, venue: BondInvitationSettings) -> dict[str, object]:
        return {name: self.defaults.get(name, getattr(venue, name)) for name in rules.PARAMETERS}


class BondList(Record):
    """B2: a saved group of bonds."""

    trader = models.ForeignKey(User, models.PROTECT, related_name="+")
    name = models.CharField(max_length=60)
    symbols = ArrayField(models.CharField(max_length=20))

    class Meta:
        constraints = [models.UniqueConstraint(fields=["trader", "name"], name="one_bond_list_per_name")]


class TiStatus(StrEnum):
    ACTIVE = "active"
    FILLED = "filled"
    CANCELLED = "cancelled"
    EXPIRED = "expired"


class TargetedInvitations(models.Manager["TargetedInvitation"]):
    def get_queryset(self) -> models.QuerySet["TargetedInvitation"]:
        related = ("instrument", "indication__instrument", "indication__trader__member")
        return super().get_queryset().select_related(*related)


class TargetedInvitation(InstrumentRecord):
    """The sender's side. B6: nothing in this row depends on who, if anybody, has seen it."""

    indication = models.ForeignKey(Indication, models.PROTECT, related_name="+")
    client_id = models.CharField(max_length=64, blank=True)
    look_back = models.IntegerField()
    max_recipients = models.IntegerField()
    minutes_in_force = models.IntegerField()
    priority = models.CharField(max_length=6, choices=choices(Priority))
    automatic = models.BooleanField(default=False)
    status = models.CharField(max_length=14, choices=choices(TiStatus), default=TiStatus.ACTIVE.value)
    sent_at = models.DateTimeField()
    expires_at = models.DateTimeField()
    more_time_until = models.DateTimeField(null=True)

    objects: ClassVar[TargetedInvitations] = TargetedInvitations()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["indication"], condition=Q(status="active"), name="one_live_ti")
        ]
        indexes = [models.Index(fields=["instrument"], condition=Q(status="active"), name="active_tis")]

    @property
    def active(self) -> bool:
        return self.status == TiStatus.ACTIVE


class InvitationStatus(StrEnum):
    OPEN = "open"
    ACCEPTED = "accepted"
    DISMISSED = "dismissed"
    UNAVAILABLE = "unavailable"


class Invitations(models.Manager["Invitation"]):
    def get_queryset(self) -> models.QuerySet["Invitation"]:
        return super().get_queryset().select_related("instrument", "recipient__member")


class Invitation(InstrumentRecord):
    """One recipient's side of a TI."""

    ti = models.ForeignKey(TargetedInvitation, models.PROTECT, related_name="invitations", verbose_name="TI")
    recipient = models.ForeignKey(User, models.PROTECT, related_name="+")
    side = models.CharField(max_length=4, choices=choices(Side), help_text="The recipient's.")
    status = models.CharField(
        max_length=12, choices=choices(InvitationStatus), default=InvitationStatus.OPEN.value
    )
    options = ArrayField(models.CharField(max_length=30))
    response = models.CharField(max_length=30, blank=True, help_text="The latest.")
    shown_at = models.DateTimeField()
    expires_at = models.DateTimeField()

    objects: ClassVar[Invitations] = Invitations()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["ti", "recipient"], name="shown_once")]
        indexes = [models.Index(fields=["instrument"], condition=Q(status="open"), name="open_invitations")]

    @property
    def open(self) -> bool:
        return self.status == InvitationStatus.OPEN


class Mute(models.Model):
    """B7: until the trader enters an indication in this bond, on this side."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    side = models.CharField(max_length=4, choices=choices(Side))
    trader = models.ForeignKey(User, models.PROTECT, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["instrument", "side", "trader"], name="muted_once")]

    def __str__(self) -> str:
        return f"{self.trader} will not {self.side} {self.instrument}"
