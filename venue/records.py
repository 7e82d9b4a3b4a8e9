"""The shapes that the venue's tables share."""

import os
from datetime import time, timedelta
from decimal import Decimal
from enum import StrEnum
from operator import attrgetter
from typing import Any, ClassVar, Self

from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator
from django.db import models

from venue.database.remembered import Table
from venue.money import PRICE_PLACES, price_fault


def new_uid() -> str:
    return os.urandom(10).hex()


def choices(names: type[StrEnum]) -> list[tuple[str, str]]:
    return [(name.value, name.value.replace("_", " ")) for name in names]


def validate_price(price: Decimal) -> None:
    if fault := price_fault(price):
        raise ValidationError(f"This {fault}.")


def price_column(**options: Any) -> "models.DecimalField[Any, Any]":
    places = PRICE_PLACES + 1
    return models.DecimalField(max_digits=9 + places, decimal_places=places, **options)


def period_column(help_text: str, **default: int) -> "models.DurationField[timedelta, timedelta]":
    return models.DurationField(
        default=timedelta(**default),
        validators=[MinValueValidator(timedelta(seconds=1))],
        help_text=help_text,
    )


class Keyed(models.Model):
    """Its key is `id`. Django would work that out each time, and a long list asks very often."""

    pk = property(attrgetter("id"), lambda row, key: setattr(row, "id", key))

    class Meta:
        abstract = True

    def __hash__(self) -> int:
        return self.pk or super().__hash__()


class Record(Keyed):
    """A row that users can name.

    Its primary key orders rows and never leaves the venue, since the gaps between keys would count
    other people's business (G12). Users see the random `uid`.
    """

    uid = models.CharField("public id", max_length=20, unique=True, default=new_uid, editable=False)

    objects: ClassVar[Table[Self]] = Table()

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.uid


class Settings(models.Model):
    """A table of at most one row, which staff edit. Until they do, the defaults hold."""

    reference = True

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return str(self._meta.verbose_name).capitalize()

    @classmethod
    def current(cls) -> Self:
        return cls._default_manager.filter(pk=1).first() or cls(pk=1)


class VenueSettings(Settings):
    fixed_income_opens = models.TimeField(default=time(8), help_text="G3: New York time.")
    fixed_income_closes = models.TimeField(default=time(17), help_text="G3: New York time.")
    feed_timeout = period_column("G5: silence after which a feed's quotes stop counting.", seconds=30)
    most_open_orders = models.PositiveIntegerField(default=250_000, help_text="G9: for each member.")

    class Meta:
        verbose_name = verbose_name_plural = "venue settings"

    def clean(self) -> None:
        opens, closes = self.fixed_income_opens, self.fixed_income_closes
        if opens and closes and opens >= closes:
            raise ValidationError({"fixed_income_closes": "The close must come after the open."})
