"""What a command works with: the time, its locked instruments, and the only means of changing anything."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar, cast

from django.db.models import AutoField, Model, QuerySet

from venue.core import journal, storage
from venue.core.deadlines import Timer
from venue.core.models import Deadline
from venue.core.reference import Reader, ReferenceCache
from venue.core.spool import Spool
from venue.core.writes import Writes
from venue.database.orm_internals import copy_new_foreign_keys, new_row
from venue.database.prepared import Prepared
from venue.instruments.models import Instrument
from venue.members.models import User

M = TypeVar("M", bound=Model)
T = TypeVar("T")

Listener = Callable[["Transaction", list[Any]], None]

_listeners: list[tuple[tuple[type, ...], Listener]] = []


def on(*kinds: type) -> Callable[[Listener], Listener]:
    """Listen for domain events: the one way in which a lower package tells a higher one.

    A listener gets all the waiting events of its kinds at once, so that an OMS's list of a thousand
    rows costs it a few queries and not a few thousand. Each of ours is listed in `upstairs.server.wiring`.
    """

    def register(listener: Listener) -> Listener:
        _listeners.append((kinds, listener))
        return listener

    return register


def put_listeners_in_order(order: Sequence[Listener]) -> None:
    """Any that is not named, such as an outside program's, runs after those that are."""
    _listeners.sort(key=lambda each: order.index(each[1]) if each[1] in order else len(order))


@dataclass(frozen=True)
class FactsChanged:
    """Reference rows were saved or deleted. No command has to remember to say so (G14)."""

    rows: Sequence[Model]


@dataclass(frozen=True)
class InstrumentSaved:
    """A listed instrument's row was saved. No command has to remember to say so (G14)."""

    instrument: Instrument
    currency_changed: bool


def instrument_id_of(row: Model) -> int | None:
    return row.pk if isinstance(row, Instrument) else getattr(row, "instrument_id", None)


