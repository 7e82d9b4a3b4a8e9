"""What the TI commands take. What is left out keeps its value, or takes its default."""

from decimal import Decimal
from typing import TypedDict


class TiParameters(TypedDict, total=False):
    look_back: int
    max_recipients: int
    minutes_in_force: int


class TiRequest(TiParameters, total=False):
    client_id: str

    # For a bond.
    priority: str

    # For an equity.
    limit: Decimal
    quantity: int
    min_quantity: int
    cancel_when_dismissed: bool
    only: list[str]


class BondPreferencesRequest(TiParameters, total=False):
    priority: str
    auto_send_minutes: int | None


class OneWayDefaultsRequest(TiParameters, total=False):
    min_quantity: int | None
