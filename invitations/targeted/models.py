from enum import StrEnum
from typing import ClassVar

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q

from invitations.targeted.rules import Priority
from trading.indications.models import Indication
from venue.database.remembered import Table
from venue.instruments.models import InstrumentRecord
from venue.members.models import User
from venue.money import Side
from venue.records import choices


class TiStatus(StrEnum):
    ACTIVE = "active"
    NO_RECIPIENTS = "no_recipients"
    FILLED = "filled"
    CANCELLED = "cancelled"
    EXPIRED = "expired"


class TargetedInvitations(Table["TargetedInvitation"]):
    def get_queryset(self) -> models.QuerySet["TargetedInvitation"]:
        related = ("instrument", "indication__instrument", "indication__trader__member", "two_way__order")
        return super().get_queryset().select_related(*related)


class TargetedInvitation(InstrumentRecord):
    """The sender's side of a bond TI, or of a two-way equity TI, whose further terms are in `two_way`."""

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
    cancelled_late = models.BooleanField(
        default=False, db_default=False, help_text="B11: its sender cancelled it after it had expired."
    )

    objects: ClassVar[TargetedInvitations] = TargetedInvitations()
    looked_up_by = ("instrument", "indication")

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


class Invitations(Table["Invitation"]):
    def get_queryset(self) -> models.QuerySet["Invitation"]:
        return super().get_queryset().select_related("instrument", "recipient__member")


class Invitation(InstrumentRecord):
    """One recipient's side of a TI of any kind."""

    ti = models.ForeignKey(
        TargetedInvitation, models.PROTECT, null=True, related_name="invitations", verbose_name="TI"
    )
    one_way = models.ForeignKey(
        "invitations.OneWayInvitation", models.PROTECT, null=True, related_name="invitations"
    )
    recipient = models.ForeignKey(User, models.PROTECT, related_name="+")
    side = models.CharField(max_length=4, choices=choices(Side), help_text="The recipient's.")
    status = models.CharField(
        max_length=12, choices=choices(InvitationStatus), default=InvitationStatus.OPEN.value
    )
    options = ArrayField(models.CharField(max_length=30))
    response = models.CharField(max_length=30, blank=True, help_text="The latest.")
    why = models.CharField("why chosen", max_length=400, blank=True, help_text="For compliance alone.")
    limit_away = models.BooleanField(default=False)
    min_quantity = models.BigIntegerField(null=True, help_text="E8: once revealed.")
    revealed_at = models.DateTimeField(null=True)
    taken_up = models.BooleanField(default=False, help_text="E9: with an opposite indication, in a stock.")
    shown_at = models.DateTimeField()
    expires_at = models.DateTimeField()

    objects: ClassVar[Invitations] = Invitations()
    looked_up_by = ("instrument", "ti", "one_way", "recipient")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["ti", "recipient"], name="shown_once")]
        indexes = [
            models.Index(fields=["instrument"], condition=Q(status="open"), name="open_invitations"),
            models.Index(fields=["instrument", "shown_at"], name="invitations_by_time"),
        ]

    @property
    def open(self) -> bool:
        return self.status == InvitationStatus.OPEN

    @property
    def sender(self) -> User:
        if self.ti:
            return self.ti.indication.trader
        assert self.one_way is not None
        return self.one_way.order.trader
