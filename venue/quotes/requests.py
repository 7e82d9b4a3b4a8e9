"""What the feed sends."""

from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from venue.instruments.models import Instrument
from venue.quotes.rules import Nbbo


class FeedUpdate(NamedTuple):
    instrument: Instrument
    away: Nbbo | None  # None leaves the quote as it is.
    at: datetime | None = None  # By the source's clock. None is the time of arrival.
    last: Decimal | None = None
    close: Decimal | None = None
