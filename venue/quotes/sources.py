"""G24: each of the feed's sources is judged by itself."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.db.models import QuerySet
from django.utils.timesince import timesince

from venue.core.reference import Reader
from venue.database.prepared import Prepared
from venue.members.models import User
from venue.quotes import nbbo
from venue.quotes.models import Feed, NamedSource, Quote, Source

RATE_WINDOW_S = 10


@Prepared
def _unnamed(user: int) -> QuerySet[Feed]:
    return Feed.objects.filter(user=user).select_for_update(no_key=True)


@Prepared
def _named(key: str) -> QuerySet[NamedSource]:
    return NamedSource.objects.filter(pk=key).select_for_update(no_key=True)


def locked(user: User, name: str, now: datetime) -> Source:
    """The source's row, or a new one. Without the lock, a post could overwrite the news that it is down."""
    if not name:
        return _unnamed.first(user.pk) or Feed(user=user, heard_at=now)
    key = f"{user.pk}:{name}"
    return _named.first(key) or NamedSource(id=key, user=user, name=name, heard_at=now)


def instruments_of(source: Source) -> list[int]:
    """Those whose away quote is this source's."""
    column = "feed" if isinstance(source, Feed) else "named_source"
    return list(Quote.objects.filter(**{column: source.pk}).values_list("pk", flat=True))


def window_of(at: datetime) -> int:
    return int(at.timestamp()) // RATE_WINDOW_S


def _counts(source: Source, now: datetime) -> tuple[int, int]:
    """The source's rows in the window that holds `now`, and in the one before."""
    then, current = window_of(source.priced_at or now), window_of(now)
    if current <= then:
        return source.rows_in_window, source.rows_in_window_before
    return 0, source.rows_in_window if current == then + 1 else 0


def count_rows(source: Source, rows: int, now: datetime) -> None:
    if rows:
        so_far, source.rows_in_window_before = _counts(source, now)
        source.rows_in_window, source.priced_at = so_far + rows, now


@dataclass(frozen=True)
class Health:
    source: Source
    state: str  # Live, silent or down.
    age: str
    price_age: str
    rows_a_second: Decimal  # Over the last whole window.


def _ago(at: datetime, now: datetime) -> str:
    seconds = max(0, int((now - at).total_seconds()))
    return f"{seconds} s ago" if seconds < 120 else f"{timesince(at, now, depth=1)} ago"


def health_of_all(now: datetime) -> list[Health]:
    reader = Reader()
    every: list[Source] = [
        *Feed.objects.select_related("user").order_by("pk"),
        *NamedSource.objects.select_related("user").order_by("user", "name"),
    ]
    return [
        Health(
            source,
            "down" if source.down else "silent" if nbbo.is_silence(reader, source.heard_at, now) else "live",
            _ago(source.heard_at, now),
            _ago(source.priced_at, now) if source.priced_at else "never",
            Decimal(_counts(source, now)[1]) / RATE_WINDOW_S,
        )
        for source in every
    ]
