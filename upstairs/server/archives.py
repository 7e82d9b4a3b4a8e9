"""Seals old days of the journal, the events and the NBBO's history into a file, and drops them if asked."""

import hashlib
import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

from django.db import connection
from django.db.models import Max, Min, Q
from django.db.transaction import atomic
from django.utils.timezone import localdate

from trading.reporting import stream
from upstairs.server.launcher import LaunchError
from venue import audit
from venue.alerts.models import Mention
from venue.calendars.rules import span_of
from venue.core import clock, journal, storage
from venue.core.models import JournalEntry, Seal, SealedImages
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.events.models import Event, EventCounter
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.quotes.models import NbboBlock

FORMAT = 1
MANIFEST, JOURNAL, EVENTS, NBBOS = "manifest.json", "journal.jsonl", "events.jsonl", "nbbos.jsonl"
ROWS_PER_DELETE = 5_000
LOCK = "archive"

# A FIX session reports a bust, or a fill of an old order, from what it was last told of that trade and order.
_DROP_EVENTS = """
    DELETE FROM venue_event WHERE user_id = %(user)s AND seq <= %(last)s AND type NOT LIKE 'trade.%%'
    AND NOT id = ANY(ARRAY(
        SELECT id FROM (
            SELECT DISTINCT ON (data ->> 'id') id, data FROM venue_event
            WHERE user_id = %(user)s AND seq <= %(last)s AND type ~ '^(order|ioi)[.]'
            ORDER BY data ->> 'id', seq DESC
        ) AS latest WHERE data ->> 'status' IN ('open', 'filled') OR data ->> 'filled_quantity' <> '0'
    ))"""


def seal(path: Path, before: date) -> Seal:
    """Write all that came before this day, and is in no earlier archive. Trading goes on meanwhile."""
    with storage.advisory_lock(LOCK):
        previous = Seal.objects.order_by("pk").last()
        if before > localdate(clock.now()):
            raise LaunchError(f"Only days that are over can be sealed, and {before} has not begun.")
        if previous and before <= previous.before:
            raise LaunchError(f"The days before {previous.before} are sealed already, in {previous.file}.")
        if path.exists():
            raise LaunchError(f"{path} exists already. An archive never replaces a file.")
        new = _point_before(before, previous)
        replay = audit.Replay(previous)
        try:
            _write(path, new, previous, replay)
        except OSError as error:
            raise LaunchError(f"{path} cannot be written: {error.strerror}.") from error
        new.file, new.sha256 = path.name[:200], _digest_of(path)
        parts = list(replay.packed_images())
        new.images_digest = audit.digest_of_images(parts)

        def record(tx: Transaction) -> Seal:
            tx.save(new)
            for part in parts:
                SealedImages.objects.create(seal=new, packed=part)
            return new

        return run("archive.seal", None, [], record, request={"before": before})


def check(path: Path, wanted: Iterable[str] = ()) -> tuple[Seal, set[str]]:
    """That it is a file that this venue sealed, and that its chains run from the seal before it to its own.

    Returns its seal, and those of the `wanted` hashes that are in it.
    """
    try:
        found = Seal.objects.filter(sha256=_digest_of(path)).first()
        if found is None:
            raise audit.Difference(f"{path} is not a file that this venue sealed, or it has been altered.")
        previous = Seal.objects.filter(pk__lt=found.pk).order_by("pk").last()
        chains, missing = audit.Chains(previous), set(wanted)
        with zipfile.ZipFile(path) as archive, archive.open(JOURNAL) as lines:
            for line in lines:
                chains.follow(entry := JournalEntry(**json.loads(line)))
                missing.discard(entry.hash)
    except OSError as error:
        raise LaunchError(f"{path} cannot be read: {error.strerror}.") from error
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError) as error:
        raise audit.Difference(f"{path} is not an archive.") from error
    if chains.heads != audit.Chains(found).heads:
        raise audit.Difference(f"The journal in {path} does not end where its seal says.")
    return found, set(wanted) - missing


def verify(
    earlier: Mapping[str, audit.Head] | None, *, from_seal: bool = False, archives: Sequence[Path] = ()
) -> audit.Findings:
    """`audit.verify`, with the files that hold what has been dropped."""
    checked = [check(path, [head.hash for head in (earlier or {}).values()]) for path in archives]
    if given := [each.pk for each, _ in checked]:
        skipped = (
            Seal.objects.filter(pk__gt=min(given), dropped=True).exclude(pk__in=given).order_by("pk").first()
        )
        if skipped:
            raise audit.Difference(f"{skipped.file} is needed too, to join those files to the journal.")
    return audit.verify(earlier, from_seal=from_seal, archived={each for _, some in checked for each in some})