class Transaction(Reader):
    def __init__(self, now: datetime, instruments: dict[int, Instrument], cache: ReferenceCache) -> None:
        super().__init__(cache)
        self.now = now
        self.actor: User | None = None  # None: the venue itself, or the command line.
        self.changes = journal.Changes()
        self.writes = Writes()
        self.events: list[int] = []  # The user whom each is for.
        self.told = Spool()  # Each event's type, time and data.
        self.receipts: list[dict[str, Any]] = []
        self.deadlines: list[Deadline] = []
        self.announced: set[int] = set()
        self.refused_parts: list[dict[str, Any]] = []  # Of a batch, for the journal.
        self.routine = False  # If it then journals no row, it has no entry at all.
        self._instruments = instruments
        self._published: list[object] = []
        self._made: dict[Any, Any] = {}

    def once(self, make: Callable[..., T], *arguments: Hashable) -> T:
        """Like `read`, for what belongs to this one command and is lost with it if it is refused."""
        key = make, arguments
        if key not in self._made:
            self._made[key] = make(self, *arguments)
        return self._made[key]

    def forget_what_was_made(self) -> None:
        """The command is over, and is kept only for what it has to write."""
        self._made.clear()

    def locked(self, instrument: Instrument | int) -> Instrument:
        """The instrument as it stands under the lock, which may be later than when it was named."""
        return self._instruments[instrument if isinstance(instrument, int) else instrument.pk]

    @property
    def instrument_ids(self) -> list[int]:
        return list(self._instruments)

    def holds(self, instrument: Instrument) -> bool:
        return instrument.pk in self._instruments

    # Rows

    def save(self, row: M) -> M:
        self.save_all([row])
        return row

    def save_all(self, rows: Sequence[M]) -> None:
        """Save rows of one kind, new or not, in bulk. What is stored is what the journal holds."""
        if len(rows) > storage.ROWS_PER_WRITE:  # Their images are large, so few are held at once.
            for some in storage.in_writes(rows):
                self.save_all(some)
            return
        if not rows:
            return
        model, chains = type(rows[0]), [self._chain_of(row) for row in rows]
        label, key = model._meta.label_lower, model._meta.pk.attname
        currencies = dict(_stored_currencies([*filter(None, chains)])) if model is Instrument else {}
        # Only an instrument's lock lets a write wait. Any other row is locked by writing it.
        at_once = None in chains or model is Instrument or getattr(model, "reference", False)
        for row, chain, (image, text) in zip(rows, chains, self._store(rows, at_once=at_once), strict=True):
            self.changes.wrote(chain, label, image[key], image, text)
            if model is Instrument and chain is not None:
                self._instruments[chain] = instrument = cast(Instrument, row)
                self.publish(InstrumentSaved(instrument, instrument.currency != currencies[chain]))
        self._note(rows)

    def save_columns(self, rows: Sequence[M], columns: tuple[str, ...]) -> None:
        """Like `save_all`, and quicker, for an instrument's stored records that differ in only these."""
        if rows:
            label = rows[0]._meta.label_lower
            for row in rows:
                self.changes.wrote(self._chain_of(row), label, row.pk, journal.values_of(row))
            self.writes.update(rows, columns)

    def save_unjournalled(self, rows: Sequence[M], columns: tuple[str, ...] = ()) -> None:
        """For a change to columns that the audit does not compare, or to a table that has its own history.

        If the rows are stored already, `columns` may name all that have changed.
        An instrument's own row is journalled after all if the command changes anything else there.
        """
        for row in rows:
            if (
                (chain := self._chain_of(row)) is not None
                and row.pk == chain
                and getattr(row, "journalled", True)
            ):
                self.changes.keep_if_more_changes(chain, row)
        if rows and columns:
            self.writes.update(rows, columns)
        elif rows:
            self._store(rows)

    def delete(self, row: Model) -> None:
        self.changes.deleted(self._chain_of(row), row)
        row.delete()
        self._note([row])

    def _note(self, rows: Sequence[Model]) -> None:
        if getattr(rows[0], "reference", False):
            self._cache.invalidate()
            self.publish(FactsChanged(rows))

    def _chain_of(self, row: Model) -> int | None:
        chain = instrument_id_of(row)
        if chain is not None and chain not in self._instruments:
            raise RuntimeError(f"A {row._meta.label} was written without its instrument's lock.")
        return chain

    # Users

    def tell(self, user_id: int, kind: str, data: dict[str, Any]) -> None:
        """Give a user an event. It is numbered at the commit, and sent after it."""
        self.events.append(user_id)
        self.told.append(journal.canonical({"type": kind, "at": self.now, "data": data}))

    def announce(self, instrument: Instrument) -> None:
        """Have the market sockets look at an instrument after the commit. They send only what is public."""
        self.announced.add(instrument.pk)

    # Other packages

    def publish(self, event: object) -> None:
        self._published.append(event)

    def drop_events(self) -> None:
        """No listener hears what has been published and is still waiting."""
        self._published = []

    def dispatch_events(self) -> None:
        """Let listeners hear all that was published. The runner does this when the command returns.

        Listeners read rows afresh, so a row that was loaded before this may be out of date after it.
        """
        while self._published:
            events, self._published = self._published, []
            present = set(map(type, events))
            for kinds, listener in _listeners:
                if its_kinds := {kind for kind in present if issubclass(kind, kinds)}:
                    listener(self, [event for event in events if type(event) in its_kinds])

    # Time

    def schedule(self, timer: Timer[M], subject: M, *, at: datetime) -> None:
        chain = self._chain_of(subject)
        assert chain is not None, "Only an instrument, or a row of one, has deadlines."
        self._set([new_row(Deadline, instrument_id=chain, name=timer.name, subject=subject.pk, due_at=at)])

    def unschedule(self, timer: Timer[M], subject: M) -> bool:
        """Returns whether there was such a deadline."""
        return storage.drop_deadlines(timer.name, subject.pk)

    def is_scheduled(self, timer: Timer[M], subject: M) -> bool:
        return Deadline.objects.filter(name=timer.name, subject=subject.pk).exists()

    def reschedule(self, timer: Timer[M], subject: M, *, at: datetime) -> None:
        self.unschedule(timer, subject)
        self.schedule(timer, subject, at=at)

    def schedule_wakeup(
        self, timer: Timer[Instrument], instrument_ids: Iterable[int], *, at: datetime | None = None
    ) -> None:
        """Have instruments that this command has not locked act on it.

        Without `at`, it is a deadline that is due already: it runs straight after the commit, or else before
        the instrument's next command.
        """
        due = {"name": timer.name, "due_at": at or self.now}
        self._set([new_row(Deadline, instrument_id=pk, subject=pk, **due) for pk in set(instrument_ids)])

    def _set(self, deadlines: list[Deadline]) -> None:
        if deadlines:
            self._store(deadlines)
            self.deadlines += deadlines

    def _store(self, rows: Sequence[Model], *, at_once: bool = False) -> list[tuple[dict[str, Any], str]]:
        """Write the rows, giving each new one its key. Returns each one's values, and those as JSON."""
        model = type(rows[0])
        key = model._meta.pk.attname
        if isinstance(model._meta.pk, AutoField) and (
            new := [row for row in rows if row.__dict__[key] is None]
        ):
            for row, pk in zip(new, self.writes.new_keys(model, len(new)), strict=True):
                row.__dict__[key] = pk
        stored = []
        for row in rows:
            copy_new_foreign_keys(row)
            row._state.adding, row._state.db = False, "default"
            stored.append((values := journal.values_of(row), journal.as_stored(values)))
        self.writes.save(model, {values[key]: text for values, text in stored}, at_once=at_once)
        return stored


@Prepared
def _stored_currencies(instruments: list[int]) -> QuerySet[Instrument, tuple[int, str]]:
    return Instrument.objects.filter(pk__among=instruments).values_list("pk", "currency")
