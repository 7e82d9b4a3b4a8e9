from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q

from trading.cross import rules
from venue.instruments.models import Instrument, InstrumentRecord
from venue.records import Settings, VenueSettings, price_column

FIRM_UP_LIMITS = [
    MinValueValidator(1),
    MaxValueValidator(
        rules.MOST_FIRM_UP_MINUTES, "C1: the firm-up time is at most 15 minutes before the cross."
    ),
]


class CrossSettings(Settings):
    firm_up_minutes = models.IntegerField(
        default=5, validators=FIRM_UP_LIMITS, help_text="C1: for a treasury that has no schedule of its own."
    )
    collar_bp = models.IntegerField(
        "collar",
        default=5,
        validators=[MinValueValidator(1), MaxValueValidator(1_000)],
        help_text="C6: in basis points of price.",
    )

    class Meta:
        verbose_name = verbose_name_plural = "cross settings"


class ScheduledCross(models.Model):
    """C1: one of a treasury's daily crosses. A treasury with none has one at 15:00."""

    reference = True

    instrument = models.ForeignKey(
        Instrument, models.PROTECT, related_name="+", limit_choices_to={"kind": "treasury"}
    )
    at = models.TimeField(
        default=rules.USUAL_TIME,
        help_text="New York time. A treasury's first entry here replaces its usual 15:00.",
    )
    firm_up_minutes = models.IntegerField(
        default=5, validators=FIRM_UP_LIMITS, help_text="How long before it."
    )

    class Meta:
        verbose_name_plural = "cross schedule"
        ordering = ["instrument", "at"]
        constraints = [models.UniqueConstraint(fields=["instrument", "at"], name="one_cross_at_a_time")]

    def __str__(self) -> str:
        return f"{self.instrument} at {self.at:%H:%M}"

    def clean(self) -> None:
        hours = VenueSettings.current()
        opens, closes = hours.fixed_income_opens, hours.fixed_income_closes
        if self.at and (self.at.second or self.at.microsecond or not opens < self.at < closes):
            raise ValidationError(
                {"at": f"Give a whole minute after {opens:%H:%M} and before {closes:%H:%M}."}
            )


class Cross(InstrumentRecord):
    """A cross that has had an order. One with none needs no row, and the public cannot tell the two apart."""

    firm_up_at = models.DateTimeField()
    closes_at = models.DateTimeField()
    done = models.BooleanField(default=False)
    called_off = models.BooleanField(
        default=False, help_text="Staff took it off the day. Its orders were cancelled."
    )
    imbalance = models.BigIntegerField(
        default=0, help_text="As last published: positive to buy, negative to sell."
    )
    price = price_column(null=True)
    quantity = models.BigIntegerField(default=0)
    collar_low = price_column(null=True)
    collar_high = price_column(null=True)
    why = models.TextField(blank=True)
    curve = models.JSONField(default=list, help_text="Price, demand and supply. It shows hidden interest.")

    class Meta:
        verbose_name_plural = "crosses"
        constraints = [
            models.UniqueConstraint(fields=["instrument"], condition=Q(done=False), name="one_cross_ahead")
        ]
        indexes = [models.Index(fields=["instrument", "closes_at"])]
