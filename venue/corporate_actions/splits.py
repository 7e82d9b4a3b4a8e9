"""G16: past sizes as they count today. The records themselves stay as they were."""

from collections import defaultdict
from datetime import date
from fractions import Fraction

from django.db.models import BigIntegerField, Case, DecimalField, F, When
from django.db.models.expressions import Combinable
from django.db.models.functions import Cast, Floor

from venue.core.reference import Reader
from venue.instruments.models import Instrument
from venue.listings.actions import ActionStatus, CorporateAction
from venue.listings.rules import ActionKind


def _splits() -> dict[int, list[tuple[date, Fraction]]]:
    """For each instrument, oldest first: an ex-date, and how many of today's shares one from before it is."""
    splits: dict[int, list[tuple[date, Fraction]]] = defaultdict(list)
    applied = CorporateAction.objects.filter(kind=ActionKind.SPLIT, status=ActionStatus.APPLIED)
    for split in applied.order_by("-ex_date"):
        later = splits[split.instrument_id]
        later.insert(0, (split.ex_date, split.shares_per_share * (later[0][1] if later else 1)))
    return dict(splits)


def in_todays_shares(reader: Reader, stock: Instrument, column: str, day_column: str) -> Combinable:
    if not (splits := reader.read(_splits).get(stock.pk)):
        return F(column)
    size = Cast(column, DecimalField(max_digits=40, decimal_places=0))
    earlier = (
        When(**{f"{day_column}__lt": ex_date}, then=Floor(size * factor.numerator / factor.denominator))
        for ex_date, factor in splits
    )
    return Cast(Case(*earlier, default=size), BigIntegerField())
