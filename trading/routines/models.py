from django.db import models

from venue.core.reference import Reader
from venue.members.models import User


class Routines(models.Model):
    """One trader's choices. Each routine is off until they turn it on."""

    reference = True

    trader = models.OneToOneField(User, models.PROTECT, primary_key=True, related_name="+")
    auto_firm_up = models.BooleanField(default=False)
    auto_firm_up_quantity = models.BigIntegerField(null=True, help_text="T1: the most of any one order.")
    clean_up = models.BooleanField(default=False)
    quick = models.BooleanField(default=False)
    quick_quantity = models.BigIntegerField(null=True, help_text="T3: the most that one press commits.")

    class Meta:
        verbose_name_plural = "routines"

    def __str__(self) -> str:
        return str(self.trader)

    @classmethod
    def table(cls) -> dict[int, "Routines"]:
        return Routines.objects.in_bulk()

    @classmethod
    def of(cls, trader_id: int, reader: Reader | None = None) -> "Routines":
        """A reader's copy is shared, and must not be changed."""
        kept = reader.read(cls.table).get(trader_id) if reader else cls.objects.filter(pk=trader_id).first()
        return kept or cls(trader_id=trader_id)
