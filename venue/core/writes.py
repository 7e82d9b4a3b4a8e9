"""A command's writes wait until something reads their table, so that many go in one statement."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from operator import itemgetter
from typing import Any

from django.db import connections
from django.db.models import Model

from venue.core import journal, storage
from venue.database.orm_internals import undoing
from venue.database.prepared import together

MOST_KEYS_AHEAD = 1_024


@cache
def _mention_of(table: str) -> re.Pattern[str]:
    return re.compile(rf"{table}\b")


class _Rows(dict[Any, str]):
    """What one statement saves: rows as JSON, by key."""

    def __init__(self, model: type[Model]) -> None:
        self.model = model

    def __call__(self) -> None:
        storage.save_rows(self.model, f"[{','.join(self.values())}]")


class Writes:
    """Outside `held_back`, each write is made at once."""

    def __init__(self) -> None:
        self._waiting: dict[str, list[Callable[[], None]]] = {}  # For each table, in order.
        self._keys: dict[type[Model], list[int]] = {}
        self._keys_taken: dict[type[Model], int] = {}
        self._holding = False
        self._before_first_write: Callable[[], None] | None = None

    def new_keys(self, model: type[Model], count: int) -> list[int]:
        """Keys for new rows. A command that keeps asking for them is given more and more ahead."""
        spare, taken = self._keys.get(model, []), self._keys_taken.get(model, 0)
        if len(spare) < count:
            spare += storage.take_keys(model, count - len(spare) + min(4 * taken, MOST_KEYS_AHEAD))
        self._keys[model], self._keys_taken[model] = spare[count:], taken + count
        return spare[:count]

    def save(self, model: type[Model], rows: dict[Any, str], *, at_once: bool = False) -> None:
        table = model._meta.db_table
        for key, text in rows.items():
            waiting = self._waiting.setdefault(table, [])
            # A row's earlier write keeps its place, since another may take a unique value that it gave up.
            if not (waiting and isinstance(last := waiting[-1], _Rows) and key not in last):
                waiting.append(last := _Rows(model))
            last[key] = text
            if len(last) >= storage.ROWS_PER_WRITE:
                self.send(table)
        if at_once or not self._holding:
            self.send(table)

    def update(self, rows: Sequence[Model], columns: tuple[str, ...]) -> None:
        """For stored rows of one kind, each named once, that have changed in no other column."""
        model, names = type(rows[0]), (rows[0]._meta.pk.attname, *columns)
        take = itemgetter(*names)
        for some in storage.in_writes(rows):
            text = journal.canonical([dict(zip(names, take(vars(row)), strict=True)) for row in some])
            self.add(model, partial(storage.update_rows, model, columns, text))
            if len(some) == storage.ROWS_PER_WRITE:
                self.send(model._meta.db_table)

    def add(self, model: type[Model], write: Callable[[], None]) -> None:
        """Any other statement that changes only this model's table."""
        self._waiting.setdefault(model._meta.db_table, []).append(write)
        if not self._holding:
            self.send()

    def send(self, *tables: str) -> None:
        """What waits for these tables; by default, for all."""
        if due := [
            write for table in tables or list(self._waiting) for write in self._waiting.pop(table, ())
        ]:
            with together():
                for write in due:
                    write()

    @contextmanager
    def held_back(self, *, undone_by_caller: bool = False) -> Iterator[None]:
        """Every statement inside it sees the writes before it. What still waits at its end is left to `send`.

        An exception undoes all that was done inside it. A savepoint is set only once something is written.
        """
        database = connections["default"]
        with undoing(database) as set_savepoint, database.execute_wrapper(self._before):
            self._holding, self._before_first_write = True, None if undone_by_caller else set_savepoint
            try:
                yield
            except BaseException:
                self._waiting.clear()
                raise
            finally:
                self._holding, self._before_first_write = False, None

    def _before(self, execute: Callable[..., Any], sql: str, *more: Any) -> Any:
        if (prepare := self._before_first_write) and not sql.startswith(("SELECT", "(SELECT")):
            waiting, self._waiting, self._before_first_write = self._waiting, {}, None
            prepare()
            self._waiting = waiting
        if self._waiting:
            if sql.startswith("ROLLBACK"):  # To a savepoint of the command's own.
                self._waiting.clear()
            elif sql.startswith("SAVEPOINT"):
                self.send()
            elif read := [
                table for table in self._waiting if table in sql and _mention_of(table).search(sql)
            ]:
                self.send(*read)
        return execute(sql, *more)
