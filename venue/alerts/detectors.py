"""Surveillance: Celery runs every detector over each day on which something has happened.

A detector only reads, and each finding holds all that the day shows of its pattern so far. So running it
twice does nothing more. One that reads much may pass over patterns to which nothing was added
since `Day.new_since`.
"""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial
from time import monotonic, sleep
from typing import NamedTuple, TypeVar

from django.db import OperationalError
from django.utils.timezone import localdate

from venue.alerts import mentions, records_requests
from venue.alerts.commands import raise_alert
from venue.alerts.models import Alert, SurveillanceSettings, Survey
from venue.alerts.rules import period_text
from venue.calendars.rules import span_of
from venue.celery import app
from venue.core import clock, journal, storage
from venue.core.models import JournalEntry
from venue.core.runner import run
from venue.instruments.models import Instrument
from venue.records import Settings

T = TypeVar("T")
S = TypeVar("S", bound=Settings)
K = TypeVar("K", bound=Hashable)
Span = tuple[datetime, datetime]
log = logging.getLogger(__name__)

MOST_EVIDENCE = 100  # An alert keeps this many of its latest records.
SLOW_DETECTOR_S, LONGEST_REST_S = 0.02, 0.25
OVERLAP = timedelta(minutes=1)  # A command is dated when it starts, and seen only when it commits.


@dataclass(frozen=True)
class Day:
    date: date
    now: datetime
    thresholds: SurveillanceSettings
    new_since: datetime | None = None  # Surveillance has already looked at what came before.
    trying: Settings | None = None  # Settings that staff have not saved, in place of those of their kind.

    def settings(self, kind: type[S]) -> S:
        return self.trying if isinstance(self.trying, kind) else kind.current()

    @property
    def span(self) -> Span:
        return span_of(self.date, self.date)

    def recent(self, lasting: timedelta = timedelta()) -> Span:
        """The part of the day that can hold a pattern of this length to which something has been added."""
        start, end = self.span
        return max(start, self.new_since - lasting) if self.new_since else start, end


class Figure(NamedTuple):
    """A figure that passed its threshold, as compliance reads it."""

    what: str
    value: object
    threshold: object


class Step(NamedTuple):
    """A request that is evidence in itself, even if it was refused or changed nothing."""

    at: datetime
    text: str
    uid: str = ""  # Of the record that it made or named.


class Finding(NamedTuple):
    member: int
    summary: str
    evidence: list[str]  # Public ids, oldest first.
    instrument: int | None = None
    who: str = ""  # The trader or account, where the pattern is not the whole member's.
    figures: Sequence[Figure] = ()
    steps: Sequence[Step] = ()
    gain: Decimal | None = None  # The member's, in the instrument's currency.


Detector = Callable[[Day], Iterable[Finding]]
DETECTORS: dict[str, tuple[str, Detector]] = {}


def detector(kind: str, rule: str = "") -> Callable[[Detector], Detector]:
    """The kind is stored, so it must never change."""

    def register(detect: Detector) -> Detector:
        DETECTORS[kind] = rule, detect
        return detect

    return register


def grouped(rows: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def in_bursts(steps: Sequence[Step], least: int, within: timedelta) -> list[Step]:
    """Those of the steps, given in order, that are among `least` in a row within the period."""
    kept = set[int]()
    for first in range(len(steps) - least + 1):
        if steps[first + least - 1].at - steps[first].at <= within:
            kept.update(range(first, first + least))
    return [steps[number] for number in sorted(kept)]


@app.task(name="survey")
def survey() -> None:
    look()
    mentions.catch_up()
    records_requests.resume()


def look() -> None:
    """One at a time, so that an older finding never replaces a newer."""
    try:
        with storage.advisory_lock("survey"):
            _look_at_what_is_new()
    except OperationalError:
        log.warning("Surveillance was busy or the database was away. The next survey will catch up.")


def _look_at_what_is_new() -> None:
    """If a detector fails, the others still run, and its days are looked at again."""
    now, thresholds, failed = clock.now(), SurveillanceSettings.current(), False
    first = {"until": span_of(localdate(now), localdate(now))[0]}
    last = Survey.objects.get_or_create(pk=1, defaults=first)[0]
    new_since = last.until - OVERLAP
    new = JournalEntry.objects.filter(at__gte=new_since)
    if new.filter(command__startswith="surveillancesettings.").exists():
        new_since = min(new_since, first["until"])  # New thresholds apply to the whole of today.
    for midnight in new.datetimes("at", "day"):
        day = Day(midnight.date(), now, thresholds, new_since)
        for kind, (rule, detect) in DETECTORS.items():
            try:
                with _then_rest():
                    for finding in detect(day):
                        _report(kind, rule, day, finding)
            except Exception:
                log.exception("The detector %s failed.", kind)
                failed = True
    if not failed:
        Survey.objects.update(until=now)


@contextmanager
def _then_rest() -> Iterator[None]:
    """On a busy day, the detectors all at once would take a core from trading for long enough to be felt."""
    started = monotonic()
    yield
    if (took_s := monotonic() - started) > SLOW_DETECTOR_S:
        sleep(min(3 * took_s, LONGEST_REST_S))


def count_findings(kind: str, days: Iterable[date], trying: Settings | None = None) -> Counter[date]:
    """How many alerts of this kind each day would have had, under the settings as they are or as tried."""
    thresholds = trying if isinstance(trying, SurveillanceSettings) else SurveillanceSettings.current()
    now, detect = clock.now(), DETECTORS[kind][1]
    return Counter(day for day in days for _ in detect(Day(day, now, thresholds, trying=trying)))


def _report(kind: str, rule: str, day: Day, finding: Finding) -> None:
    found = {
        "instrument_id": finding.instrument,
        "member_id": finding.member,
        "kind": kind,
        "about": f"{finding.who} on {day.date}" if finding.who else str(day.date),
        "summary": finding.summary[:200],
        "evidence": list(dict.fromkeys(finding.evidence))[-MOST_EVIDENCE:],
        "figures": [[_figure_text(part) for part in figure] for figure in finding.figures],
        "steps": journal.plain([list(step) for step in finding.steps[-MOST_EVIDENCE:]]),
        "gain": None if finding.gain is None else round(finding.gain, 2),
    }
    if not Alert.objects.filter(**found).exists():
        locks = Instrument.objects.filter(pk=finding.instrument or 0)
        run("alert.raise", None, locks, partial(raise_alert, found=Alert(**found, rule=rule)))


def _figure_text(figure: object) -> str:
    if isinstance(figure, timedelta):
        return period_text(figure)
    return f"{figure:,}" if isinstance(figure, int) else str(figure)
