"""The live panel of the closing cross page."""

from datetime import datetime
from typing import Any

from django.utils.timezone import localdate

from trading.cross.visible import crosses_of
from trading.orders.visible import OrderView, orders_seen_by
from venue.calendars.rules import local_midnight
from venue.core.reference import Reader
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.money import Side

MOST_ORDERS = 200


def cross_panel(user: User, now: datetime, instrument: Instrument) -> dict[str, Any]:
    crosses = crosses_of(Reader(), instrument, localdate(now), now)
    coming = next((cross for cross in crosses if cross["status"] != "done"), None)
    own = orders_seen_by(user).filter(
        instrument=instrument, book="cross", entered_at__gte=local_midnight(now)
    )
    side = coming and coming["imbalance_side"]
    return {
        "symbol": instrument.symbol,
        "coming": coming,
        "offsetting_side": Side(side).opposite if side else None,
        "done": [cross for cross in crosses if cross["status"] == "done"][::-1],
        "later": [cross for cross in crosses if cross["status"] != "done"][1:],
        "orders": OrderView.all(own.order_by("-pk")[:MOST_ORDERS])[::-1],
    }
