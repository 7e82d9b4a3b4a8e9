from decimal import Decimal
from enum import StrEnum
from typing import ClassVar

from django.db import models
from django.db.models import Q

from trading.indications.models import Indication
from trading.orders.models import Order
from venue.database.remembered import Table
from venue.instruments.models import Instrument, InstrumentRecord
from venue.markers.models import Marked
from venue.members.models import Member, User
from venue.money import Side
from venue.records import choices, price_column


class Matches(Table["Match"]):
    def get_queryset(self) -> models.QuerySet["Match"]:
        sides = ("buy__trader__member", "sell__trader__member", "buy__instrument", "sell__instrument")
        return super().get_queryset().select_related("instrument", "proposal", *sides)

    def live(self) -> models.QuerySet["Match"]:
        return self.filter(ended_at=None)

    def seen_by(self, user: User) -> models.QuerySet["Match"]:
        return self.filter(user.sees("buy__trader") | user.sees("sell__trader"))

    def holding(self, indication: Indication) -> models.QuerySet["Match"]:
        return self.live().filter(**{indication.side: indication})


class Match(InstrumentRecord):
    """Between two indications, or between one and a resting mid order, whose owner is not told (M4)."""

    buy = models.ForeignKey(Indication, models.PROTECT, null=True, related_name="+")
    sell = models.ForeignKey(Indication, models.PROTECT, null=True, related_name="+")
    order = models.ForeignKey(
        Order, models.PROTECT, null=True, related_name="+", help_text="On the side with no indication."
    )
    from_invitation = models.BooleanField(default=False)
    proposal = models.OneToOneField(
        "Proposal", models.PROTECT, null=True, related_name="+", help_text="The live one."
    )
    opened_at = models.DateTimeField(db_index=True)
    idle_until = models.DateTimeField(null=True, help_text="N7: when it ends, unless somebody proposes.")
    moved_on_at = models.DateTimeField(null=True, help_text="S10: its latest trade, or answer to a proposal.")
    ended_at = models.DateTimeField(null=True)
    why_ended = models.CharField(max_length=80, blank=True, help_text="For compliance. Traders are not told.")

    objects: ClassVar[Matches] = Matches()
    looked_up_by = ("instrument", "buy", "sell", "order")

    withdrawn: "Proposal | None" = None  # One that the gate has just withdrawn, for its proposer's event.

    class Meta:
        verbose_name_plural = "matches"
        constraints = [
            models.UniqueConstraint(fields=["buy"], condition=Q(ended_at=None), name="n4_buy_in_one_match"),
            models.UniqueConstraint(fields=["sell"], condition=Q(ended_at=None), name="n4_sell_in_one_match"),
            models.UniqueConstraint(
                fields=["order"], condition=Q(ended_at=None), name="m4_order_in_one_match"
            ),
        ]
        indexes = [models.Index(fields=["instrument"], condition=Q(ended_at=None), name="live_matches")]

    @property
    def parties(self) -> list[Indication | Order]:
        return [self.party(side) for side in Side]

    @property
    def indications(self) -> list[Indication]:
        return [each for each in (self.buy, self.sell) if each]

    def party(self, side: str) -> Indication | Order:
        party = (self.buy if side == Side.BUY else self.sell) or self.order
        assert party is not None
        return party

    def indication(self, side: str) -> Indication:
        """For a side that is known to have one."""
        party = self.party(side)
        assert isinstance(party, Indication)
        return party

    def side_of(self, user: User) -> Side:
        """The two sides are never of one member, so a user's firm tells which is theirs."""
        return Side.BUY if self.buy and self.buy.trader.member_id == user.member_id else Side.SELL


class Outcome(StrEnum):
    LIVE = "live"
    ACCEPTED = "accepted"
    COUNTERED = "countered"
    DECLINED = "declined"
    WITHDRAWN = "withdrawn"
    EXPIRED = "expired"


class Proposal(Marked):
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    match = models.ForeignKey(Match, models.PROTECT, related_name="proposals", related_query_name="proposals")
    side = models.CharField(max_length=4, choices=choices(Side))
    quantity = models.BigIntegerField()
    price = price_column(null=True, help_text="Empty: the mid.")
    spread = price_column(null=True, help_text="Y5: in basis points. The price is then only what it came to.")
    benchmark = models.ForeignKey(Instrument, models.PROTECT, null=True, related_name="+", db_index=False)
    valued_at = price_column(null=True, help_text="G9: the price at which it counts against limits.")
    clearer = models.ForeignKey(
        Member,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        help_text="R3: the sponsor whose limits bind it.",
    )
    counter = models.BooleanField(default=False, help_text="Otherwise it is a negotiation invitation.")
    made_at = models.DateTimeField()
    expires_at = models.DateTimeField()
    outcome = models.CharField(max_length=10, choices=choices(Outcome), default=Outcome.LIVE.value)

    reason = models.CharField(max_length=20, blank=True, help_text="G14: why the venue withdrew it.")

    class Meta:
        indexes = [models.Index(fields=["instrument", "made_at"], name="proposals_by_time")]

    def __str__(self) -> str:
        return f"{self.side} {self.quantity:,}"

    @property
    def open_value(self) -> Decimal:
        return self.quantity * (self.valued_at or Decimal(0))


class CoolOff(models.Model):
    """N7: two traders who are kept apart in an instrument."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    first = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    second = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    until = models.DateTimeField()

    class Meta:
        indexes = [models.Index(fields=["instrument", "first", "second"])]

    def __str__(self) -> str:
        return f"{self.first} and {self.second}"
