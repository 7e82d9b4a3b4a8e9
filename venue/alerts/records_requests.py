"""Asking for an archive of records. A worker makes it."""

import logging
from datetime import date, timedelta

from django.db.transaction import on_commit
from kombu.exceptions import KombuError
from redis import RedisError

from venue.alerts.models import ArchivePart, RecordsRequest
from venue.alerts.rules import UNFINISHED, ArchiveStatus
from venue.celery import app
from venue.core import clock
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import Member, User
from venue.refusals import Invalid

log = logging.getLogger(__name__)

TASK = "make_archives"
KEPT = timedelta(days=30)


def ask(
    tx: Transaction, by: User, since: date, until: date, member: Member | None, instrument: Instrument | None
) -> RecordsRequest:
    if not date(2000, 1, 1) <= since <= until < date(2100, 1, 1):
        raise Invalid("invalid", "Give two days of this century, the earlier first.", field="until")
    on_commit(_wake_a_worker)
    wanted = {"member": member, "instrument": instrument, "since": since, "until": until}
    return RecordsRequest.objects.create(asked_by=by, asked_at=tx.now, **wanted)


def resume() -> None:
    """Start again any request whose task was lost, and drop old archives, which can be asked for again."""
    if RecordsRequest.objects.filter(status__in=UNFINISHED).exists():
        _wake_a_worker()
    old = RecordsRequest.objects.filter(status=ArchiveStatus.READY, asked_at__lt=clock.now() - KEPT)
    if expired := list(old.values_list("pk", flat=True)):
        RecordsRequest.objects.filter(pk__in=expired).update(status=ArchiveStatus.EXPIRED)
        ArchivePart.objects.filter(request__in=expired).delete()


def _wake_a_worker() -> None:
    try:
        app.send_task(TASK, retry=False, ignore_result=True)
    except (KombuError, RedisError):
        log.warning("A records request was not sent to Celery, and is left to the next survey.")
