"""The write path's hand-written SQL: what the ORM cannot say, or not in one round trip."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple, TypeVar

from django.db import Error, connection
from django.db.models import Model
from django.db.transaction import atomic
from more_itertools import sliced

from venue.core.models import Chain
from venue.database.orm_internals import new_row
from venue.database.prepared import ask, fetch, fetch_at_once

T = TypeVar("T")

# The most rows in one JSON value. PostgreSQL reads a value whole, into many times its size in memory.
ROWS_PER_WRITE = 2_000

_NOW = 'coalesce(stopped_at, clock_timestamp() + "offset"), stopped_at IS NULL'
_OVERDUE = """SELECT instrument_id FROM venue_deadline
    WHERE due_at <= (SELECT coalesce(stopped_at, clock_timestamp() + "offset") FROM venue_clock)"""


class Situation(NamedTuple):
    clock: datetime
    clock_runs: bool
    reference_stamp: str
    first_due: datetime | None


def in_writes(rows: Sequence[T]) -> list[Sequence[T]]:
    """The rows, cut into lists that one write can hold. There is always at least one list."""
    return list(sliced(rows, ROWS_PER_WRITE)) or [[]]


def lock_chains(ids: Iterable[int]) -> dict[int, Chain]:
    """Lock these chains, in sorted order, starting any that is new."""
    return _chains(
        """INSERT INTO venue_chain (id, seq, head)
           SELECT id, 0, '' FROM unnest($1::bigint[]) AS id ORDER BY id
           ON CONFLICT (id) DO UPDATE SET seq = venue_chain.seq RETURNING id, seq, head, at""",
        list(ids),
    )


def lock_free_chains(ids: Iterable[int], *, even_if_overdue: bool) -> dict[int, Chain]:
    """Lock those of these chains that nobody holds, starting any that is new."""
    return _chains(
        f"""WITH started AS (
                INSERT INTO venue_chain (id, seq, head)
                SELECT wanted, 0, '' FROM unnest($1::bigint[]) AS wanted
                WHERE NOT EXISTS (SELECT FROM venue_chain WHERE id = wanted) ORDER BY wanted
                ON CONFLICT DO NOTHING RETURNING id, seq, head, at
            ), free AS (
                SELECT id, seq, head, at FROM venue_chain
                WHERE id = ANY($1) AND ($2 OR id NOT IN ({_OVERDUE})) FOR NO KEY UPDATE SKIP LOCKED
            )
            TABLE started UNION ALL TABLE free""",
        list(ids),
        even_if_overdue,
    )


def _chains(sql: str, *arguments: object) -> dict[int, Chain]:
    chains: dict[int, Chain] = {}

    def take(rows: list[Any]) -> None:
        for pk, seq, head, at in rows:
            chains[pk] = new_row(Chain, id=pk, seq=seq, head=head, at=at)

    ask(sql, arguments, take)
    return chains


def situation(instrument_ids: Iterable[int]) -> Situation:
    """The clock, the reference stamp and the first deadline. Read it once the chains are locked."""
    return situations(instrument_ids)[0]


def situations(instrument_ids: Iterable[int]) -> list[Situation]:
    """The `situation` as a list of one, so that it can be fetched `together` with the locks."""
    found: list[Situation] = []
    ask(
        f"""SELECT {_NOW}, reference_stamp, (
                SELECT min((SELECT min(due_at) FROM venue_deadline WHERE instrument_id = locked))
                FROM unnest($1::bigint[]) AS locked
            ) FROM venue_clock""",
        [list(instrument_ids)],
        lambda rows: found.extend(map(Situation._make, rows)),
    )
    return found


def overdue_among(instrument_ids: Iterable[int]) -> set[int]:
    return {pk for (pk,) in fetch(f"{_OVERDUE} AND instrument_id = ANY($1)", list(instrument_ids))}


def with_more_orders_than(most: int, instrument_ids: Iterable[int]) -> set[int]:
    rows = fetch(
        """SELECT instrument_id FROM venue_exposure WHERE instrument_id = ANY($1) AND orders > 0
           GROUP BY instrument_id HAVING sum(orders) > $2""",
        list(instrument_ids),
        most,
    )
    return {pk for (pk,) in rows}


def read_clock() -> tuple[datetime, bool]:
    """The venue's time, and whether it is running. Every process reads the database's clock, not its own."""
    return fetch(f"SELECT {_NOW} FROM venue_clock")[0]


def take_keys(model: type[Model], count: int) -> list[int]:
    """The next keys of a table, rising."""
    sequence = f"{model._meta.db_table}_{model._meta.pk.column}_seq"
    return [key for (key,) in fetch(f"SELECT nextval('{sequence}') FROM generate_series(1, $1::int)", count)]


def save_rows(model: type[Model], rows: str) -> None:
    """Insert or update each row of a JSON list, in order."""
    fetch(_upsert(model), rows)


def update_rows(model: type[Model], columns: tuple[str, ...], rows: str) -> None:
    """Set these columns of each row of a JSON list."""
    fetch(_update(model, columns), rows)


@cache
def _update(model: type[Model], columns: tuple[str, ...]) -> str:
    table, key = model._meta.db_table, model._meta.pk.column
    updates = ", ".join(f'"{each}" = new."{each}"' for each in columns)
    return f"""UPDATE {table} SET {updates} FROM json_populate_recordset(NULL::{table}, $1) AS new
               WHERE {table}.{key} = new.{key}"""


@cache
def _upsert(model: type[Model]) -> str:
    table, key = model._meta.db_table, model._meta.pk.column
    others = [f'"{field.column}"' for field in model._meta.concrete_fields if not field.primary_key]
    updates = ", ".join(f"{each} = excluded.{each}" for each in others)
    return f"""INSERT INTO {table} ({key}, {", ".join(others)})
               SELECT {key}, {", ".join(others)} FROM json_populate_recordset(NULL::{table}, $1)
               ON CONFLICT ({key}) DO UPDATE SET {updates}"""


def write_outcome(*, entries: str, chains: str, receipts: str, counts: str, events: str) -> None:
    """A transaction's last writes, each a JSON list.

    The event counters are its last locks, taken in sorted order, so each user's numbers are in commit order.
    """
    fetch(
        """WITH entries AS (
               INSERT INTO venue_journalentry
                   (chain, seq, at, command, command_id, actor, request, refusal, changes, hash)
               SELECT chain, seq, at, command, command_id, actor, request, refusal, changes, hash
               FROM jsonb_populate_recordset(NULL::venue_journalentry, $1)
           ), chains AS (
               INSERT INTO venue_chain SELECT * FROM jsonb_populate_recordset(NULL::venue_chain, $2)
               ON CONFLICT (id) DO UPDATE SET seq = excluded.seq, head = excluded.head, at = excluded.at
           ), receipts AS (
               INSERT INTO venue_receipt (user_id, client_id, fingerprint, result)
               SELECT user_id, client_id, fingerprint, result
               FROM jsonb_populate_recordset(NULL::venue_receipt, $3)
           ), counters AS (
               INSERT INTO venue_eventcounter (user_id, last)
               SELECT user_id, last FROM jsonb_populate_recordset(NULL::venue_eventcounter, $4)
               ORDER BY user_id
               ON CONFLICT (user_id) DO UPDATE SET last = venue_eventcounter.last + excluded.last
               RETURNING user_id, last
           )
           INSERT INTO venue_event (user_id, seq, type, at, data)
           SELECT user_id, last - later, type, at, data
           FROM ROWS FROM (
               jsonb_to_recordset($5) AS (user_id bigint, later bigint, type text, at timestamptz, data jsonb)
           ) WITH ORDINALITY AS told
           JOIN counters USING (user_id) ORDER BY ordinality""",
        *(entries, chains, receipts, counts, events),
    )


def take_overdue(
    instrument_ids: Iterable[int], now: datetime, last: Iterable[str] = ()
) -> tuple[int, str, int, datetime] | None:
    """Remove the first deadline that is due. Returns its instrument, name, subject and time.

    Among equal times, those whose names are in `last` come after the others.
    """
    rows = fetch(
        """DELETE FROM venue_deadline WHERE id = (
               SELECT first.id FROM unnest($1::bigint[]) AS locked, LATERAL (
                   SELECT id, due_at, name = ANY($3::text[]) AS last FROM venue_deadline
                   WHERE instrument_id = locked ORDER BY due_at, last, id LIMIT 1
               ) AS first WHERE due_at <= $2 ORDER BY due_at, last, id LIMIT 1
           ) RETURNING instrument_id, name, subject, due_at""",
        list(instrument_ids),
        now,
        list(last),
    )
    return rows[0] if rows else None


def take_alike(instrument_ids: Iterable[int], name: str, due_at: datetime, last: Iterable[str]) -> list[int]:
    """Remove each instrument's first deadline if it has this name and time. Returns those instruments."""
    rows = fetch(
        """DELETE FROM venue_deadline WHERE id = ANY(ARRAY(
               SELECT first.id FROM unnest($1::bigint[]) AS locked, LATERAL (
                   SELECT id, name, due_at FROM venue_deadline
                   WHERE instrument_id = locked ORDER BY due_at, name = ANY($4::text[]), id LIMIT 1
               ) AS first WHERE name = $2 AND due_at = $3
           )) RETURNING id, instrument_id""",
        list(instrument_ids),
        name,
        due_at,
        list(last),
    )
    return [instrument_id for _, instrument_id in sorted(rows)]


