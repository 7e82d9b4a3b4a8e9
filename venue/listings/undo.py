"""G22: takes back the last import of instruments, but nothing that has happened since."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from more_itertools import sliced

from venue.core import journal, storage
from venue.core.models import Deadline
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument, with_identifiers
from venue.listings.commands import InstrumentChanged, change_symbol
from venue.listings.identity import BATCH
from venue.listings.models import LastImport
from venue.listings.planning import FIELDS
from venue.listings.usage import in_use
from venue.members.models import User
from venue.refusals import Refused

LOCK = "instrument import"

# Fields that are restored together or not at all.
_TOGETHER = [
    ("symbol", "former_symbols"),
    ("previous_close", "previous_close_day", "previous_close_source"),
    *((name,) for name in FIELDS if name not in ("symbol", "previous_close")),
]


@dataclass(frozen=True)
class Update:
    line: int
    instrument: Instrument
    before: dict[str, Any]


def state_of(instrument: Instrument) -> dict[str, Any]:
    return journal.plain({name: getattr(instrument, name) for names in _TOGETHER for name in names})


def keep(
    tx: Transaction, actor: User | None, created: list[tuple[int, int]], updated: Sequence[Update]
) -> None:
    """Called by an import, in its own transaction."""
    rows = []
    for each in updated:
        after = state_of(each.instrument)
        changed = [
            name for names in _TOGETHER if any(each.before[n] != after[n] for n in names) for name in names
        ]
        rows.append(
            [
                each.line,
                each.instrument.pk,
                *({n: state[n] for n in changed} for state in (each.before, after)),
            ]
        )
    LastImport(pk=1, at=tx.now, by=actor.username if actor else "", created=created, updated=rows).save()


def undo_import(actor: User | None, *, dry_run: bool = False) -> dict[str, Any]:
    with storage.advisory_lock(LOCK):
        last = LastImport.objects.first()
        if last is None:
            raise Refused("nothing_to_undo", "There is no import of instruments to undo.", rule="G22")
        instruments = Instrument.objects.in_bulk([row[1] for row in (*last.created, *last.updated)])
        if dry_run:
            return _Undoing(last, instruments.__getitem__).as_dict(dry_run=True)
        done = run(
            "instruments.undo_import",
            actor,
            instruments.values(),
            lambda tx: _Undoing(last, tx.locked).apply(tx),
        )
        return done.as_dict(dry_run=False)


class _Undoing:
    def __init__(self, last: LastImport, instrument_of: Callable[[int], Instrument]) -> None:
        self.last = last
        self.kept: list[tuple[int, str]] = []
        self.removed: list[Instrument] = []
        self.restored: list[tuple[Instrument, dict[str, Any]]] = []
        ids = [pk for _, pk in last.created] + [row[1] for row in last.updated if "kind" in row[2]]
        self.used = {pk for some in sliced(ids, BATCH) for pk in in_use(some)}
        for line, pk in last.created:
            if pk in self.used:
                self.kept.append((line, f"{instrument_of(pk)} stays listed, since it has been used."))
            else:
                self.removed.append(instrument_of(pk))
        for line, pk, before, after in last.updated:
            if fields := self._restorable(line, instrument_of(pk), before, after):
                self.restored.append((instrument_of(pk), fields))

    def _restorable(
        self, line: int, instrument: Instrument, before: dict[str, Any], after: dict[str, Any]
    ) -> dict[str, Any]:
        now, fields = state_of(instrument), dict[str, Any]()
        for names in (names for names in _TOGETHER if names[0] in before):
            keeps = f"{instrument} keeps its {names[0].removeprefix('own_').replace('_', ' ')}"
            if any(now[name] != after[name] for name in names):
                self.kept.append((line, f"{keeps}, which has changed since."))
            elif names[0] == "kind" and instrument.pk in self.used:
                self.kept.append((line, f"{keeps}, since it has been used."))
            elif (
                names[0] == "symbol"
                and with_identifiers([before["symbol"]]).get(before["symbol"], instrument) != instrument
            ):
                self.kept.append((line, f"{keeps}, since {before['symbol']} now names another instrument."))
            else:
                fields |= {name: before[name] for name in names}
        return fields

    def apply(self, tx: Transaction) -> "_Undoing":
        for some in sliced(self.removed, BATCH):
            for instrument in some:  # As `tx.delete` does, but without its many statements for each row.
                tx.changes.deleted(instrument.pk, instrument)
            ids = [instrument.pk for instrument in some]
            Deadline.objects.filter(instrument__in=ids).delete()
            Instrument.objects.filter(pk__in=ids).delete()
        for instrument, fields in self.restored:
            if "symbol" in fields:
                change_symbol(tx, instrument, fields["symbol"])
            for name, value in fields.items():
                column: Any = Instrument._meta.get_field(name)
                setattr(instrument, name, column.to_python(value))
            tx.publish(InstrumentChanged(instrument))
        for rows in sliced([instrument for instrument, _ in self.restored], BATCH):
            tx.save_all(rows)
        LastImport.objects.all().delete()
        return self

    def as_dict(self, *, dry_run: bool) -> dict[str, Any]:
        return {
            "dry_run": dry_run,
            "imported_at": self.last.at,
            "imported_by": self.last.by or None,
            "removed": len(self.removed),
            "restored": len(self.restored),
            "kept": [{"line": line, "reason": reason} for line, reason in sorted(self.kept)],
        }
