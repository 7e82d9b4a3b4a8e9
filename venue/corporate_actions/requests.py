"""What the corporate action commands take."""

from datetime import date
from decimal import Decimal
from typing import NotRequired, TypedDict


class CorporateActionRequest(TypedDict):
    kind: str
    ex_date: date
    new_shares: NotRequired[int | None]
    old_shares: NotRequired[int | None]
    amount: NotRequired[Decimal | None]
    new_symbol: NotRequired[str | None]
