from decimal import Decimal
from enum import StrEnum
from typing import ClassVar, Self

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q

from invitations.iois.rules import Bound, Liquidity, Peg
from trading.indications.models import Indication
from trading.trades.models import Trade
from venue.database.prepared import Prepared
from venue.database.remembered import Table
from venue.instruments.models import Instrument, InstrumentRecord
from venue.markers.models import Marked
from venue.members.models import Member, User
from venue.money import Side
from venue.records import choices, price_column
from venue.risk.rules import Account, Commitment, Owner


class IoiStatus(StrEnum):
    LIVE = "live"
    FIRMING = "firming"
    FILLED = "filled"
    CANCELLED = "cancelled"
    EXPIRED = "expired"


class Ending(StrEnum):
    """Why an IOI was cancelled. D10: only the first two count against the dealer."""

    NO_ANSWER = "no_answer"
    DECLINED = "declined"
    CLIENT_CANCELLED = "client_cancelled"
    OMS_CUT = "oms_cut"
    CLIENT_STOPPED = "client_stopped"
    NO_PRICE = "no_price"
    REQUESTED = "requested"
    HALTED = "halted"
    KILL_SWITCH = "kill_switch"
    NOT_ONBOARDED = "not_onboarded"
    CLIENT_BARRED = "client_barred"  # G14: the client's firm-up no longer passes the gate.
    USER_DISABLED = "user_disabled"
    RESTRICTED = "restricted"
    OFF_TICK = "off_tick"
    DELISTED = "delisted"
    CORPORATE_ACTION = "corporate_action"
    CURRENCY_CHANGED = "currency_changed"
    SUSPENDED = "suspended"


FADES = (Ending.NO_ANSWER.value, Ending.DECLINED.value)


class Iois(Table["Ioi"]):
    def get_queryset(self) -> models.QuerySet["Ioi"]:
        firm_up = ("firm_up__indication__trader__member", "firm_up__indication__instrument", "firm_up__trade")
        return super().get_queryset().select_related("instrument", "dealer", "sender", *firm_up)

    def standing(self) -> models.QuerySet["Ioi"]:
        return self.filter(ended_at=None).order_by("pk")


class Ioi(InstrumentRecord, Marked):
    """The dealer's side. D5: nothing in this row depends on who has seen it."""

    sender = models.ForeignKey(User, models.PROTECT, related_name="+")
    dealer = models.ForeignKey(Member, models.PROTECT, related_name="+")
    client_id = models.CharField(max_length=64, blank=True)
    side = models.CharField(max_length=4, choices=choices(Side), help_text="The dealer's.")
    quantity = models.BigIntegerField()
    limit = price_column(null=True)
    peg = models.CharField(max_length=4, choices=choices(Peg), blank=True)
    liquidity = models.CharField(max_length=24, choices=choices(Liquidity))
    note = models.CharField(max_length=200, blank=True)
    recipients = ArrayField(models.CharField(max_length=40), help_text="Members' names.")
    status = models.CharField(max_length=9, choices=choices(IoiStatus), default=IoiStatus.LIVE.value)
    ending = models.CharField(max_length=20, choices=choices(Ending), blank=True)
    sent_at = models.DateTimeField(db_index=True)
    expires_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)

    objects: ClassVar[Iois] = Iois()
    looked_up_by = ("instrument",)

    class Meta:
        verbose_name = "directed IOI"
        indexes = [
            models.Index(fields=["instrument", "limit"], condition=Q(ended_at=None), name="standing_iois")
        ]

    @property
    def live(self) -> bool:
        return self.status == IoiStatus.LIVE

    @property
    def firming(self) -> bool:
        return self.status == IoiStatus.FIRMING

    @property
    def bound(self) -> Bound:
        return Bound(self.side, self.limit, self.peg)

    @property
    def owner(self) -> Owner:
        return Owner(self.sender_id, self.dealer_id, self.dealer_id, may_fade="ioi")


@Prepared
def iois_with_keys(keys: list[int]) -> models.QuerySet[Ioi]:
    return Ioi.objects.filter(pk__among=keys).order_by("pk")


def ioi_with_key(key: int) -> Ioi:
    (ioi,) = iois_with_keys([key])
    return ioi


class FirmUp(Marked):
    """D6: the first trader's firm-up of an IOI. No later one is taken."""

    ioi = models.OneToOneField(Ioi, models.PROTECT, primary_key=True, related_name="firm_up")
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    indication = models.ForeignKey(Indication, models.PROTECT, related_name="+")
    quantity = models.BigIntegerField()
    own_limit = price_column(null=True, help_text="Empty: the indication's.")
    peg = models.CharField(max_length=4, choices=choices(Peg), blank=True)
    valued_at = price_column(null=True, help_text="G9: the price at which it counts against limits.")
    at = models.DateTimeField(db_index=True)
    answer_by = models.DateTimeField()
    reason = models.CharField(max_length=20, blank=True, help_text="G14: why the gate ended it.")
    trade = models.OneToOneField(Trade, models.PROTECT, null=True, related_name="+")

    class Meta:
        verbose_name = "firm-up"

    def __str__(self) -> str:
        return f"{self.indication.trader} for {self.quantity:,}"

    @property
    def limit(self) -> Decimal | None:
        return self.own_limit or self.indication.limit

    @property
    def bound(self) -> Bound:
        return Bound(self.indication.side, self.limit, self.peg)

    @property
    def account(self) -> Account:
        """D7: the dealer sponsors the client's order."""
        return Account(self.indication.trader.member_id or 0, self.ioi.dealer_id)

    @property
    def commitment(self) -> Commitment:
        owner = Owner(self.indication.trader_id, *self.account, through_ioi=True)
        return Commitment(owner, self.indication.side, self.quantity, self.open_value)

    @property
    def open_value(self) -> Decimal:
        return self.quantity * (self.valued_at or Decimal(0))


class Sighting(models.Model):
    """D4: one span of time in which one trader could see an IOI."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    ioi = models.ForeignKey(Ioi, models.PROTECT, related_name="sightings")
    trader = models.ForeignKey(User, models.PROTECT, related_name="+")
    indication = models.ForeignKey(Indication, models.PROTECT, related_name="+", db_index=False)
    since = models.DateTimeField(db_index=True)
    until = models.DateTimeField(null=True)
    declined = models.BooleanField(default=False)

    objects: ClassVar[Table[Self]] = Table()
    looked_up_by = ("ioi", "trader")

    class Meta:
        indexes = [models.Index(fields=["trader"], condition=Q(until=None), name="seen_now")]

    def __str__(self) -> str:
        return f"{self.trader} since {self.since}"


def _every_liquidity() -> list[str]:
    return [each.value for each in Liquidity]


class IoiFilters(models.Model):
    """D3: one trader's own. No dealer learns of them."""

    trader = models.OneToOneField(User, models.PROTECT, primary_key=True, related_name="+")
    liquidity = ArrayField(models.CharField(max_length=24), default=_every_liquidity)
    blocked = ArrayField(models.CharField(max_length=40), default=list)

    class Meta:
        verbose_name = verbose_name_plural = "IOI filters"

    def __str__(self) -> str:
        return str(self.trader)

    @classmethod
    def of(cls, trader: User) -> "IoiFilters":
        return cls.objects.filter(trader=trader).first() or cls(trader=trader)

    def let_through(self, ioi: Ioi) -> bool:
        return ioi.liquidity in self.liquidity and ioi.dealer.name not in self.blocked
