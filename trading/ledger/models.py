"""What the ledger needs to know of a book, beside its orders."""

from django.db import models

from venue.instruments.models import Instrument
from venue.members.models import Member
from venue.records import new_uid, price_column


class BookState(models.Model):
    """What tells a process whether its copy of a book is current."""

    instrument = models.OneToOneField(Instrument, models.PROTECT, primary_key=True, related_name="+")
    history = models.CharField(
        max_length=20, default=new_uid, help_text="Tells this book from another database's."
    )
    version = models.BigIntegerField(default=0)
    stamp = models.CharField(
        max_length=20, blank=True, help_text="Random, since a rollback reuses a version."
    )
    awaits_opening = models.BooleanField(
        default=False, help_text="It may be crossed until its auction has run."
    )
    last_order = models.BigIntegerField(default=0)
    last_ticket = models.BigIntegerField(default=0)

    def __str__(self) -> str:
        return f"{self.instrument} at version {self.version}"


class OddLotMarket(models.Model):
    """L21: compliance's consent for a market maker to quote odd lots at other prices, and that quote."""

    reference = True

    instrument = models.OneToOneField(
        Instrument, models.PROTECT, primary_key=True, related_name="+", limit_choices_to={"kind": "equity"}
    )
    reason = models.CharField(max_length=200)
    bid = price_column(null=True, editable=False)
    ask = price_column(null=True, editable=False)
    quoted_at = models.DateTimeField(null=True, editable=False)
    quoted_by = models.ForeignKey(Member, models.PROTECT, null=True, editable=False, related_name="+")

    class Meta:
        verbose_name = "odd-lot consent"

    def __str__(self) -> str:
        return str(self.instrument)
