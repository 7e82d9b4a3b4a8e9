from django.db import models

from trading.orders.models import Order
from venue.instruments.models import Instrument
from venue.records import Settings, period_column, price_column


class MidPoolSettings(Settings):
    institution_firm_up = period_column("M5: how long an institution has to firm up.", seconds=30)

    class Meta:
        verbose_name = verbose_name_plural = "mid pool settings"


class FirmUpRequest(models.Model):
    """M5: one invitation to firm up a conditional, and what came of it."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    order = models.ForeignKey(Order, models.PROTECT, related_name="firm_up_requests")
    asked_at = models.DateTimeField(db_index=True)
    due_at = models.DateTimeField()
    could_trade = models.BigIntegerField(default=0, db_default=0, help_text="S4: its size when it was asked.")
    limit = price_column(null=True, help_text="S4: its own or its indication's, when it was asked.")
    quantity = models.BigIntegerField(default=0, help_text="As firmed up.")
    faded = models.BooleanField(default=False, db_default=False, help_text="S4: it has counted as a fade.")
    excused = models.BooleanField(default=False, help_text="A halt ended it.")

    def __str__(self) -> str:
        return f"{self.order} at {self.asked_at}"
