"""Announces the corporate actions in a file: all of its readable rows, or nothing."""

import hashlib
import re
from typing import Any

from django.utils.timezone import localdate

from venue.core import clock
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.corporate_actions import commands
from venue.corporate_actions.requests import CorporateActionRequest
from venue.files.cells import BadCell, keyword
from venue.files.headers import IDENTIFIERS, Column
from venue.files.mappings import Mappings
from venue.files.progress import Progress
from venue.files.report import Report
from venue.files.table import Row, Table
from venue.instruments.models import Instrument, by_identifier
from venue.listings.actions import CorporateAction
from venue.listings.rules import MOST_SHARES, ActionKind
from venue.members.models import User
from venue.refusals import Refused

COLUMNS = {
    "kind": Column(["kind", "type", "action", "action type", "event", "event type", "corporate action"]),
    "ex_date": Column(["ex date", "exdate", "ex dividend date", "effective date"], "date", title="Ex-date"),
    "new_shares": Column(["new shares", "split to"], "number"),
    "old_shares": Column(["old shares", "split from"], "number"),
    "ratio": Column(["ratio", "split ratio"]),
    "amount": Column(["amount", "cash amount", "dividend", "dividend amount"], "number"),
    "currency": Column(["currency", "ccy"]),
    "new_symbol": Column(["new symbol", "new ticker"]),
}
_REVERSE = ("reverse split", "consolidation")
_KINDS = {
    **dict.fromkeys(["split", "stock split", "forward split"], ActionKind.SPLIT),
    **dict.fromkeys(_REVERSE, ActionKind.SPLIT),
    **dict.fromkeys(["cash dividend", "dividend"], ActionKind.CASH_DIVIDEND),
    **dict.fromkeys(["ticker change", "symbol change"], ActionKind.TICKER_CHANGE),
    **dict.fromkeys(["delisting", "delisted", "delist"], ActionKind.DELISTING),
}
_RATIO = re.compile(r"([0-9]{1,6})[ -]*for[ -]*([0-9]{1,6})", re.IGNORECASE)


def import_corporate_actions(
    actor: User | None,
    content: bytes,
    *,
    kind: str | None = None,
    dry_run: bool = False,
    progress: Progress | None = None,
    **reading: Any,
) -> Report:
    report = Report(dry_run, progress=progress or Progress())
    new: dict[tuple[Instrument, str, Any], CorporateActionRequest] = {}
    planned: list[CorporateAction] = []
    with report.explaining():
        table = Table(content, COLUMNS, report, mappings=Mappings("corporate actions"), **reading)
        today = localdate(clock.now())
        for row, (instrument, request) in table.each(lambda row: _read(row, kind)):
            try:
                if (key := (instrument, request["kind"], request["ex_date"])) in new:
                    raise BadCell(f"An earlier line has such an action for {instrument} on that day.")
                action = commands.checked(instrument, request, today, planned)
            except (BadCell, Refused) as fault:
                table.skip(row, str(fault))
                continue
            values = {"symbol": instrument.symbol, **request, "ex_date": request["ex_date"].isoformat()}
            report.took(row.line, values, values if action.pk else None)
            if not action.pk:
                new[key] = request
                planned.append(action)

    def announce_all(tx: Transaction) -> None:
        for (instrument, _, _), request in new.items():
            commands.announce(tx, tx.locked(instrument), request)

    if new and not dry_run:
        digest = {"sha256": hashlib.sha256(content).hexdigest()}
        run("corporate_actions.import", actor, [key[0] for key in new], announce_all, request=digest)
    table.remember_columns()
    return report


def _read(row: Row, kind_given: str | None) -> tuple[Instrument, CorporateActionRequest]:
    names = [text for name in IDENTIFIERS if (text := row.text(name))]
    named = by_identifier(names)
    if len(named) < len(set(names)) or len(set(named.values())) != 1:
        raise BadCell("Its identifiers do not all name one instrument.")
    instrument, said = named[names[0]], keyword(row.text("kind") or "")
    kind, ex_date = _KINDS.get(said) if said else kind_given, row.date("ex_date")
    if kind is None:
        raise BadCell("It does not say that it is a split, a cash dividend, a ticker change or a delisting.")
    if ex_date is None:
        raise BadCell("It has no ex-date.")
    currency = (row.text("currency") or instrument.currency).upper()
    if kind == ActionKind.CASH_DIVIDEND and currency != instrument.currency:
        raise BadCell(
            f"Its dividend is not in {instrument.currency}, the currency that {instrument} trades in."
        )

    new_shares, old_shares = row.read("ratio", _ratio) or (
        row.quantity("new_shares"),
        row.quantity("old_shares"),
    )
    if max(new_shares or 0, old_shares or 0) > MOST_SHARES:
        raise BadCell(f"A split's figures are at most {MOST_SHARES:,}.")
    if said in _REVERSE and (new_shares or 0) > (old_shares or 0):
        raise BadCell("It is a reverse split, but has more new shares than old.")
    return instrument, CorporateActionRequest(
        kind=str(kind),
        ex_date=ex_date,
        new_shares=new_shares,
        old_shares=old_shares,
        amount=row.price("amount"),
        new_symbol=row.text("new_symbol"),
    )


def _ratio(text: str) -> tuple[int, int]:
    """Vendors write 2:1 both ways round, so only the form in words is read."""
    if not (found := _RATIO.fullmatch(text)):
        raise BadCell("does not say which figure is the new shares. Write it as 2-for-1")
    return int(found[1]), int(found[2])
