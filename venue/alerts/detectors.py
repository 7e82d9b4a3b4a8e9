"""Surveillance: Celery runs every detector over each day on which something has happened.

A detector only reads, and reports all that the day shows so far. So running it twice does nothing more.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial
from typing import NamedTuple, TypeVar

from django.utils.timezone import localdate

from venue.alerts.commands import raise_alert
from venue.alerts.models import Alert, SurveillanceSettings, Survey
from venue.calendars.rules import span_of
from venue.celery import app
from venue.core import clock
from venue.core.models import JournalEntry
from venue.core.runner import run
from venue.instruments.models import Instrument

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)
log = logging.getLogger(__name__)

MOST_EVIDENCE = 100  # An alert keeps this many of its latest records.
OVERLAP = timedelta(minutes=1)  # A command is dated when it starts, and seen only when it commits.


@dataclass(frozen=True)
class Day:
    date: date
    now: datetime
    thresholds: SurveillanceSettings

    @property
    def span(self) -> tuple[datetime, datetime]:
        return span_of(self.date, self.date)


class Finding(NamedTuple):
    member: int
    summary: str
    evidence: list[str]  # Public ids, oldest first.
    instrument: int | None = None
    who: str = ""  # The trader or account, where the pattern is not the whole member's.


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


@app.task(name="survey")
def survey() -> None:
    """If a detector fails, the others still run, and its days are looked at again."""
    now, thresholds, failed = clock.now(), SurveillanceSettings.current(), False
    first = {"until": span_of(localdate(now), localdate(now))[0]}
    last = Survey.objects.get_or_create(pk=1, defaults=first)[0]
    for midnight in JournalEntry.objects.filter(at__gte=last.until - OVERLAP).datetimes("at", "day"):
        for kind, (rule, detect) in DETECTORS.items():
            day = Day(midnight.date(), now, thresholds)
            try:
                for finding in detect(day):
                    _report(kind, rule, day, finding)
            except Exception:
                log.exception("The detector %s failed.", kind)
                failed = True
    if not failed:
        Survey.objects.update(until=now)


def _report(kind: str, rule: str, day: Day, finding: Finding) -> None:
    found = {
        "instrument_id": finding.instrument,
        "member_id": finding.member,
        "kind": kind,
        "about": f"{finding.who} on {day.date}" if finding.who else str(day.date),
        "summary": finding.summary,
        "evidence": list(dict.fromkeys(finding.evidence))[-MOST_EVIDENCE:],
    }
    if not Alert.objects.filter(**found).exists():
        locks = Instrument.objects.filter(pk=finding.instrument or 0)
        run("alert.raise", None, locks, partial(raise_alert, found=Alert(**found, rule=rule)))
