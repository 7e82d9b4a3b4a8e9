from datetime import UTC, datetime, timedelta

from django.db import models

from venue.instruments.models import Instrument
from venue.members.models import User

VENUE_CHAIN = 0
NEVER = datetime(2200, 1, 1, tzinfo=UTC)  # When a deadline that has failed is due.


class Clock(models.Model):
    """The one row that says what kind of venue this is, and how its time differs from the database's."""

    journalled = False

    mode = models.CharField(max_length=10)
    stopped_at = models.DateTimeField(null=True)
    offset = models.DurationField(default=timedelta)
    reference_stamp = models.CharField(max_length=20, default="", help_text="See `reference`.")

    def __str__(self) -> str:
        return f"{self.mode} clock"


class Chain(models.Model):
    """An instrument's lock, and the head of its journal. Chain 0 is for what belongs to no instrument."""

    journalled = False

    id = models.BigIntegerField(primary_key=True)
    seq = models.BigIntegerField(default=0)
    head = models.CharField(max_length=64, default="")
    at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"chain {self.id}"


class JournalEntry(models.Model):
    """A command, or part of a large one, on one chain. It never changes, and only an archive drops it."""

    journalled = False

    chain = models.BigIntegerField()
    seq = models.BigIntegerField()
    at = models.DateTimeField(db_index=True)
    command = models.CharField(max_length=60)
    command_id = models.CharField(
        max_length=20, help_text="The same on every chain that the command touched."
    )
    actor = models.CharField(max_length=40, blank=True, help_text="Empty for the venue itself.")
    request = models.JSONField(null=True)
    refusal = models.JSONField(null=True)
    changes = models.JSONField(help_text="Each row that the command wrote, as it then stood.")
    hash = models.CharField(max_length=64)

    class Meta:
        verbose_name_plural = "journal"
        constraints = [models.UniqueConstraint(fields=["chain", "seq"], name="one_entry_per_seq")]

    def __str__(self) -> str:
        return f"{self.command} ({self.chain}/{self.seq})"


class Seal(models.Model):
    """Where an archive ends. An audit can start here, and what comes before may be dropped."""

    before = models.DateField(unique=True, help_text="The first day that it does not hold.")
    until = models.DateTimeField(help_text="When that day began.")
    file = models.CharField(max_length=200)
    sha256 = models.CharField("SHA-256 of the file", max_length=64)
    last_entry = models.BigIntegerField()
    last_block = models.BigIntegerField(help_text="Of the NBBO's history.")
    last_events = models.JSONField(default=dict, help_text="The last number, by the user's key.")
    heads = models.JSONField(default=dict, help_text="The last entry's number and hash, by chain.")
    images_digest = models.CharField(max_length=64)
    dropped = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"{self.file}, before {self.before}"


class SealedImages(models.Model):
    """Enough to recognise some of the rows that the journal rebuilds, up to a seal."""

    journalled = False

    seal = models.ForeignKey(Seal, models.PROTECT, related_name="+")
    packed = models.BinaryField()

    def __str__(self) -> str:
        return f"images at {self.seal}"


class Deadline(models.Model):
    """G6: something due at an exact time. Equal times run in the order in which they were set."""

    journalled = False

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    name = models.CharField(max_length=60)
    subject = models.BigIntegerField()
    due_at = models.DateTimeField(db_index=True)
    failed_at = models.DateTimeField(
        null=True, help_text="G18: when it was due, if it raised an error. It then waits for the halt to end."
    )

    class Meta:
        ordering = ["due_at", "id"]
        indexes = [models.Index(fields=["instrument", "due_at"]), models.Index(fields=["name", "subject"])]

    def __str__(self) -> str:
        return f"{self.name} at {self.due_at}"


class Receipt(models.Model):
    """G11: what a client id asked for, and the answer that it got."""

    journalled = False

    user = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    client_id = models.CharField(max_length=64)
    fingerprint = models.CharField(max_length=64)
    result = models.JSONField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["user", "client_id"], name="one_receipt_per_client_id")
        ]

    def __str__(self) -> str:
        return self.client_id
