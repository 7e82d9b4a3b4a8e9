"""A treasury's closing crosses."""

from datetime import datetime

from django.utils.timezone import localdate

from trading.cross.visible import crosses_of
from upstairs.blotter.book_panels import MOST_ORDERS
from upstairs.blotter.rows import Rows, by_id
from venue.core.reference import Reader
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind

__all__ = ["MOST_ORDERS", "cross_panel"]


def cross_panel(reader: Reader, now: datetime, instrument: Instrument) -> Rows:
    if instrument.kind != Kind.TREASURY:
        return {}
    return by_id(crosses_of(reader, instrument, localdate(now), now))
