"""The regulator's stream. It is made from users' events, so it is not in the journal itself."""

from django.db import models


class RegulatoryRecord(models.Model):
    journalled = False

    seq = models.BigIntegerField(primary_key=True)
    day = models.DateField(db_index=True, help_text="Of its file. It never falls as `seq` rises.")
    type = models.CharField(max_length=40)
    at = models.DateTimeField()
    member = models.CharField(max_length=40)
    trader = models.CharField(max_length=40)
    subject = models.CharField(
        max_length=64, db_index=True, help_text="The same in each record of one thing."
    )
    data = models.JSONField()

    def __str__(self) -> str:
        return f"{self.type} #{self.seq}"


class RegulatoryPosition(models.Model):
    """The one row that says how far each user's events have been read."""

    journalled = False

    reached = models.JSONField(default=dict, help_text="The last event's number, by the user's key.")

    def __str__(self) -> str:
        return "the regulator's stream"
