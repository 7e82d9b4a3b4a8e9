from django.db import models

from venue.instruments.models import InstrumentRecord
from venue.members.models import Member


class Alert(InstrumentRecord):
    kind = models.CharField(max_length=40)
    rule = models.CharField(max_length=4)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    about = models.CharField(
        max_length=80, help_text="With the kind, member and instrument, it names one pattern."
    )
    summary = models.CharField(max_length=200)
    evidence = models.JSONField(help_text="The ids of the records that show it.")
    raised_at = models.DateTimeField()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["instrument", "member", "kind", "about"], name="one_alert_per_pattern"
            )
        ]
