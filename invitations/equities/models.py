from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q

from invitations.equities import rules
from invitations.targeted.models import TargetedInvitation, TiStatus
from trading.orders.models import Order
from venue.instruments.models import Instrument, InstrumentRecord
from venue.members.models import Member
from venue.members.rules import MemberKind
from venue.records import Settings, choices, period_column, price_column


def _count(default: int, most: int, help_text: str) -> "models.IntegerField[int, int]":
    bounds = [MinValueValidator(1), MaxValueValidator(most)]
    return models.IntegerField(default=default, validators=bounds, help_text=help_text)


class EquityInvitationSettings(Settings):
    action_rate_percent = _count(50, 100, "E1: a member qualifies with a rate above this.")
    look_back = models.IntegerField(
        default=20, choices=[(days, str(days)) for days in rules.LOOK_BACKS], help_text="E3: the default."
    )
    max_recipients = _count(10, rules.MAX_RECIPIENTS, "E3: the default.")
    minutes_in_force = _count(15, rules.MAX_MINUTES, "E3: the default.")
    least_minutes = _count(1, rules.MAX_MINUTES, "E3: the least time in force.")
    more_time = period_column("E9: the countdown that a recipient can ask for.", minutes=10)
    limit_away_for = period_column("E10: after this, the sender is asked to adjust.", seconds=60)
    resend_after = period_column("E11: between one-way TIs for one order.", minutes=5)

    class Meta:
        verbose_name = verbose_name_plural = "equity TI settings"

    def clean(self) -> None:
        if (self.minutes_in_force or rules.MAX_MINUTES) < (self.least_minutes or 0):
            raise ValidationError({"minutes_in_force": "The default cannot be under the least."})

    @property
    def defaults(self) -> dict[str, int]:
        return {name: getattr(self, name) for name in rules.PARAMETERS}


class TwoWay(models.Model):
    """E3: the terms that a two-way TI has beyond a bond's."""

    ti = models.OneToOneField(TargetedInvitation, models.PROTECT, primary_key=True, related_name="two_way")
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    limit = price_column()
    quantity = models.BigIntegerField()
    min_quantity = models.BigIntegerField()
    only = ArrayField(models.CharField(max_length=20), default=list)
    cancel_when_dismissed = models.BooleanField(default=False)
    order = models.OneToOneField(Order, models.PROTECT, null=True, related_name="+")
    limit_away = models.BooleanField(default=False)
    asked_to_adjust = models.BooleanField(default=False)
    reason = models.CharField(max_length=20, blank=True, help_text="Why it was cancelled.")

    class Meta:
        verbose_name = verbose_name_plural = "two-way terms"

    def __str__(self) -> str:
        return str(self.ti)


class OneWayInvitation(InstrumentRecord):
    """E11: one sending, for a resting mid order. E12: its sender never sees this row."""

    order = models.ForeignKey(Order, models.PROTECT, related_name="+")
    min_quantity = models.BigIntegerField()
    status = models.CharField(max_length=14, choices=choices(TiStatus), default=TiStatus.ACTIVE.value)
    sent_at = models.DateTimeField()
    expires_at = models.DateTimeField()

    class Meta:
        verbose_name = "one-way TI"
        indexes = [models.Index(fields=["instrument"], condition=Q(status="active"), name="active_one_ways")]


class OneWayDefaults(models.Model):
    """E11: a member's own."""

    member = models.OneToOneField(Member, models.PROTECT, primary_key=True, related_name="+")
    chosen = models.JSONField(default=dict, help_text="Only what its supervisor has saved.")

    class Meta:
        verbose_name = verbose_name_plural = "one-way defaults"

    def __str__(self) -> str:
        return str(self.member)

    @classmethod
    def of(cls, member_id: int) -> "OneWayDefaults":
        return cls.objects.filter(member=member_id).first() or cls(member_id=member_id)

    def terms(self, venue: EquityInvitationSettings) -> dict[str, Any]:
        return {**venue.defaults, "min_quantity": None, **self.chosen}


class QuarterFigures(models.Model):
    """E1: computed from the venue's records, or recorded by compliance with a reason."""

    member = models.ForeignKey(
        Member, models.PROTECT, related_name="+", limit_choices_to={"kind": MemberKind.INSTITUTION.value}
    )
    quarter = models.DateField(help_text="Any day in it.")
    liquidity_usd = models.DecimalField(
        "average daily liquidity, USD", max_digits=28, decimal_places=2, validators=[MinValueValidator(0)]
    )
    matches_shown = models.PositiveIntegerField(default=0)
    matches_acted_on = models.PositiveIntegerField(default=0)
    reason = models.CharField(max_length=200, help_text="Where recorded figures come from.")
    computed = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = verbose_name_plural = "quarterly figures"
        constraints = [
            models.UniqueConstraint(
                fields=["member", "quarter"], condition=Q(computed=True), name="computed_once"
            )
        ]

    def __str__(self) -> str:
        return f"{self.member}, from {self.quarter}"

    def clean(self) -> None:
        if self.quarter:
            self.quarter = rules.quarter_of(self.quarter)
        if (self.matches_acted_on or 0) > (self.matches_shown or 0):
            raise ValidationError({"matches_acted_on": "That is more than were shown."})

    def passes(self, settings: EquityInvitationSettings) -> bool:
        figures = (self.liquidity_usd, self.matches_shown, self.matches_acted_on)
        return rules.qualifies(*figures, rate_over_percent=settings.action_rate_percent)
