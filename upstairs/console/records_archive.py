"""A records request's archive, which a worker makes."""

import hashlib
import logging
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from django.db import OperationalError, connection
from django.db.models import Q
from django.db.transaction import atomic

from invitations.iois.models import Ioi
from invitations.targeted.models import Invitation, TargetedInvitation
from trading.indications.models import Indication
from trading.negotiation.models import Match
from trading.orders.models import Order
from trading.trades.models import Fill
from upstairs.console import reports
from upstairs.console.archives import Archive, with_previous_hashes
from upstairs.console.audit_trail import CSV_COLUMNS, Search, for_a_spreadsheet
from venue.alerts import records_requests
from venue.alerts.models import Alert, ArchivePart, RecordsRequest
from venue.alerts.rules import UNFINISHED, ArchiveStatus
from venue.calendars.rules import span_of
from venue.celery import app
from venue.core import clock
from venue.core.models import JournalEntry
from venue.core.runner import run
from venue.files.export import Download
from venue.instruments.models import Instrument
from venue.members.models import Member, User
from venue.records import Record

log = logging.getLogger(__name__)

PART_BYTES = 1 << 20
ROWS_BETWEEN_NEWS = 500
NAMES = {User: "username", Member: "name", Instrument: "symbol"}
# Each table's file, when a row of it began, and the paths to the members whose row it is.
TABLES: dict[str, tuple[Any, str, list[str]]] = {
    "orders.csv": (Order, "entered_at", ["member", "broker"]),
    "indications.csv": (Indication, "entered_at", ["trader__member"]),
    "matches.csv": (Match, "opened_at", ["buy__trader__member", "sell__trader__member", "order__member"]),
    "targeted-invitations.csv": (TargetedInvitation, "sent_at", ["indication__trader__member"]),
    "invitations.csv": (Invitation, "shown_at", ["recipient__member"]),
    "iois.csv": (Ioi, "sent_at", ["dealer", "firm_up__indication__trader__member"]),
    "alerts.csv": (Alert, "raised_at", ["member"]),
}


@app.task(name=records_requests.TASK)
def make_archives() -> None:
    """One worker makes them in turn, so one that it finds running was cut short, and is begun again."""
    with _unless_taken("archives") as taken:
        while taken and (
            request := RecordsRequest.objects.filter(status__in=UNFINISHED).order_by("pk").first()
        ):
            try:
                _make(request)
            except OperationalError:
                raise  # The database was busy or away. The next survey sends the task again.
            except Exception:
                log.exception("A records request failed.")
                _note(request, status=ArchiveStatus.FAILED)


@contextmanager
def _unless_taken(name: str) -> Iterator[bool]:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(hashtextextended(%s, 0))", [name])
        (taken,) = cursor.fetchone()
    try:
        yield taken
    finally:
        if taken:
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(hashtextextended(%s, 0))", [name])


def _note(request: RecordsRequest, **news: Any) -> None:
    RecordsRequest.objects.filter(pk=request.pk).update(**news)


def _make(request: RecordsRequest) -> None:
    _note(request, status=ArchiveStatus.RUNNING, percent=0)
    about = {name: getattr(request, name) for name in ("member", "instrument", "since", "until")}
    with tempfile.TemporaryFile() as file:
        archive = Archive(file)
        _fill(archive, request)
        digest = archive.finish({"request": request.uid, **about}, request.asked_by, clock.now())
        run(
            "records.finish",
            None,
            [],
            lambda tx: None,
            request={"id": request.uid, "manifest_sha256": digest},
        )
        _store(request, file)


def _fill(archive: Archive, request: RecordsRequest) -> None:
    span = span_of(request.since, request.until)
    newest = JournalEntry.objects.order_by("-pk").values_list("pk", flat=True).first()
    entries = JournalEntry.objects.filter(at__range=span, pk__lte=newest or 0)
    search = Search(with_previous_hashes(entries))
    within = Q(instrument=request.instrument) if request.instrument else Q()
    if request.instrument:
        search.in_instrument(request.instrument)
    if request.member:
        search.of_member(request.member)
    first = entries.order_by("at").values_list("at", flat=True).first() or span[0]
    last = entries.order_by("-at").values_list("at", flat=True).first() or span[1]

    def watched(found: Iterable[Any], start: int) -> Iterator[Any]:
        """Reading the journal is most of the work. Its share is judged by how far in time it has come."""
        for number, entry in enumerate(found, start=1):
            if not number % ROWS_BETWEEN_NEWS and last > first:
                _note(request, percent=start + int(40 * (entry.at - first) / (last - first)))
            yield entry

    archive.add_journal(watched(search.found(), 0))
    archive.add_table("journal.csv", CSV_COLUMNS, for_a_spreadsheet(watched(search.found(), 40)))
    for number, (name, (model, began, owners)) in enumerate(TABLES.items()):
        _note(request, percent=80 + 2 * number)
        theirs = Q(*((path, request.member) for path in owners), _connector=Q.OR) if request.member else Q()
        rows = model.objects.filter(theirs, within, **{f"{began}__range": span}).order_by("pk")
        columns = _columns_of(model)
        archive.add_table(
            name, list(columns), rows.values_list(*columns.values()).iterator(ROWS_BETWEEN_NEWS)
        )
    own = Fill.objects.filter(
        Q(trader__member=request.member) | Q(broker=request.member) | Q(order__broker=request.member)
    )
    trades = within & (Q(pk__in=own.values("trade")) if request.member else Q())
    period = reports.Period(request.since, request.until)
    archive.add_table("trades.csv", reports.REPORTS["trades"].columns, reports.trade_file(period, trades))


def _columns_of(model: Any) -> dict[str, str]:
    """Each column's heading and path. Another row is given by its name or public id, never by its key."""
    columns = {"id": "uid"}
    for field in (each for each in model._meta.concrete_fields if each.name not in ("id", "uid")):
        if not field.is_relation:
            columns[field.name] = field.name
        elif name := "uid" if issubclass(field.related_model, Record) else NAMES.get(field.related_model):
            columns[field.name] = f"{field.name}__{name}"
    return columns


@atomic
def _store(request: RecordsRequest, file: IO[bytes]) -> None:
    digest, size = hashlib.sha256(), file.tell()
    file.seek(0)
    while content := file.read(PART_BYTES):
        digest.update(content)
        ArchivePart.objects.create(request=request, content=content)
    _note(request, status=ArchiveStatus.READY, percent=100, size=size, sha256=digest.hexdigest())


def download(request: RecordsRequest) -> Download:
    response = Download(f"records-{request.since}-{request.until}.zip", "application/zip", iter(()))
    parts = list(request.parts.order_by("pk").values_list("pk", flat=True))
    response.streaming_content = (bytes(ArchivePart.objects.get(pk=pk).content) for pk in parts)
    response["Content-Length"] = request.size or 0
    return response
