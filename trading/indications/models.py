from collections.abc import Iterable
from decimal import Decimal
from enum import StrEnum
from typing import ClassVar

from django.core.validators import MinValueValidator
from django.db import models
from django.db.models import Q

from trading.indications import rules
from venue.bonds.yields import yield_at
from venue.database.remembered import Table
from venue.instruments.models import Instrument, InstrumentRecord
from venue.markers.models import Marked
from venue.members.models import User
from venue.money import Side, average_price
from venue.records import Settings, choices, period_column, price_column


class NegotiationSettings(Settings):
    bond_minimum_match_size = models.BigIntegerField(
        default=100_000, validators=[MinValueValidator(1)], help_text="N3: face value."
    )
    first_proposal = period_column("N5: how long an equity's first proposal lasts.", seconds=30)
    counter_proposal = period_column("N5: how long an equity's counter lasts.", seconds=20)
    bond_proposal = period_column("N5: how long any proposal in a bond lasts.", minutes=2)
    idle_match = period_column("N7: how long a match lasts without a proposal.", minutes=10)
    cool_off = period_column("N7: how long a pair of traders then stays apart.", minutes=30)

    class Meta:
        verbose_name = verbose_name_plural = "negotiation settings"


class Status(StrEnum):
    OPEN = "open"
    FILLED = "filled"
    CANCELLED = "cancelled"
    EXPIRED = "expired"


class Indications(Table["Indication"]):
    def get_queryset(self) -> models.QuerySet["Indication"]:
        return super().get_queryset().select_related("instrument", "trader__member")

    def live(self) -> models.QuerySet["Indication"]:
        return self.filter(ended_at=None)

    def live_in(self, instruments: Iterable[Instrument]) -> models.QuerySet["Indication"]:
        return self.live().filter(instrument__in=list(instruments)).order_by("pk")


class Indication(InstrumentRecord, Marked):
    """A filled indication stays live until the close, since the OMS goes on sending it and may raise it."""

    trader = models.ForeignKey(User, models.PROTECT, related_name="+")
    side = models.CharField(max_length=4, choices=choices(Side))
    quantity = models.BigIntegerField()
    placed_away = models.BigIntegerField(default=0)
    limit = price_column(null=True)
    tolerance = models.BigIntegerField()
    in_pool = models.BooleanField(default=True)
    ioi = models.BooleanField("IOI box", default=False)
    client_id = models.CharField(max_length=64, blank=True)
    synced = models.BooleanField(default=False, help_text="N2: a sync made it, so a sync may delete it.")

    status = models.CharField(max_length=10, choices=choices(Status), default=Status.OPEN.value)
    reason = models.CharField(max_length=20, blank=True, help_text="Why the venue cancelled it.")
    executed_quantity = models.BigIntegerField(default=0)
    executed_value = models.DecimalField(max_digits=32, decimal_places=9, default=Decimal(0))
    held_quantity = models.BigIntegerField(default=0)
    holds = models.JSONField(default=list, help_text="N2: each one's name and quantity, oldest first.")
    invited_by = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        related_name="+",
        help_text="B6: whose TI it accepted, until they match.",
    )
    entered_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)

    objects: ClassVar[Indications] = Indications()
    looked_up_by = ("instrument", "trader")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["instrument", "trader", "side"],
                condition=Q(ended_at=None),
                name="n1_one_live_indication",
            )
        ]
        indexes = [
            models.Index(fields=["trader"], condition=Q(ended_at=None), name="live_indications_by_trader"),
            models.Index(fields=["instrument", "limit"], condition=Q(ended_at=None), name="live_limits"),
        ]

    @property
    def limit_as_yield(self) -> Decimal | None:
        return yield_at(self.instrument, self.limit, self.entered_at)

    @property
    def broker(self) -> str | None:
        """R3: the number of the sponsor that it names."""
        return self.markers.get("broker")

    @property
    def live(self) -> bool:
        return self.ended_at is None

    @property
    def working_quantity(self) -> int:
        return rules.working_quantity(self.quantity, self.placed_away, self.executed_quantity)

    @property
    def available_quantity(self) -> int:
        return max(0, self.working_quantity - self.held_quantity) if self.live else 0

    def holds_for(self, name: str) -> bool:
        return any(each == name for each, _ in self.holds)

    @property
    def used_up(self) -> bool:
        return self.executed_quantity > 0 and self.working_quantity == 0

    @property
    def average_price(self) -> Decimal | None:
        return average_price(self.executed_value, self.executed_quantity)


class IndicationState(models.Model):
    """What an indication was for a span of time: the history that look-backs search."""

    indication = models.ForeignKey(Indication, models.PROTECT, related_name="states")
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    trader = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    side = models.CharField(max_length=4, choices=choices(Side))
    trading_day = models.DateField()
    working_quantity = models.BigIntegerField()
    available_quantity = models.BigIntegerField()
    placed_away = models.BigIntegerField()
    tolerance = models.BigIntegerField()
    in_pool = models.BooleanField()
    limit = price_column(null=True, help_text="S9: a bond's, while probing is limited.")
    price = price_column(null=True, help_text="E1: the instrument's previous close at the time.")
    since = models.DateTimeField()
    until = models.DateTimeField(null=True)

    class Meta:
        indexes = [
            models.Index(fields=["instrument", "side", "trading_day"], name="look_back"),
            models.Index(fields=["trader", "instrument", "side", "-id"], name="latest_state"),
        ]

    def __str__(self) -> str:
        return f"{self.side} {self.working_quantity:,} since {self.since}"
