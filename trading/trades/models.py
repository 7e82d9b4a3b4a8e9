from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import ClassVar

from django.core.validators import MinValueValidator
from django.db import models
from django.db.models import Q

from trading.indications.models import Indication
from trading.orders.models import Order
from venue.bond_maths.measures import cash, to_the_cent
from venue.calendars.settlement import settlement_day
from venue.database.remembered import Table
from venue.instruments import rules
from venue.instruments.models import Instrument, InstrumentRecord
from venue.markers.models import Marked
from venue.members.models import Member, User
from venue.money import Side
from venue.records import Settings, choices, price_column
from venue.risk.rules import Account

ANONYMOUS_BROKER = "001"
ACCRUED_PLACES = 22  # Enough that the largest trade's interest is right to the cent.


class TapeSettings(Settings):
    investment_grade_cap = models.PositiveBigIntegerField(
        default=5_000_000,
        validators=[MinValueValidator(1)],
        help_text="Y6: the most face that a print shows.",
    )
    other_cap = models.PositiveBigIntegerField(
        default=1_000_000,
        validators=[MinValueValidator(1)],
        help_text="For a bond that is not marked investment grade. Both need their protective setting.",
    )

    class Meta:
        verbose_name = verbose_name_plural = "tape settings"


class TradeStatus(StrEnum):
    GOOD = "good"
    CORRECTED = "corrected"
    BUSTED = "busted"


class Trades(Table["Trade"]):
    def get_queryset(self) -> models.QuerySet["Trade"]:
        return super().get_queryset().select_related("instrument")


class Trade(InstrumentRecord):
    """A print on the tape. It names no institution: that is in its two fills."""

    price = price_column()
    quantity = models.BigIntegerField()
    at = models.DateTimeField()
    trading_day = models.DateField()
    source = models.CharField(max_length=12)
    buy_broker = models.CharField(max_length=3, default=ANONYMOUS_BROKER)
    sell_broker = models.CharField(max_length=3, default=ANONYMOUS_BROKER)
    nbbo_bid = price_column(null=True, verbose_name="NBBO bid")
    nbbo_ask = price_column(null=True, verbose_name="NBBO ask")
    status = models.CharField(max_length=10, choices=choices(TradeStatus), default=TradeStatus.GOOD.value)
    printed_price = price_column(help_text="As first printed.")
    printed_quantity = models.BigIntegerField(help_text="As first printed.")
    reason = models.CharField(max_length=200, blank=True, help_text="For the latest bust or correction.")

    settles_on = models.DateField(null=True, help_text="Empty in a trade from version 0.2.0 or earlier.")
    accrued = models.DecimalField(
        max_digits=ACCRUED_PLACES + 6, decimal_places=ACCRUED_PLACES, null=True, help_text="Per 100."
    )
    yield_percent = price_column(null=True, verbose_name="yield")
    spread = price_column(null=True, help_text="Y5: in basis points, if it was agreed as a spread.")
    benchmark_symbol = models.CharField("benchmark", max_length=20, blank=True)
    benchmark_price = price_column(null=True)
    benchmark_yield = price_column(null=True)
    cap = models.BigIntegerField(null=True, help_text="Y6: the most of its size that the tape shows.")

    objects: ClassVar[Trades] = Trades()

    class Meta:
        indexes = [
            models.Index(fields=["instrument", "id"], name="tape_by_instrument"),
            models.Index(fields=["instrument", "trading_day", "quantity"], name="blocks_by_day"),
            models.Index(fields=["trading_day"], name="trades_by_day"),
        ]

    @property
    def notional(self) -> Decimal:
        return rules.notional(self.instrument.kind, self.quantity, self.price)

    @property
    def settlement_date(self) -> date:
        return self.settles_on or settlement_day(self.trading_day, self.instrument.currency)

    @property
    def accrued_interest(self) -> Decimal | None:
        """Y3: None if its terms were not known. Nothing is paid for a busted trade."""
        if self.instrument.kind == rules.Kind.EQUITY or self.status == TradeStatus.BUSTED:
            return Decimal("0.00")
        return None if self.accrued is None else cash(self.quantity, self.accrued)

    @property
    def net_money(self) -> Decimal | None:
        """What the buyer pays the seller."""
        interest = self.accrued_interest
        if interest is None or self.status == TradeStatus.BUSTED:
            return interest
        return to_the_cent(self.notional) + interest

    @property
    def capped(self) -> bool:
        return self.cap is not None and self.quantity > self.cap

    @property
    def public_quantity(self) -> int:
        return min(self.quantity, self.cap or self.quantity)

    @property
    def public_printed_quantity(self) -> int:
        return min(self.printed_quantity, self.cap or self.printed_quantity)


class Fills(Table["Fill"]):
    def get_queryset(self) -> models.QuerySet["Fill"]:
        return super().get_queryset().select_related("trade__instrument", "trader", "indication", "order")

    def seen_by(self, user: User) -> models.QuerySet["Fill"]:
        """R3: a sponsor also sees the fills that it clears."""
        sponsored = Q(broker=user.member_id) if user.supervises else Q()
        at_the_desk = Q(order__entered_by=user) if user.member_id is None else Q()
        return self.filter(user.sees("trader") | sponsored | at_the_desk)

    def standing(self) -> models.QuerySet["Fill"]:
        return self.exclude(trade__status=TradeStatus.BUSTED)


class Fill(InstrumentRecord, Marked):
    trade = models.ForeignKey(Trade, models.PROTECT, related_name="fills")
    trader = models.ForeignKey(User, models.PROTECT, related_name="+")
    side = models.CharField(max_length=4, choices=choices(Side))
    indication = models.ForeignKey(Indication, models.PROTECT, null=True, related_name="+")
    order = models.ForeignKey(Order, models.PROTECT, null=True, related_name="+")
    broker = models.ForeignKey(
        Member, models.PROTECT, null=True, related_name="+", help_text="R3: the dealer that clears it."
    )
    broker_number = models.CharField(max_length=3, blank=True, db_default="")
    counts_for_broker = models.BooleanField(
        default=False, db_default=False, help_text="With no order: whether that dealer's limits bound it."
    )

    objects: ClassVar[Fills] = Fills()
    looked_up_by = ("trade", "indication")

    @property
    def saved(self) -> Decimal | None:
        """Against buying at the offer, or selling at the bid, of its moment."""
        trade, buying = self.trade, self.side == Side.BUY
        far = trade.nbbo_ask if buying else trade.nbbo_bid
        if far is None or trade.status == TradeStatus.BUSTED:
            return None
        return rules.notional(
            trade.instrument.kind, trade.quantity, far - trade.price if buying else trade.price - far
        )

    @property
    def risk_account(self) -> Account:
        if self.order:
            return self.order.risk_account
        bound = self.broker_id if self.counts_for_broker else None
        return Account(self.trader.member_id or 0, bound and -bound)


class Correction(models.Model):
    """G10: one bust or correction, and the trade as it left it."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    trade = models.ForeignKey(Trade, models.PROTECT, related_name="corrections")
    status = models.CharField(max_length=10, choices=choices(TradeStatus))
    price = price_column()
    quantity = models.BigIntegerField()
    reason = models.CharField(max_length=200)
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(db_index=True)

    def __str__(self) -> str:
        return f"{self.status} by {self.by}"
