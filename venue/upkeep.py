"""What the venue remembers of its own upkeep."""

from django.db import models


class LastBackup(models.Model):
    """At most one row, for `upstairs doctor` and the metrics. The journal has every backup."""

    journalled = False

    at = models.DateTimeField(help_text="By the real clock.")

    def __str__(self) -> str:
        return f"The backup of {self.at:%Y-%m-%d %H:%M}"
