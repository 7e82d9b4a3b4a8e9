"""Adds and updates instruments from a file: all of its readable rows, or nothing."""

import hashlib
from collections.abc import Iterable
from datetime import date
from typing import Any

from venue.core import storage
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.files.cells import BadCell
from venue.files.progress import Progress
from venue.files.report import Report
from venue.files.table import Row, Table
from venue.instruments.models import Instrument, by_identifier
from venue.instruments.rules import CloseSource, Kind
from venue.listings.commands import InstrumentChanged, change_symbol, set_previous_close
from venue.listings.rows import COLUMNS, Listing, read_listing
from venue.members.models import User
from venue.refusals import Invalid

BATCH = 2_000
_FIELDS = (
    *("symbol", "kind", "name", "issuer", "cusip", "isin"),
    *("currency", "previous_close", "adv", "own_tick", "own_lot"),
)


def import_instruments(
    actor: User | None,
    content: bytes,
    *,
    kind: str | None = None,
    dry_run: bool = False,
    progress: Progress | None = None,
    **reading: Any,
) -> Report:
    report = Report(dry_run, progress=progress or Progress())
    with report.explaining():
        table = Table(content, COLUMNS, report, **reading)
        # A repeated identifier is one instrument, and its latest price counts.
        listings = sorted(
            table.each(lambda row: read_listing(row, kind)), key=lambda read: read[1].priced_on or date.min
        )
        with storage.advisory_lock("instrument import"):
            plan = _Plan(table, listings)
            if (plan.new or plan.changed) and not dry_run:
                request = {"sha256": hashlib.sha256(content).hexdigest()}
                run("instruments.import", actor, plan.changed, plan.apply, request=request)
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


def _values(instrument: Instrument) -> dict[str, Any]:
    return {name: getattr(instrument, name) for name in _FIELDS}


def _shown(values: dict[str, Any]) -> dict[str, Any]:
    return {name.removeprefix("own_"): value or None for name, value in values.items()}


def _has_a_new_ticker(instrument: Instrument, listing: Listing) -> bool:
    """G16: the row has a stock's ISIN or CUSIP, and another ticker. A bond's ticker is its issuer's."""
    symbol = listing.fields.get("symbol", instrument.symbol)
    return (
        instrument.kind == Kind.EQUITY and instrument.pk is not None and symbol not in instrument.identifiers
    )


class _Plan:
    """The instruments as the file would leave them, in memory."""

    def __init__(self, table: Table, listings: list[tuple[Row, Listing]]) -> None:
        self.table, self.progress = table, table.report.progress
        listed = look_up((name for _, listing in listings for name in listing.identifiers), self.progress)
        self.known = {name: instrument for instrument in listed.values() for name in instrument.identifiers}
        self.before = {instrument.symbol: _values(instrument) for instrument in listed.values()}
        self.new: list[Instrument] = []
        self.changed: dict[Instrument, list[str]] = {}  # And in which fields.
        self.first_seen: dict[str, int] = {}
        self.new_symbols: dict[str, str] = {}
        self.priced_on: dict[str, date | None] = {}
        for row, listing in self.progress.through("comparing", listings):
            try:
                self._take(row, listing)
            except BadCell as fault:
                table.skip(row, str(fault))
        for symbol, line in self.first_seen.items():
            now, before = _values(self.known[symbol]), self.before.get(symbol)
            now["symbol"] = self.new_symbols.get(symbol, symbol)
            table.report.took(line, _shown(now), _shown(before) if before else None)
            if before and (fields := [name for name in now if now[name] != before[name]]):
                self.changed[self.known[symbol]] = [name for name in fields if name != "symbol"]

    def apply(self, tx: Transaction) -> None:
        changed = [tx.locked(planned) for planned in self.changed]  # Their other fields may have moved on.
        for instrument, (planned, fields) in zip(changed, self.changed.items(), strict=True):
            for name in fields:
                setattr(instrument, name, getattr(planned, name))
            if planned.symbol in self.new_symbols:
                change_symbol(tx, instrument, self.new_symbols[planned.symbol])
            tx.publish(InstrumentChanged(instrument))
        rows = [*changed, *self.new]
        for instrument, planned in zip(rows, [*self.changed, *self.new], strict=True):
            if planned.symbol in self.priced_on:
                day = self.priced_on[planned.symbol]
                set_previous_close(tx, instrument, planned.previous_close, CloseSource.IMPORT, day)
        for start in range(0, len(rows), BATCH):
            self.progress.tell("saving", start, len(rows))
            tx.save_all(rows[start : start + BATCH])

    def _take(self, row: Row, listing: Listing) -> None:
        instrument = self._named_by(listing) or self._list(listing)
        first = self.first_seen.setdefault(instrument.symbol, row.line)
        fields = {name: value for name, value in listing.fields.items() if name != "symbol"}
        differs = any(getattr(instrument, name) not in (value, None, "") for name, value in fields.items())
        if first != row.line and differs and listing.priced_on is None:
            self.table.report.warn(
                row.line, f"{instrument} is also on line {first}. This line's values were kept."
            )
        for name, value in fields.items():
            setattr(instrument, name, value)
        if "previous_close" in fields:
            self.priced_on[instrument.symbol] = listing.priced_on
        if _has_a_new_ticker(instrument, listing) and first == row.line:
            self.new_symbols[instrument.symbol] = listing.fields["symbol"]
            self.known[listing.fields["symbol"]] = instrument
        if instrument.kind == Kind.BOND and not instrument.issuer:
            instrument.issuer = listing.usual_issuer
        self.known |= dict.fromkeys(instrument.identifiers, instrument)
        if listing.warning:
            self.table.report.warn(row.line, listing.warning)

    def _named_by(self, listing: Listing) -> Instrument | None:
        named = {
            self.known[name].symbol: self.known[name] for name in listing.identifiers if name in self.known
        }
        if len(named) > 1:
            raise BadCell(f"Its identifiers name different instruments: {' and '.join(named)}.")
        for instrument in named.values():
            for name in ("kind", "cusip", "isin"):
                ours, theirs = getattr(instrument, name), listing.fields.get(name)
                if ours and theirs and ours != theirs:
                    raise BadCell(f"{instrument} is listed with the {name} {ours}, not {theirs}.")
            return instrument
        return None

    def _list(self, listing: Listing) -> Instrument:
        if "kind" not in listing.fields:
            if "kind" in self.table.positions:
                raise BadCell("It does not say whether it is an equity, a treasury or a bond.")
            detail = (
                "The file does not say what kind of instrument it lists. Give kind: equity, treasury or bond."
            )
            raise Invalid("kind_needed", detail, rule="G2", field="kind")
        currency = "CAD" if listing.fields["kind"] == Kind.EQUITY else "USD"
        instrument = Instrument(**{"symbol": listing.identifiers[0], "currency": currency, **listing.fields})
        self.new.append(instrument)
        return instrument
