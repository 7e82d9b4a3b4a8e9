"""G3: the two calendars."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, lru_cache
from itertools import count, islice
from zoneinfo import ZoneInfo

import holidays
from dateutil.easter import easter

from venue.instruments.rules import CalendarName

Hours = tuple[time, time]


ZONES = {CalendarName.TSX: ZoneInfo("America/Toronto"), CalendarName.SIFMA: ZoneInfo("America/New_York")}
TSX_HOURS = (time(9, 30), time(16))
TSX_PRE_OPEN = time(7)
SIFMA_HOURS = (time(8), time(17))


@cache
def _published(name: CalendarName, year: int, category: str) -> frozenset[date]:
    market = "XTSE" if name == CalendarName.TSX else "XSIF"
    return frozenset(holidays.financial_holidays(market, years=year, categories=(category,)))


def _early_close(name: CalendarName, day: date) -> time | None:
    if day not in _published(name, day.year, "half_day"):
        return None
    if name == CalendarName.TSX:
        return time(13)
    return time(12) if day == easter(day.year) - timedelta(days=2) else time(14)


@dataclass(frozen=True)
class Session:
    day: date
    opens_at: datetime
    closes_at: datetime


@dataclass(frozen=True)
class Calendar:
    name: CalendarName
    hours: Hours
    set_by_staff: Mapping[date, Hours | None] = field(default_factory=dict)
    _known: dict[date, Session | None] = field(default_factory=dict, init=False, repr=False, compare=False)

    def today(self, now: datetime) -> date:
        return now.astimezone(ZONES[self.name]).date()

    def at(self, day: date, local: time) -> datetime:
        # In UTC, so that adding a period to it is right across a clock change.
        return datetime.combine(day, local, ZONES[self.name]).astimezone(UTC)

    def _hours_on(self, day: date) -> Hours | None:
        if day in self.set_by_staff:
            return self.set_by_staff[day]
        if day.weekday() >= 5 or day in _published(self.name, day.year, "public"):
            return None
        opens, closes = self.hours
        closes = min(closes, _early_close(self.name, day) or closes)
        return (opens, closes) if opens < closes else None

    def session_on(self, day: date) -> Session | None:
        if day not in self._known:
            hours = self._hours_on(day)
            self._known[day] = Session(day, self.at(day, hours[0]), self.at(day, hours[1])) if hours else None
        return self._known[day]

    def _sessions(self, start: date, step: int) -> Iterator[Session]:
        return filter(None, (self.session_on(start + timedelta(days=days)) for days in count(0, step)))

    def session(self, now: datetime) -> Session:
        """G7: the session that is open, or else the next to open."""
        if (todays := self.session_on(today := self.today(now))) and now < todays.closes_at:
            return todays
        return next(self._sessions(today + timedelta(days=1), 1))

    def next_session(self, now: datetime) -> Session:
        return next(session for session in self._sessions(self.today(now), 1) if now < session.opens_at)

    def last_closed(self, now: datetime) -> Session:
        return next(session for session in self._sessions(self.today(now), -1) if session.closes_at <= now)

    def is_open(self, now: datetime) -> bool:
        return self.session(now).opens_at <= now

    def takes_orders_from(self, session: Session) -> datetime:
        """G3: only equities have a pre-open."""
        pre_open = self.at(session.day, TSX_PRE_OPEN) if self.name == CalendarName.TSX else session.opens_at
        return min(pre_open, session.opens_at)

    def phase(self, now: datetime) -> str:
        session = self.session(now)
        return (
            "open"
            if now >= session.opens_at
            else "pre_open"
            if now >= self.takes_orders_from(session)
            else "closed"
        )

    def look_back_start(self, today: date, days: int) -> date:
        """G3: a look-back of n is today plus the n trading days before it."""
        earlier = list(islice(self._sessions(today - timedelta(days=1), -1), days))
        return earlier[-1].day if earlier else today


@lru_cache(maxsize=64)
def local_midnight(now: datetime) -> datetime:
    """When today began. Toronto and New York keep the same time."""
    zone = ZONES[CalendarName.TSX]
    return datetime.combine(now.astimezone(zone), time.min, zone)


def span_of(first: date, last: date) -> tuple[datetime, datetime]:
    """From the first moment of one day to the last of another."""
    zone = ZONES[CalendarName.TSX]
    return datetime.combine(first, time.min, zone), datetime.combine(last, time.max, zone)


def latest_trading_morning(now: datetime) -> datetime:
    """10:00 on the latest day, up to today, on which both calendars trade."""
    tsx, sifma = Calendar(CalendarName.TSX, TSX_HOURS), Calendar(CalendarName.SIFMA, SIFMA_HOURS)
    day = tsx.today(now)
    while not (tsx.session_on(day) and sifma.session_on(day)):
        day -= timedelta(days=1)
    return tsx.at(day, time(10))
