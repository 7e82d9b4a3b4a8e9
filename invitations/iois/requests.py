"""What the IOI commands take."""

from datetime import datetime
from decimal import Decimal
from typing import NotRequired, TypedDict

from venue.instruments.models import Instrument
from venue.markers.rules import Markers


class IoiRequest(TypedDict):
    side: str
    quantity: int
    limit: Decimal | None
    peg: str | None
    liquidity: str
    note: str | None
    expires_at: datetime | None
    recipients: list[str]
    symbol: NotRequired[Instrument]
    client_id: NotRequired[str | None]
    markers: NotRequired[Markers]


class IoiFirmUpRequest(TypedDict, total=False):
    """What is left out, or None, is the IOI's."""

    quantity: int | None
    limit: Decimal | None
    peg: str | None
    markers: Markers  # Those that differ from the indication's, or for a dealer the IOI's.


class FiltersRequest(TypedDict, total=False):
    ioi_liquidity: list[str]
    ioi_blocked: list[str]
