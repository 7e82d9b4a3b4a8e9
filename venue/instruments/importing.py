"""Adds and updates instruments from a file: all of its readable rows, or nothing."""

import hashlib
from copy import copy
from datetime import date

from venue.core import storage
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.files.cells import BadCell
from venue.files.report import Report
from venue.files.table import Row, Table
from venue.instruments.commands import save_instrument
from venue.instruments.listings import COLUMNS, Listing, read_listing
from venue.instruments.models import Instrument, by_identifier
from venue.instruments.rules import Kind
from venue.members.models import User
from venue.refusals import Invalid


def import_instruments(
    actor: User | None,
    content: bytes,
    *,
    kind: str | None = None,
    dry_run: bool = False,
    **reading: str | None,
) -> Report:
    report = Report(dry_run)
    table = Table(content, COLUMNS, report, **reading)
    # A repeated identifier is one instrument, and its latest price counts.
    listings = sorted(
        table.each(lambda row: read_listing(row, kind)), key=lambda read: read[1].priced_on or date.min
    )
    with storage.turn("instrument import"):
        plan = _Plan(table, listings)
        new, changed = plan.new, plan.changed()
        report.created, report.updated = len(new), len(changed)
        report.unchanged = len(plan.before) - len(changed)

        def apply(tx: Transaction) -> None:
            tx.save_all(new)
            for planned, fields in changed.items():
                instrument = tx.locked(planned)  # Staff may have changed its other fields meanwhile.
                for name in fields:
                    setattr(instrument, name, getattr(planned, name))
                save_instrument(tx, instrument)

        if (new or changed) and not dry_run:
            run(
                "instruments.import",
                actor,
                changed,
                apply,
                request={"sha256": hashlib.sha256(content).hexdigest()},
            )
    return report


class _Plan:
    """The instruments as the file would leave them, in memory."""

    def __init__(self, table: Table, listings: list[tuple[Row, Listing]]) -> None:
        self.table = table
        listed = by_identifier(name for _, listing in listings for name in listing.identifiers).values()
        self.known = {name: instrument for instrument in listed for name in instrument.identifiers}
        self.new: list[Instrument] = []
        self.before: dict[Instrument, Instrument] = {}
        self.first_seen: dict[str, int] = {}
        for row, listing in listings:
            try:
                self._take(row, listing)
            except BadCell as fault:
                table.skip(row, str(fault))

    def changed(self) -> dict[Instrument, list[str]]:
        """The listed instruments that would change, and in which fields."""
        names = [field.attname for field in Instrument._meta.fields]
        differences = {
            now: [name for name in names if getattr(now, name) != getattr(before, name)]
            for now, before in self.before.items()
        }
        return {instrument: fields for instrument, fields in differences.items() if fields}

    def _take(self, row: Row, listing: Listing) -> None:
        instrument = self._named_by(listing) or self._list(listing)
        if instrument.pk:
            self.before.setdefault(instrument, copy(instrument))
        first = self.first_seen.setdefault(instrument.symbol, row.line)
        fields = {name: value for name, value in listing.fields.items() if name != "symbol"}
        differs = any(getattr(instrument, name) not in (value, None, "") for name, value in fields.items())
        if first != row.line and differs and listing.priced_on is None:
            self.table.report.warn(
                row.line, f"{instrument} is also on line {first}. This line's values were kept."
            )
        for name, value in fields.items():
            setattr(instrument, name, value)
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
