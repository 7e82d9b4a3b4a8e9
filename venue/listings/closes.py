"""G16, G20: a close from a file, and what it amounts to today."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from venue.calendars.sessions import calendars
from venue.core.reference import Reader
from venue.files.table import Row
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.listings.actions import CorporateAction, applied_after, looks_unadjusted, price_after, times_apart
from venue.money import price_fault

# G21: a price moves far if the greater of the old and the new is more than so many times the lesser.
FAR = {Kind.EQUITY: Decimal("1.25"), Kind.BOND: Decimal("1.10"), Kind.TREASURY: Decimal("1.10")}


@dataclass(frozen=True)
class Close:
    price: Decimal
    day: date | None
    row: Row

    @property
    def recency(self) -> tuple[date, int, int]:
        time = re.search(r"([0-9]{1,2}):([0-9]{2})(?:.*?(pm))?", (self.row.text("priced_on") or "").lower())
        minutes = (int(time[1]) % 12 + 12 if time[3] else int(time[1])) * 60 + int(time[2]) if time else 0
        return self.day or date.min, minutes, self.row.line

    def day_closed(self, reader: Reader, instrument: Instrument, now: datetime) -> date:
        """Never a day that has still to close, whose roll it would override."""
        latest = reader.read(calendars)[instrument.calendar].last_closed(now).day
        return min(self.day or latest, latest)

    def actions_missed(self, reader: Reader, instrument: Instrument, now: datetime) -> list[CorporateAction]:
        """The splits and dividends that it must be adjusted for. Some vendors have done that already."""
        day, held = self.day_closed(reader, instrument, now), instrument.previous_close
        later = applied_after(reader, instrument, day)
        if not later or price_fault(adjusted := price_after(later, self.price)):
            return []
        if held is None or looks_unadjusted(later, self.price, held):
            return later
        trust_its_date = (
            self.day == day and self.price != held and times_apart(adjusted, held) <= FAR[Kind.EQUITY]
        )
        return later if trust_its_date else []