def drop(path: Path) -> Seal:
    """Remove from the database what this file holds. If it is cut short, running it again finishes it."""
    with storage.advisory_lock(LOCK):
        sealed, _ = check(path)
        if earlier := Seal.objects.filter(pk__lt=sealed.pk, dropped=False).order_by("pk").first():
            raise LaunchError(f"Archives are dropped in order, and {earlier.file} has not been.")
        if not sealed.dropped:
            audit.Replay(sealed)  # From now on every audit starts here, so it must be whole.
            stream.catch_up()  # The regulator's stream is made from the events.
            sealed.dropped = True
            run("archive.drop", None, [], lambda tx: tx.save(sealed), request={"before": sealed.before})
        SealedImages.objects.filter(seal__lt=sealed.pk).delete()
        _delete(JournalEntry.objects.filter(pk__lte=sealed.last_entry))
        Mention.objects.filter(entry__lte=sealed.last_entry).delete()
        # Each instrument keeps its last block, which has the NBBO that stood when the next day began.
        blocks = NbboBlock.objects.filter(_blocks_of(sealed))
        kept = list(blocks.values("instrument").annotate(last=Max("pk")).values_list("last", flat=True))
        _delete(blocks.exclude(pk__in=kept))
        with connection.cursor() as cursor:
            for user, last in sealed.last_events.items():
                cursor.execute(_DROP_EVENTS, {"user": int(user), "last": last})
        return sealed


def _delete(rows: Any) -> None:
    while some := list(rows.order_by("pk").values_list("pk", flat=True)[:ROWS_PER_DELETE]):
        rows.filter(pk__range=(some[0], some[-1])).delete()


def _midnight(day: date) -> datetime:
    return span_of(day, day)[0]


def _blocks_of(sealed: Seal) -> Q:
    return Q(pk__lte=sealed.last_block, first_at__lt=sealed.until)


def _point_before(day: date, previous: Seal | None) -> Seal:
    """Everything up to the day's first entry, and up to each user's first event of it."""
    new = Seal(before=day, until=_midnight(day))
    with atomic(), connection.cursor() as cursor:
        # It waits for commands that are committing, so that no lower key can appear afterwards.
        cursor.execute("LOCK TABLE venue_nbboblock, venue_journalentry IN SHARE MODE")
        highest = JournalEntry.objects.aggregate(last=Max("pk", default=0))["last"]
        new.last_block = NbboBlock.objects.aggregate(last=Max("pk", default=0))["last"]
    after = previous.last_entry if previous else 0
    later = JournalEntry.objects.filter(pk__range=(after + 1, highest), at__gte=new.until)
    new.last_entry = later.aggregate(first=Min("pk", default=highest + 1))["first"] - 1
    for user, last in EventCounter.objects.values_list("user", "last"):
        sealed = previous.last_events.get(str(user), 0) if previous else 0
        its_later = Event.objects.filter(user=user, seq__range=(sealed + 1, last), at__gte=new.until)
        new.last_events[str(user)] = its_later.aggregate(first=Min("seq", default=last + 1))["first"] - 1
    return new


def _write(path: Path, new: Seal, previous: Seal | None, replay: audit.Replay) -> None:
    """Whole or not at all, on disk, and for this user's eyes only."""
    with tempfile.TemporaryDirectory(dir=path.parent) as drafts:
        (draft := Path(drafts, "archive")).touch(0o600)
        with draft.open("wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive, storage.snapshot():
                members = {
                    JOURNAL: _entries(new, replay),
                    EVENTS: _events(new, previous),
                    NBBOS: _nbbos(new, previous),
                }
                for name, rows in members.items():
                    with archive.open(name, "w", force_zip64=True) as member:
                        member.writelines(f"{journal.canonical(row)}\n".encode() for row in rows)
                new.heads = {str(chain): list(head) for chain, head in replay.heads.items()}
                archive.writestr(MANIFEST, json.dumps(_manifest(new, previous), indent=1))
            file.flush()
            os.fsync(file.fileno())
        draft.rename(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def _manifest(new: Seal, previous: Seal | None) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "before": str(new.before),
        "previous": previous and {"before": str(previous.before), "sha256": previous.sha256},
        "starts_from": previous.heads if previous else {},
        "heads": new.heads,
        "instruments": dict(Instrument.objects.values_list("pk", "symbol")),
        "users": dict(User.objects.values_list("pk", "username")),
    }


def _entries(new: Seal, replay: audit.Replay) -> Iterator[dict[str, Any]]:
    """Each is checked as it is written, so a journal that has been altered is never sealed."""
    for entry in replay.entries(until=new.last_entry):
        yield journal.values_of(entry)


def _events(new: Seal, previous: Seal | None) -> Iterator[Any]:
    for user, last in new.last_events.items():
        sealed = previous.last_events.get(user, 0) if previous else 0
        events, count = Event.objects.filter(user=int(user), seq__range=(sealed + 1, last)).order_by("seq"), 0
        for event in events.values("user_id", "seq", "type", "at", "data").iterator():
            count += 1
            yield event
        if count != last - sealed:
            raise audit.Difference(f"{User.objects.get(pk=user)}'s events have a gap in their numbers.")


def _nbbos(new: Seal, previous: Seal | None) -> Iterator[Any]:
    blocks = NbboBlock.objects.filter(_blocks_of(new), ~_blocks_of(previous) if previous else Q())
    yield from blocks.order_by("pk").values("instrument_id", "first_at", "changes").iterator()


def _digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
