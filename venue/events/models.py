from django.db import models

from venue.members.models import User


class EventCounter(models.Model):
    """One per user: a shared sequence would show others' activity, and let a poller skip a late commit."""

    journalled = False

    user = models.OneToOneField(User, models.PROTECT, primary_key=True, related_name="+")
    last = models.BigIntegerField()

    def __str__(self) -> str:
        return f"{self.user}: {self.last}"


class Event(models.Model):
    journalled = False

    user = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    seq = models.BigIntegerField()
    type = models.CharField(max_length=60)
    at = models.DateTimeField()
    data = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "seq"], name="one_event_per_seq")]

    def __str__(self) -> str:
        return f"{self.type} #{self.seq}"


class Connection(models.Model):
    """A live socket. `seen_at` is real time, so moving a sandbox's clock logs nobody out."""

    journalled = False

    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    node = models.CharField(max_length=40)
    by_key = models.BooleanField(default=False, help_text="A program, and not the blotter.")
    seen_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"{self.user} on {self.node}"
