"""G16: the record of corporate actions, and what they do to a price or a volume from before them."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from venue.core.reference import Reader
from venue.instruments.models import Instrument, InstrumentRecord
from venue.listings.rules import CHANGE_THE_PRICE, MOST_SHARES, ActionKind
from venue.money import MAX_QUANTITY, PRICE_PLACES, price_text
from venue.records import choices, price_column, validate_price

_SHARES = [MinValueValidator(1), MaxValueValidator(MOST_SHARES)]


class ActionStatus(StrEnum):
    PENDING = "pending"
    APPLIED = "applied"
    WITHDRAWN = "withdrawn"


class CorporateAction(InstrumentRecord):
    reference = True

    kind = models.CharField(max_length=14, choices=choices(ActionKind))
    ex_date = models.DateField("ex-date", help_text="It takes effect as this day begins.")
    new_shares = models.IntegerField(
        null=True, blank=True, validators=_SHARES, help_text="For a split: 2, in a 2-for-1."
    )
    old_shares = models.IntegerField(
        null=True, blank=True, validators=_SHARES, help_text="For a split: 1, in a 2-for-1."
    )
    amount = price_column(
        null=True,
        blank=True,
        validators=[validate_price],
        help_text="For a cash dividend: on each share, in the instrument's currency.",
    )
    new_symbol = models.CharField(max_length=20, blank=True, help_text="For a ticker change.")
    status = models.CharField(
        max_length=9, choices=choices(ActionStatus), default=ActionStatus.PENDING.value, editable=False
    )
    applied_at = models.DateTimeField(null=True, editable=False)

    def __str__(self) -> str:
        return f"{self.instrument}: {self.in_words}, {self.ex_date}"

    @property
    def shares_per_share(self) -> Fraction:
        return Fraction(self.new_shares or 1, self.old_shares or 1)

    @property
    def in_words(self) -> str:
        match self.kind:
            case ActionKind.SPLIT:
                return f"a {self.new_shares}-for-{self.old_shares} split"
            case ActionKind.CASH_DIVIDEND if self.amount:
                return f"a cash dividend of {price_text(self.amount)}"
            case ActionKind.TICKER_CHANGE:
                return f"the new ticker {self.new_symbol}"
        return "delisting"


def _applied() -> dict[int, list[CorporateAction]]:
    actions = defaultdict(list)
    applied = CorporateAction.objects.filter(kind__in=CHANGE_THE_PRICE, status=ActionStatus.APPLIED)
    for action in applied.order_by("applied_at", "pk"):
        actions[action.instrument_id].append(action)
    return dict(actions)


def applied_to(reader: Reader, instrument: Instrument) -> list[CorporateAction]:
    """Its splits and dividends, in the order in which they took effect."""
    return reader.read(_applied).get(instrument.pk, [])


def applied_after(reader: Reader, instrument: Instrument, day: date) -> list[CorporateAction]:
    """Those that a price of that day does not have in it."""
    return [action for action in applied_to(reader, instrument) if action.ex_date > day]


def price_after(actions: Iterable[CorporateAction], price: Decimal) -> Decimal:
    for action in actions:
        ratio = action.shares_per_share
        price = round(price * ratio.denominator / ratio.numerator, PRICE_PLACES) - (action.amount or 0)
    return price


def volume_after(actions: Iterable[CorporateAction], volume: int) -> int:
    for action in actions:
        volume = min(max(1, round(volume * action.shares_per_share)), MAX_QUANTITY)
    return volume


def looks_unadjusted(actions: Iterable[CorporateAction], price: Decimal, adjusted_close: Decimal) -> bool:
    """For a price that may be from before the actions or after: whether they bring it nearer the close."""
    after = price_after(actions, price)
    return after > 0 and times_apart(after, adjusted_close) < times_apart(price, adjusted_close)


def times_apart(one: Decimal, other: Decimal) -> Decimal:
    return max(one, other) / min(one, other)
