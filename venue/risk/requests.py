"""What the risk commands take."""

from decimal import Decimal
from typing import TypedDict

from venue.instruments.models import Instrument


class ControlsRequest(TypedDict, total=False):
    """What is left out keeps its value. None is no limit."""

    order_notional: int | None
    daily_notional: int | None
    price_band_percent: Decimal | None
    restricted: list[Instrument]
    receives_iois: bool