def drop_deadlines(name: str, subject: int) -> bool:
    """Returns whether there were any."""
    return bool(
        fetch("DELETE FROM venue_deadline WHERE name = $1 AND subject = $2 RETURNING 1", name, subject)
    )


def add_exposure(rows: str) -> None:
    """Each row of the JSON list has what to add to a member's totals in an instrument, under a broker."""
    fetch(
        """INSERT INTO venue_exposure AS old (member_id, instrument_id, broker, open, executed, orders, day)
           SELECT member_id, instrument_id, broker, open, executed, orders, day
           FROM jsonb_populate_recordset(NULL::venue_exposure, $1)
           ON CONFLICT (member_id, instrument_id, broker) DO UPDATE
           SET open = old.open + excluded.open, orders = old.orders + excluded.orders, day = excluded.day,
               executed = excluded.executed + CASE old.day WHEN excluded.day THEN old.executed ELSE 0 END""",
        rows,
    )


@contextmanager
def snapshot() -> Iterator[None]:
    """Every read inside it sees one moment."""
    with atomic():
        with connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        yield


def real_time() -> datetime:
    with connection.cursor() as cursor:
        cursor.execute("SELECT clock_timestamp()")
        return cursor.fetchone()[0]


def advisory_lock_until_commit(name: str, *, within: str) -> None:
    """Lock a name until the commit. An `advisory_lock` on `within` excludes all such names at once."""
    fetch(
        """SELECT pg_advisory_xact_lock_shared(hashtextextended($1, 0)),
                  pg_advisory_xact_lock(hashtextextended($2, 0))""",
        within,
        name,
    )


@contextmanager
def advisory_lock(name: str) -> Iterator[None]:
    """Let one holder of this name at a time go on, in any process. Take it before any chain."""
    fetch_at_once("SELECT pg_advisory_lock(hashtextextended($1, 0))", [name])
    try:
        yield
    finally:
        # A lost connection has released it already.
        with suppress(Error):
            fetch_at_once("SELECT pg_advisory_unlock(hashtextextended($1, 0))", [name])
