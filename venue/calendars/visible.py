from dataclasses import dataclass
from datetime import date, datetime

from rest_framework import serializers

from venue.api.fields import Time, View
from venue.calendars.models import calendars


@dataclass(frozen=True)
class MarketHours:
    calendar: str
    open: bool
    day: date
    opens_at: datetime
    closes_at: datetime
    next_opens_at: datetime


def market_hours(now: datetime) -> list[MarketHours]:
    hours = []
    for name, calendar in calendars().items():
        session, following = calendar.session(now), calendar.next_session(now)
        is_open = calendar.is_open(now)
        hours.append(
            MarketHours(name, is_open, session.day, session.opens_at, session.closes_at, following.opens_at)
        )
    return hours


class MarketHoursView(View):
    calendar = serializers.CharField(help_text="TSX for equities; SIFMA for treasuries and bonds.")
    open = serializers.BooleanField()
    day = serializers.DateField(help_text="The session that is open, or else the next to open.")
    opens_at = Time()
    closes_at = Time()
    next_opens_at = Time()


class HoursView(View):
    now = Time(help_text="The venue's clock.")
    markets = MarketHoursView(many=True)
