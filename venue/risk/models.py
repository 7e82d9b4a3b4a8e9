from decimal import Decimal
from functools import cached_property

from django.contrib.postgres.fields import ArrayField
from django.core.validators import MinValueValidator
from django.db import models
from django.db.models import Q

from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.members.models import Member
from venue.records import choices
from venue.risk.rules import Limits

NO_BROKER = 0


class RiskControls(models.Model):
    """G9: a member's own limits, or a sponsor's for it. An empty limit is no limit."""

    reference = True

    member = models.ForeignKey(Member, models.PROTECT, related_name="risk_controls")
    set_by = models.ForeignKey(
        Member, models.PROTECT, related_name="+", help_text="The member itself, or a sponsor."
    )
    order_notional = models.BigIntegerField(null=True, help_text="CAD.")
    daily_notional = models.BigIntegerField(null=True, help_text="CAD, executed plus open.")
    price_band_percent = models.DecimalField(max_digits=7, decimal_places=3, null=True)
    restricted = ArrayField(models.CharField(max_length=20), default=list)
    receives_iois = models.BooleanField(
        "receives IOIs", default=False, help_text="D1: the sponsor's IOIs may name this client."
    )

    class Meta:
        verbose_name = verbose_name_plural = "risk controls"
        constraints = [models.UniqueConstraint(fields=["member", "set_by"], name="one_set_of_controls")]

    def __str__(self) -> str:
        return f"{self.set_by}'s controls for {self.member}"

    @property
    def own(self) -> bool:
        return self.set_by_id == self.member_id

    def counts(self, broker: int | None) -> bool:
        """Whether the member's business under this broker (see `Account`) counts against these."""
        return self.own or self.set_by_id == abs(broker or NO_BROKER)

    @cached_property
    def limits(self) -> Limits:
        whose = "Your firm's" if self.own else f"Your sponsor {self.set_by}'s"
        return Limits(
            whose, self.order_notional, self.daily_notional, self.price_band_percent, self.restricted
        )


class Threshold(models.Model):
    """R7: the venue's own limits, for one instrument or for a kind. An empty one is left to the kind's."""

    reference = True

    kind = models.CharField(max_length=10, choices=choices(Kind), blank=True)
    listing = models.OneToOneField(
        Instrument, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="instrument"
    )
    order_notional = models.PositiveBigIntegerField("largest order", null=True, blank=True, help_text="CAD.")
    price_band_percent = models.DecimalField(
        "price band",
        max_digits=7,
        decimal_places=3,
        null=True,
        blank=True,
        validators=[MinValueValidator(Decimal("0.001"))],
        help_text="Per cent, round the reference price.",
    )

    class Meta:
        verbose_name = "venue threshold"
        constraints = [
            models.CheckConstraint(
                condition=Q(kind="", listing__isnull=False) | (~Q(kind="") & Q(listing=None)),
                name="threshold_has_one_subject",
                violation_error_message="Choose either a kind or an instrument.",
            ),
            models.UniqueConstraint(
                fields=["kind"],
                condition=~Q(kind=""),
                name="one_threshold_per_kind",
                violation_error_message="That kind has thresholds already.",
            ),
        ]

    def __str__(self) -> str:
        return f"Thresholds for {self.subject}"

    @property
    def subject(self) -> str:
        return self.kind or str(self.listing)


class Exposure(models.Model):
    """A running total of a member's business in one instrument, under one broker, in its currency.

    It changes under the instrument's lock alone, so a trade never waits for either side's other business.
    """

    journalled = False

    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    broker = models.BigIntegerField(help_text="A dealer's key, or 0.")  # Or its negative: see `Account`.
    open = models.DecimalField(max_digits=40, decimal_places=11)
    executed = models.DecimalField(max_digits=40, decimal_places=11)
    orders = models.BigIntegerField(default=0, help_text="How many are open.")
    day = models.DateField(help_text="Of `executed`.")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["member", "instrument", "broker"], name="one_exposure")
        ]

    def __str__(self) -> str:
        return f"{self.member} in {self.instrument}"
