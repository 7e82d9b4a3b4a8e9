"""Adds and updates instruments from a file: all of its readable rows, or nothing."""

import hashlib
from collections.abc import Iterable
from functools import partial
from typing import Any

from django.utils.timezone import localdate

from venue.core import clock, storage
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.files.mappings import Mappings
from venue.files.progress import Progress
from venue.files.report import Report
from venue.files.surprises import Review
from venue.files.table import Table
from venue.instruments.models import Instrument, by_identifier
from venue.instruments.rules import CloseSource
from venue.listings import undo
from venue.listings.actions import price_after, volume_after
from venue.listings.commands import InstrumentChanged, change_symbol, set_previous_close
from venue.listings.descriptions import checked_currency
from venue.listings.identity import BATCH
from venue.listings.planning import Change, Plan
from venue.listings.purposes import TREASURY_PRICES, purpose_of, settle_instrument_columns
from venue.listings.rows import COLUMNS, read_listing
from venue.listings.usage import in_use
from venue.members.models import User
from venue.refusals import Refused


def import_instruments(
    actor: User | None,
    content: bytes,
    *,
    kind: str | None = None,
    currency: str | None = None,
    confirm: str | None = None,
    dry_run: bool = False,
    progress: Progress | None = None,
    **reading: Any,
) -> Report:
    report, currency = Report(dry_run, progress=progress or Progress()), checked_currency(currency)
    review, today = Review(report, confirm), localdate(clock.now())
    with report.explaining():
        table = Table(
            content,
            COLUMNS,
            report,
            mappings=Mappings("instruments"),
            layouts=[TREASURY_PRICES],
            settle=partial(settle_instrument_columns, today=today),
            **reading,
        )
        purpose = purpose_of(table, today, kind_given=bool(kind))
        listings = list(table.each(lambda row: read_listing(row, kind, currency)))
        with storage.advisory_lock(undo.LOCK):
            changes = Plan(table, listings, purpose, review).changes
            if changes and not dry_run:
                listed = [change.instrument for change in changes if change.before]
                request = {"sha256": hashlib.sha256(content).hexdigest()}
                request |= {"confirm": confirm} if confirm else {}
                apply = partial(_apply, actor=actor, changes=changes, report=report)
                run("instruments.import", actor, listed, apply, request=request)
    table.remember_columns()
    return report


def look_up(names: Iterable[str], progress: Progress) -> dict[str, Instrument]:
    """`by_identifier`, for as many names as a file has. Two names of one instrument give one object."""
    wanted = list(dict.fromkeys(names))
    found: dict[str, Instrument] = {}
    once: dict[int, Instrument] = {}
    for start in range(0, len(wanted), BATCH):
        progress.tell("matching", start, len(wanted))
        some = by_identifier(wanted[start : start + BATCH])
        found |= {name: once.setdefault(each.pk, each) for name, each in some.items()}
    return found


def _apply(tx: Transaction, actor: User | None, changes: list[Change], report: Report) -> None:
    updated = []
    for change in (change for change in changes if change.before):
        instrument = tx.locked(change.instrument)  # Its other fields may have moved on.
        before = undo.state_of(instrument)
        _update(tx, instrument, change, report)
        updated.append(undo.Update(change.row.line, instrument, before))
    created = [(change.row.line, change) for change in changes if not change.before]
    for _, change in created:
        if change.close:
            day = change.close.day_closed(tx, change.instrument, tx.now)
            set_previous_close(tx, change.instrument, change.close.price, CloseSource.IMPORT, day)
    rows = [each.instrument for each in updated] + [change.instrument for _, change in created]
    for start in range(0, len(rows), BATCH):
        report.progress.tell("saving", start, len(rows))
        tx.save_all(rows[start : start + BATCH])
    undo.keep(tx, actor, [(line, change.instrument.pk) for line, change in created], updated)


def _update(tx: Transaction, instrument: Instrument, change: Change, report: Report) -> None:
    if "kind" in change.fields and in_use([instrument.pk]):
        raise Refused("not_editable", f"{instrument} is in use, so its kind cannot change.", rule="G21")
    for name in change.fields:
        if name not in ("symbol", "previous_close"):
            setattr(instrument, name, getattr(change.instrument, name))
    if change.new_symbol:
        change_symbol(tx, instrument, change.new_symbol)
    if close := change.close:
        held_day = instrument.previous_close_day
        if close.day and held_day and close.day < held_day and instrument.previous_close:
            report.warn(
                close.row.line, f"{instrument} closed again while the file was read. That close was kept."
            )
        else:
            # Judged again under the lock, since an overdue split may just have taken effect.
            missed, day = (
                close.actions_missed(tx, instrument, tx.now),
                close.day_closed(tx, instrument, tx.now),
            )
            set_previous_close(tx, instrument, price_after(missed, close.price), CloseSource.IMPORT, day)
            if missed and change.adv:
                instrument.adv = volume_after(missed, change.adv)
    tx.publish(InstrumentChanged(instrument))
