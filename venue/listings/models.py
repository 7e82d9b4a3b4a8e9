from django.db import models


class LastImport(models.Model):
    """G22: what the last import of instruments did, for as long as it can be undone. There is one at most."""

    journalled = False  # The journal has the changes themselves, and their undoing.

    at = models.DateTimeField()
    by = models.CharField(max_length=150, blank=True)
    created = models.JSONField(help_text="The line and the key of each instrument that it added.")
    updated = models.JSONField(help_text="The line, the key, and the fields before and after, of the others.")
