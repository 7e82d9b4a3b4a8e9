"""What the order commands take. The routes read these from JSON, and fill in the defaults."""

from datetime import datetime
from decimal import Decimal
from typing import NotRequired, TypedDict

from trading.indications.models import Indication
from venue.instruments.models import Instrument
from venue.markers.rules import Markers


class OrderRequest(TypedDict):
    """The keys that are not required are those that the venue's own orders leave out."""

    book: str
    side: str
    quantity: int
    price: Decimal | None
    time_in_force: str
    symbol: NotRequired[Instrument]
    client_id: NotRequired[str | None]
    account: NotRequired[str | None]
    markers: NotRequired[Markers]  # And `broker`, if it names one.
    anonymous: NotRequired[bool]
    min_quantity: NotRequired[int | None]

    # For the lit book.
    expires_at: NotRequired[datetime | None]
    display_quantity: NotRequired[int | None]
    stop_price: NotRequired[Decimal | None]
    long_life: NotRequired[bool]
    jitney: NotRequired[bool]
    self_trade_key: NotRequired[str | None]
    self_trade_mode: NotRequired[str | None]

    # For the mid pool.
    conditional: NotRequired[bool]
    meets_conditionals: NotRequired[bool]
    origin: NotRequired[str | None]
    invite: NotRequired[bool]
    customer: NotRequired[str]
    indication: NotRequired[Indication | str | None]  # Or its id.
    for_ti: NotRequired[bool]

    # For the closing cross.
    imbalance_only: NotRequired[bool]


class AmendRequest(TypedDict, total=False):
    quantity: int  # The new total.
    price: Decimal
    display_quantity: int | None
    markers: Markers
