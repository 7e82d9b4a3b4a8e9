"""The one table of orders, for every book."""

from decimal import Decimal
from enum import StrEnum
from typing import ClassVar

from django.db import models
from django.db.models import Q

from trading.engine.orders import OVERNIGHT, SelfTradeMode, TimeInForce
from venue.bonds.yields import yield_at
from venue.database.remembered import Table
from venue.instruments.models import Instrument, InstrumentRecord
from venue.markers.models import Marked
from venue.markers.rules import Markers
from venue.members.models import Member, User
from venue.money import Side, average_price
from venue.records import choices, price_column
from venue.risk.rules import Account, Owner


class OrderStatus(StrEnum):
    OPEN = "open"
    FILLED = "filled"
    CANCELLED = "cancelled"
    EXPIRED = "expired"


class Orders(Table["Order"]):
    def get_queryset(self) -> models.QuerySet["Order"]:
        return super().get_queryset().select_related("instrument", "trader")

    def open(self) -> models.QuerySet["Order"]:
        return self.filter(status="open")

    def controlled_by(self, user: User) -> models.QuerySet["Order"]:
        """M3: a high-touch order is both its customer's and the desk's."""
        return self.filter(Q(trader=user) | Q(entered_by=user))

    def day_orders(self) -> models.QuerySet["Order"]:
        return self.open().filter(book__in=["lit", "mid"]).exclude(time_in_force__in=OVERNIGHT).order_by("pk")


