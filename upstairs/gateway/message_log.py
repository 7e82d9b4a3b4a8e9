"""What staff can read in the console: each session's messages, and why logons were dropped."""

import re
from collections.abc import Iterable
from datetime import datetime

from django.db.models import F

from upstairs.gateway.layouts import PERISHABLE, Kind
from upstairs.gateway.masking import shown, without_keys
from upstairs.gateway.models import FixDroppedLogon, FixLogEntry, FixSession
from upstairs.gateway.wire import Pairs

MOST_ENTRIES = 10_000  # For each session.
TRIM_EVERY = 500
MOST_DROPPED = 1_000
LONGEST_TEXT = 4_000

_NAMES = {kind.value: kind.name for kind in Kind}
_UNLOGGED = {Kind.Heartbeat, *PERISHABLE}


class MessageLog:
    """For one connection."""

    def __init__(self) -> None:
        self._heard: list[Pairs] = []
        self._until_trim = 0

    def heard(self, pairs: Pairs) -> None:
        self._heard.append(pairs)

    def write(self, session: FixSession, outbox: Iterable[bytes], now: datetime) -> None:
        """What was heard since the last write, and then what is about to be sent."""
        messages = [(True, pairs) for pairs in self._heard] + [(False, _fields_of(frame)) for frame in outbox]
        self._heard = []
        entries = FixLogEntry.objects.bulk_create(
            FixLogEntry(session=session, at=now, incoming=incoming, name=_name(pairs), text=_text(pairs))
            for incoming, pairs in messages
            if pairs[2][1] not in _UNLOGGED
        )
        self._until_trim -= len(entries)
        if self._until_trim < 0:
            self._until_trim = TRIM_EVERY
            for first_too_old in session.log.order_by("-pk")[MOST_ENTRIES : MOST_ENTRIES + 1]:
                session.log.filter(pk__lte=first_too_old.pk).delete()


def _fields_of(frame: bytes) -> Pairs:
    """For our own messages, in which no value holds the separator."""
    return [(int(tag), value) for tag, value in re.findall("([0-9]+)=([^\x01]*)\x01", frame.decode())]


def _name(pairs: Pairs) -> str:
    return _NAMES.get(pairs[2][1]) or f"35={shown(*pairs[2])}"[:40]


def _text(pairs: Pairs) -> str:
    return "|".join(f"{tag}={shown(tag, value)}" for tag, value in pairs)[:LONGEST_TEXT]


def note_dropped(address: str, sender: str, why: str, now: datetime) -> None:
    """Anybody who can reach the port can cause this, so the table is kept small."""
    alike = {"address": address[:64], "sender": without_keys(sender)[:64], "why": without_keys(why)[:300]}
    if not FixDroppedLogon.objects.filter(**alike).update(tries=F("tries") + 1, last_at=now):
        FixDroppedLogon.objects.create(**alike, last_at=now)
        oldest = FixDroppedLogon.objects.order_by("-last_at", "-pk")[MOST_DROPPED:]
        FixDroppedLogon.objects.filter(pk__in=oldest.values("pk")).delete()
