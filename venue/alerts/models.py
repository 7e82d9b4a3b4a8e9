from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from venue.instruments.models import Instrument
from venue.members.models import Member, User
from venue.records import Record, Settings, period_column


def _count(default: int, help_text: str) -> "models.IntegerField[int, int]":
    return models.IntegerField(default=default, validators=[MinValueValidator(1)], help_text=help_text)


def _percent(default: int, help_text: str) -> "models.IntegerField[int, int]":
    bounds = [MinValueValidator(1), MaxValueValidator(100)]
    return models.IntegerField(default=default, validators=bounds, help_text=help_text)


class SurveillanceSettings(Settings):
    """Each count is of one day. The odd-lot thresholds are among the lit book's settings."""

    fades = _count(3, "D7: firm-ups that a dealer leaves unanswered, or declines.")
    fade_percent = _percent(50, "D7: and at least this share of those that it was asked.")
    pull_backs = _count(3, "D6: firm-ups that a trader cancels, or cuts away.")
    missed_firm_ups = _count(3, "M5: invitations that a member's conditionals do not answer.")
    missed_firm_up_percent = _percent(50, "M5: and at least this share of those that they had.")
    ti_cancellations = _count(5, "E10: two-way TIs that a member cancels.")
    fishing = _count(10, "TIs sent by hand, and matches, of a trader who trades no block.")
    just_after = period_column("A lit order this soon after seeing an invitation or IOI.", minutes=1)
    wash_trades = _count(1, "Trades in one instrument between one member's one account and itself.")
    pulled_within = period_column("C2: a closing order cancelled this soon before the firm-up.", minutes=1)

    class Meta:
        verbose_name = verbose_name_plural = "surveillance thresholds"


class Alert(Record):
    instrument = models.ForeignKey(Instrument, models.PROTECT, null=True, related_name="+")
    kind = models.CharField(max_length=40)
    rule = models.CharField(max_length=4)
    member = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+")
    about = models.CharField(
        max_length=80, help_text="With the kind, member and instrument, it names one pattern."
    )
    summary = models.CharField(max_length=200)
    evidence = models.JSONField(help_text="The ids of the records that show it.")
    raised_at = models.DateTimeField()
    assigned_to = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    closed_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["instrument", "member", "kind", "about"], name="one_alert_per_pattern"
            ),
            models.UniqueConstraint(
                fields=["member", "kind", "about"],
                condition=models.Q(instrument=None),
                name="one_alert_per_member_pattern",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.kind.replace('_', ' ').capitalize()}: {self.member or self.instrument}"


class AlertNote(models.Model):
    """What was said or done about an alert."""

    alert = models.ForeignKey(Alert, models.PROTECT, related_name="notes")
    at = models.DateTimeField()
    by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", help_text="Empty: the venue.")
    text = models.TextField()

    class Meta:
        verbose_name = "note"

    def __str__(self) -> str:
        return ""


class Survey(models.Model):
    """The one row that says how far surveillance has looked."""

    journalled = False

    until = models.DateTimeField()

    def __str__(self) -> str:
        return f"surveyed until {self.until}"
