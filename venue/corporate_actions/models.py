from enum import StrEnum
from fractions import Fraction

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from venue.corporate_actions.rules import MOST_SHARES, ActionKind
from venue.instruments.models import InstrumentRecord
from venue.money import price_text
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
