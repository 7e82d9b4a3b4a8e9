"""The venue's hand-written SQL: what the ORM cannot say, or not in one round trip."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date, datetime

from django.db import Error, connection
from django.db.transaction import atomic

from venue.core.models import Chain


def lock_chains(ids: Iterable[int]) -> dict[int, Chain]:
    """Lock these chains, in sorted order, starting any that is new."""
    chains = Chain.objects.raw(
        """INSERT INTO venue_chain (id, seq, head)
           SELECT id, 0, '' FROM unnest(%s::bigint[]) AS id ORDER BY id
           ON CONFLICT (id) DO UPDATE SET seq = venue_chain.seq RETURNING *""",
        [sorted(ids)],
    )
    return {chain.id: chain for chain in chains}


def save_chains(chains: Iterable[Chain]) -> None:
    columns = zip(*((chain.id, chain.seq, chain.head, chain.at) for chain in chains), strict=True)
    with connection.cursor() as cursor:
        cursor.execute(
            """UPDATE venue_chain SET seq = new.seq, head = new.head, at = new.at
               FROM unnest(%s::bigint[], %s::bigint[], %s::text[], %s::timestamptz[])
                   AS new (id, seq, head, at)
               WHERE venue_chain.id = new.id""",
            [list(column) for column in columns],
        )


def take_event_numbers(wanted: Mapping[int, int]) -> dict[int, int]:
    """Reserve so many event numbers for each user, locking in sorted order. Returns each one's last."""
    with connection.cursor() as cursor:
        cursor.execute(
            """INSERT INTO venue_eventcounter (user_id, last)
               SELECT * FROM unnest(%s::bigint[], %s::bigint[]) AS wanted (user_id, n) ORDER BY user_id
               ON CONFLICT (user_id) DO UPDATE SET last = venue_eventcounter.last + excluded.last
               RETURNING user_id, last""",
            [list(wanted), list(wanted.values())],
        )
        return dict(cursor.fetchall())


def add_exposure(rows: Sequence[tuple[object, ...]], day: date) -> None:
    """Each row is a member, an instrument, a broker, and what to add to its open and executed totals."""
    if not rows:
        return
    with connection.cursor() as cursor:
        cursor.execute(
            """INSERT INTO venue_exposure AS old (member_id, instrument_id, broker, open, executed, day)
               SELECT *, %s
               FROM unnest(%s::bigint[], %s::bigint[], %s::bigint[], %s::numeric[], %s::numeric[])
               ON CONFLICT (member_id, instrument_id, broker) DO UPDATE
               SET open = old.open + excluded.open, day = excluded.day, executed = excluded.executed
                   + CASE old.day WHEN excluded.day THEN old.executed ELSE 0 END""",
            [day, *(list(column) for column in zip(*rows, strict=True))],
        )


def read_clock() -> tuple[datetime, bool]:
    """The venue's time, and whether it is running. Every process reads the database's clock, not its own."""
    with connection.cursor() as cursor:
        cursor.execute(
            'SELECT coalesce(stopped_at, clock_timestamp() + "offset"), stopped_at IS NULL FROM venue_clock'
        )
        now, running = cursor.fetchone()
        return now, running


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


def hold(name: str, *, within: str) -> None:
    """Hold a name until the commit, as one of many that a `turn` at `within` would hold all together."""
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT pg_advisory_xact_lock_shared(hashtextextended(%s, 0)),
                      pg_advisory_xact_lock(hashtextextended(%s, 0))""",
            [within, name],
        )


@contextmanager
def turn(name: str) -> Iterator[None]:
    """Let one holder of this name at a time go on, in any process. Take it before any chain."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(hashtextextended(%s, 0))", [name])
    try:
        yield
    finally:
        # A lost connection has released it already.
        with suppress(Error), connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_unlock(hashtextextended(%s, 0))", [name])