class Order(InstrumentRecord, Marked):
    """An order of any book: `lit`, `mid`, `cross`, or `ioi` for the two that a firmed-up IOI makes."""

    # Every order: whose it is.
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    number = models.BigIntegerField(help_text="Its id in its instrument's book.")
    trader = models.ForeignKey(User, models.PROTECT, related_name="+")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    broker = models.ForeignKey(
        Member, models.PROTECT, null=True, related_name="+", help_text="Whose number it is under."
    )
    broker_number = models.CharField(max_length=3, help_text="As the tape prints it.")
    clearer = models.ForeignKey(
        Member,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        help_text="R3: the sponsor whose limits bind it, if it is under no broker's number.",
    )
    clearing_number = models.CharField(max_length=3, blank=True, db_default="", help_text="Of either dealer.")
    anonymous = models.BooleanField()
    client_id = models.CharField(max_length=64, blank=True)
    account = models.CharField(max_length=40, blank=True)

    # Every order: what it asks for.
    book = models.CharField(max_length=5, default="lit")
    side = models.CharField(max_length=4, choices=choices(Side))
    quantity = models.BigIntegerField()
    price = price_column(null=True)
    time_in_force = models.CharField(max_length=3, choices=choices(TimeInForce))
    entered_at = models.DateTimeField()

    # Every order: where it stands. `lots` is what is left of it, less any odd part.
    status = models.CharField(max_length=9, choices=choices(OrderStatus), default=OrderStatus.OPEN.value)
    reason = models.CharField(max_length=20, blank=True)
    note = models.CharField(max_length=120, blank=True)
    lots = models.BigIntegerField()
    filled_quantity = models.BigIntegerField(default=0)
    filled_value = models.DecimalField(max_digits=32, decimal_places=9, default=Decimal(0))
    valued_at = price_column(null=True, help_text="G9: the price at which it counts against limits.")
    ended_at = models.DateTimeField(null=True)
    version = models.BigIntegerField(default=0, help_text="The book's, when this row last changed.")

    # Every order: its time priority. The engine calls it the queue number; the journal stores this name.
    ticket = models.BigIntegerField(default=0)

    # Lit and mid orders.
    min_quantity = models.BigIntegerField(null=True)

    # Lit orders: their options.
    expires_at = models.DateTimeField(null=True)
    display_quantity = models.BigIntegerField(null=True)
    stop_price = price_column(null=True)
    long_life = models.BooleanField()
    jitney = models.BooleanField()
    self_trade_key = models.CharField(max_length=40, blank=True)
    self_trade_mode = models.CharField(max_length=13, choices=choices(SelfTradeMode), blank=True)

    # Lit orders: their state, which is enough to rebuild the book with its priority.
    awaiting_stop = models.BooleanField()
    odd_lot = models.BooleanField(help_text="It was entered for, or amended to, less than a board lot.")
    odd = models.BigIntegerField()
    shown = models.BigIntegerField(default=0)
    shown_ticket = models.BigIntegerField(default=0)
    booked_at = models.DateTimeField(null=True)
    requests = models.JSONField(
        default=list, help_text="L14: amendments and a cancel that are waiting, in order."
    )

    # Mid orders.
    origin = models.CharField(max_length=10, blank=True)
    entered_by = models.ForeignKey(
        User,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        help_text="M3: the desk, for a customer.",
    )
    indication = models.ForeignKey(
        "trading.Indication",
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        help_text="M6: the one that it draws on.",
    )
    for_ti = models.BooleanField("for a TI", default=False, help_text="E7: a two-way TI made it.")
    held_back = models.BooleanField(default=False, help_text="G14: its limits do not allow the present mid.")
    invite = models.BooleanField("one-way TI", default=False)
    after_indication = models.BigIntegerField(
        default=0, help_text="M4: the latest indication when it took its place, since times can be equal."
    )
    meets_conditionals = models.BooleanField(default=False)

    # Conditional mid orders.
    conditional = models.BooleanField(default=False)
    firm_up_by = models.DateTimeField(null=True, help_text="M5: the end of its window.")
    amendments = models.IntegerField(default=0, db_default=0, help_text="S9: of its quantity.")
    firm_quantity = models.BigIntegerField(default=0, help_text="M5: what is firm until then.")

    # Closing orders.
    cross = models.ForeignKey("trading.Cross", models.PROTECT, null=True, related_name="+", db_index=False)
    imbalance_only = models.BooleanField(default=False)

    objects: ClassVar[Orders] = Orders()
    looked_up_by = ("indication",)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["instrument", "number"], name="one_order_per_number")]
        indexes = [
            models.Index(fields=["instrument", "version"], name="orders_changed_since"),
            models.Index(
                fields=["instrument", "side", "price"], condition=Q(status="open"), name="open_orders"
            ),
            models.Index(
                fields=["instrument", "price"], condition=Q(status="open", book="mid"), name="mid_pool"
            ),
            *(
                models.Index(
                    fields=[name], condition=Q(**{f"{name}__isnull": False}), name=f"orders_by_{name}"
                )
                for name in ("cross", "entered_by", "indication")
            ),
            models.Index(
                fields=["instrument"], condition=Q(status="open", held_back=True), name="held_back_orders"
            ),
            models.Index(fields=["trader", "client_id"], name="orders_by_client_id"),
            models.Index(fields=["instrument"], condition=Q(odd__gt=0), name="booked_odd_lots"),
            models.Index(
                fields=["instrument", "entered_at"], condition=Q(odd_lot=True), name="odd_lots_entered"
            ),
        ]

    @property
    def price_as_yield(self) -> Decimal | None:
        return yield_at(self.instrument, self.price, self.entered_at)

    @property
    def open(self) -> bool:
        return self.status == OrderStatus.OPEN

    @property
    def leaves_quantity(self) -> int:
        return self.lots + self.odd

    @property
    def firm_leaves(self) -> int:
        return self.firm_quantity if self.conditional else self.leaves_quantity

    @property
    def open_value(self) -> Decimal:
        """G9: what it counts for, as quantity × price. A queued amendment counts already."""
        if not self.requests:
            return self.firm_leaves * (self.valued_at or self.price or Decimal(0))
        asked = (request.get("changes", {}).get("quantity", 0) for request in self.requests)
        quantity = max([self.firm_leaves, *(total - self.filled_quantity for total in asked)])
        return quantity * (self.valued_at or self.price or Decimal(0))

    @property
    def risk_account(self) -> Account:
        return Account(self.member_id, -self.clearer_id if self.clearer_id else self.broker_id)

    @property
    def owner(self) -> Owner:
        return Owner(
            self.trader_id,
            self.member_id,
            self.broker_id,
            self.entered_by_id,
            self.book == "ioi",
            self.clearer_id,
            "broker" in self.markers,
            "conditional" if self.conditional else "",
        )

    def mark(self, markers: Markers) -> None:
        """The account also has a column, by which orders are searched and grouped."""
        self.markers, self.account = markers, markers.get("account", "")

    @property
    def watchers(self) -> list[int]:
        """The users who are told of it."""
        return [self.trader_id, *([self.entered_by_id] if self.entered_by_id else [])]

    @property
    def average_price(self) -> Decimal | None:
        return average_price(self.filled_value, self.filled_quantity)

    @property
    def pending(self) -> str | None:
        return self.requests[-1]["action"] if self.requests else None
