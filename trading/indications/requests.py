"""What the indication commands take."""

from decimal import Decimal
from typing import TypedDict

from venue.markers.rules import Markers


class IndicationRequest(TypedDict, total=False):
    """What is left out keeps its value, or in a new indication takes its default."""

    quantity: int
    placed_away: int
    limit: Decimal | None
    tolerance: int | None  # None means the minimum match size.
    in_pool: bool
    ioi: bool
    client_id: str
    markers: Markers  # Those that change, and `broker`.

    # Only a sync or a file sets these (N2).
    synced: bool
    executed_quantity: int
    executed_value: Decimal
