"""The NBBO as it stood at any moment, for surveillance."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet

from venue.core.models import JournalEntry
from venue.quotes.rules import Nbbo


def nbbo_at(instrument_id: int, at: datetime) -> Nbbo:
    """After everything that happened at that moment."""
    last = _entries(instrument_id).filter(at__lte=at).order_by("-seq").first()
    return _nbbo_in(last.changes) if last else Nbbo()


def nbbo_between(instrument_id: int, start: datetime, end: datetime) -> list[tuple[datetime, Nbbo]]:
    """The NBBO at the start, and then each change until the end, in order."""
    changes = [(start, nbbo_at(instrument_id, start))]
    for entry in _entries(instrument_id).filter(at__gt=start, at__lte=end).order_by("seq"):
        if (best := _nbbo_in(entry.changes)) != changes[-1][1]:
            changes.append((entry.at, best))
    return changes


def _entries(instrument_id: int) -> QuerySet[JournalEntry]:
    return JournalEntry.objects.filter(chain=instrument_id, changes__contains=[{"model": "venue.quote"}])


def _nbbo_in(changes: list[dict[str, Any]]) -> Nbbo:
    row = next(change["row"] for change in changes if change["model"] == "venue.quote")
    bid, ask, own_bid, own_ask = (
        row[name] and Decimal(row[name]) for name in ("bid", "ask", "displayed_bid", "displayed_ask")
    )
    return Nbbo(bid, ask).with_better_of(Nbbo(own_bid, own_ask))
