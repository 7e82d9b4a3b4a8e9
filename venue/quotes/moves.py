"""The usual quote, many at a time: a source moves its own good quote of today, and the NBBO stays good.

Such a quote needs only a few columns of its row. Any other is left to `commands`, which would take these with
the same result.
"""

from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

import orjson

from venue.calendars.rules import local_midnight
from venue.core.transaction import Transaction
from venue.database.prepared import fetch
from venue.instruments.models import Instrument
from venue.quotes import history
from venue.quotes.models import Feed, Quote, Source
from venue.quotes.requests import FeedUpdate
from venue.quotes.rules import Nbbo, best_of


class Move(NamedTuple):
    instrument: Instrument
    before: Nbbo
    after: Nbbo
    book_shows_a_price: bool


def take(tx: Transaction, source: Source, updates: Sequence[FeedUpdate]) -> dict[int, Move]:
    """Saves those that are usual, and returns their moves by instrument. The caller tells of them."""
    if len({each.instrument.pk for each in updates}) < len(updates):
        return {}  # Each quote must have its effect before the next in its instrument replaces it.
    plain = {
        each.instrument.pk: each for each in updates if each.away and each.last is None and each.close is None
    }
    moves, rows, blocks = {}, [], []
    for pk, bid, ask, own_bid, own_ask, since, lines in _current(tx, source, list(plain)):
        instrument, away, at, _, _ = plain[pk]
        assert away is not None
        before, after = best_of(bid, ask, own_bid, own_ask), best_of(away.bid, away.ask, own_bid, own_ask)
        at = at or max(tx.now, since)
        if before.backed and after.backed and at >= since and (away.bid, away.ask) != (bid, ask):
            moves[pk] = Move(instrument, before, after, (own_bid or own_ask) is not None)
            lines, block = history.with_change(tx, pk, lines, after)
            rows.append((pk, str(away.bid), str(away.ask), str(after.bid), str(after.ask), at, lines))
            blocks += [block] if block else []
    if rows:
        tx.save_unjournalled(blocks)
        tx.writes.add(Quote, partial(_save, orjson.dumps(rows).decode(), tx.now))
    return moves


def _current(tx: Transaction, source: Source, instruments: list[int]) -> list[Any]:
    """The quotes that are this source's, and that `nbbo.is_current` would pass."""
    if not instruments:
        return []
    return fetch(
        f"""SELECT instrument_id, bid, ask, displayed_bid, displayed_ask, at, recent_nbbos FROM venue_quote
            WHERE instrument_id = ANY($1) AND at >= greatest($2, counts_from) AND source_outages = $3
                -- Spelt so that the planner finds the rows by instrument, and not by source.
                AND {"feed_id" if isinstance(source, Feed) else "named_source_id"} IS NOT DISTINCT FROM $4""",
        *(instruments, local_midnight(tx.now), source.outages, source.pk),
    )


def _save(rows: str, now: datetime) -> None:
    fetch(
        """UPDATE venue_quote
           SET bid = (new ->> 1)::numeric, ask = (new ->> 2)::numeric,
               last_good_bid = (new ->> 3)::numeric, last_good_ask = (new ->> 4)::numeric, last_good_at = $2,
               at = (new ->> 5)::timestamptz, newest = 'mid', recent_nbbos = new ->> 6
           FROM jsonb_array_elements($1) AS new WHERE instrument_id = (new ->> 0)::bigint""",
        *(rows, now),
    )
