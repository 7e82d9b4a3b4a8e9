from django.db import models


class ColumnMapping(models.Model):
    """Which column somebody said is which, in files with one header."""

    journalled = False  # It only saves its owner from saying so again.

    owner = models.CharField(max_length=60, help_text="What is loaded, and for indications whose they are.")
    header_digest = models.CharField(max_length=64)
    columns = models.JSONField(help_text="For each field, its column's number, or 'none'.")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["owner", "header_digest"], name="one_mapping_per_header")
        ]
