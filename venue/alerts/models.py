from typing import ClassVar

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from venue.alerts.rules import (
    PATTERNS,
    UNFINISHED,
    ApprovalKind,
    ApprovalStatus,
    ArchiveStatus,
    Pattern,
    Resolution,
    Severity,
    kinds_not_of,
    pattern_of,
)
from venue.instruments.models import Instrument
from venue.members.models import Member, User
from venue.records import Record, Settings, choices, period_column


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
    fishing = _count(
        10, "TIs sent by hand, and matched indications with no proposal, of a trader who trades no block."
    )
    just_after = period_column("A lit order this soon after seeing an invitation or IOI.", minutes=1)
    wash_trades = _count(1, "Trades in one instrument between one member's one account and itself.")
    pulled_within = period_column("C2: a closing order cancelled this soon before the firm-up.", minutes=1)
    after_fading = period_column("A trade ahead of the contra this soon after a fade.", minutes=5)
    probing_steps = _count(8, "Changes of terms, tiny immediate orders or closing orders in one instrument.")
    probing_within = period_column("Those steps come within this time.", minutes=2)
    slow_probing_steps = _count(12, "Changes in a row that each bring an indication nearer to a match.")
    slow_probing_within = period_column("Those changes come within this time.", minutes=30)
    tiny_lots = _count(5, "An order of at most this many lots is tiny. In a treasury, only one lot is.")
    quote_moved_within = period_column(
        "A small order that moved the quote this soon before a block.", seconds=30
    )
    spoof_lasts = period_column(
        "Orders placed this soon before a trade, and pulled this soon after.", minutes=1
    )
    spoof_ratio = _count(5, "They are at least this many times its orders on the side that traded.")
    closing_period = period_column(
        "The time before a close or a cross in which a price is marked.", minutes=5
    )
    marking_bp = _count(30, "The move, in basis points, that counts as marking the close.")
    off_market_bp = _count(200, "A bond or treasury trade this many basis points from the market.")

    class Meta:
        verbose_name = verbose_name_plural = "surveillance thresholds"


class Case(Record):
    """Alerts that are investigated, closed and exported together."""

    title = models.CharField(max_length=200)
    opened_at = models.DateTimeField()
    opened_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    closed_at = models.DateTimeField(null=True)
    closed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    resolution = models.CharField(max_length=20, choices=choices(Resolution), blank=True)
    conclusion = models.TextField(blank=True)

    def __str__(self) -> str:
        return self.title

    @property
    def status(self) -> str:
        return "closed" if self.closed_at else "open"

    @property
    def alert_ids(self) -> list[str]:
        return list(self.alerts.order_by("pk").values_list("uid", flat=True))


class Alerts(models.QuerySet["Alert"]):
    def in_full(self) -> "Alerts":
        return self.select_related("member", "instrument", "assigned_to", "case")

    def of_severity(self, severity: str) -> "Alerts":
        others = self.exclude(kind__in=kinds_not_of(Severity(severity)))
        return others if severity == Severity.MEDIUM else others.filter(kind__in=PATTERNS)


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
    resolution = models.CharField(max_length=20, choices=choices(Resolution), blank=True)
    case = models.ForeignKey(Case, models.PROTECT, null=True, related_name="alerts")
    figures = models.JSONField(default=list, help_text="What was measured, its value and its threshold.")
    steps = models.JSONField(default=list, help_text="The time and text of requests that left no record.")
    gain = models.DecimalField(
        max_digits=30, decimal_places=2, null=True, help_text="The member's, in the instrument's currency."
    )

    objects: ClassVar[Alerts] = Alerts.as_manager()  # type: ignore[assignment]

    class Meta:
        indexes = [models.Index(fields=["-id"], condition=models.Q(closed_at=None), name="open_alerts")]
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
        return f"{self.pattern.title}: {self.member or self.instrument}"

    @property
    def pattern(self) -> Pattern:
        return pattern_of(self.kind)

    @property
    def status(self) -> str:
        return "closed" if self.closed_at else "open"

    @property
    def history(self) -> "list[AlertNote]":
        return sorted(self.notes.all(), key=lambda note: note.pk)

    @property
    def sentence(self) -> str:
        """The summary, with the member's name in place of "It", and the instrument's if it is left out."""
        first, _, rest = self.summary.partition(" ")
        subject = {"It": f"{self.member}", "Its": f"{self.member}'s"}.get(first, first)
        sentence = f"{subject} {rest}".strip()
        if self.member and self.member.name not in sentence:
            sentence = f"{self.member}: {sentence}"
        if self.instrument and self.instrument.symbol not in sentence:
            sentence = f"{sentence.removesuffix('.')}, in {self.instrument}."
        return sentence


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


class Mention(models.Model):
    """The journal's index: one thing that one entry is about. It is made afterwards, off the write path."""

    journalled = False

    pk = models.CompositePrimaryKey("key", "entry")
    key = models.CharField(max_length=100)
    entry = models.BigIntegerField()

    def __str__(self) -> str:
        return self.key


class MentionProgress(models.Model):
    """The one row that says how much of the journal is indexed."""

    journalled = False

    indexed = models.BigIntegerField(default=0, help_text="Every entry up to this key is.")
    seen = models.BigIntegerField(default=0, help_text="The highest key when it last looked.")
    seen_before = models.BigIntegerField(
        default=0, help_text="The first transaction that had not begun then."
    )

    def __str__(self) -> str:
        return f"indexed up to {self.indexed}"


class ApprovalSettings(Settings):
    second_officer = models.BooleanField(
        "need a second officer",
        default=False,
        help_text="For a bust, a correction, a new staff user, a way into another officer's account, "
        "and turning off a protection or this setting.",
    )

    class Meta:
        verbose_name = verbose_name_plural = "two pairs of eyes"


class Approval(Record):
    """What one officer has asked for, and what a second has said."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, null=True, related_name="+")
    kind = models.CharField(max_length=12, choices=choices(ApprovalKind))
    summary = models.TextField()
    terms = models.JSONField()
    password = models.CharField(max_length=128, blank=True, help_text="Hashed, and kept only while it waits.")
    status = models.CharField(max_length=10, choices=choices(ApprovalStatus), default="waiting")
    asked_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    asked_at = models.DateTimeField()
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.summary


class RecordsRequest(Record):
    """An archive of records, made in the background. The journal has who asked for it, and its hash."""

    journalled = False

    member = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+")
    instrument = models.ForeignKey(Instrument, models.PROTECT, null=True, related_name="+")
    since = models.DateField()
    until = models.DateField()
    asked_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    asked_at = models.DateTimeField()
    status = models.CharField(max_length=10, choices=choices(ArchiveStatus), default="waiting")
    percent = models.IntegerField(default=0)
    size = models.BigIntegerField(null=True)
    sha256 = models.CharField(max_length=64, blank=True)

    def __str__(self) -> str:
        period = f"on {self.since}" if self.since == self.until else f"from {self.since} to {self.until}"
        return f"{self.member or 'All members'} in {self.instrument or 'all instruments'}, {period}"

    @property
    def unfinished(self) -> bool:
        return self.status in UNFINISHED


class ArchivePart(models.Model):
    """A slice of a finished archive. It is kept in the database, so that any web process can serve it."""

    journalled = False

    request = models.ForeignKey(RecordsRequest, models.CASCADE, related_name="parts")
    content = models.BinaryField()

    def __str__(self) -> str:
        return f"part of {self.request}"
