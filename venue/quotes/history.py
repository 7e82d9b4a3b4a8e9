"""The NBBO as it stood at any moment, for surveillance.

Each change is a line of text. The latest lines are in the quote's own row, which each change rewrites anyway,
and the rest are in blocks. What came before an instrument's first line is read from the journal.
"""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from more_itertools import unique_justseen

from venue.calendars.rules import local_midnight
from venue.core.models import JournalEntry
from venue.core.transaction import Transaction
from venue.database.orm_internals import new_row
from venue.database.prepared import fetch
from venue.money import price_text
from venue.quotes.models import NbboBlock, Quote
from venue.quotes.rules import Nbbo

BLOCK_BYTES = 600
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)


def note(tx: Transaction, quote: Quote) -> None:
    """After a change to the away quote or the displayed prices. The caller saves the quote."""
    quote.recent_nbbos, block = with_change(tx, quote.pk, quote.recent_nbbos, quote.best)
    if block:
        tx.save_unjournalled([block])


def with_change(tx: Transaction, instrument_id: int, lines: str, best: Nbbo) -> tuple[str, NbboBlock | None]:
    """A quote's latest lines after a change; and the block to save, if the earlier ones now make one."""
    last_at, _, last_prices = lines.rpartition("\n")[2].partition(" ")
    prices, (now, midnight) = f"{_spelt(best.bid)} {_spelt(best.ask)}", tx.once(_now_and_midnight)
    if prices == last_prices:
        return lines, None
    line = f"{max(now, int(last_at or 0))} {prices}"  # Even if the machine's clock has run backwards.
    if not lines:
        return line, None
    if len(lines) < BLOCK_BYTES and int(last_at) >= midnight:
        return f"{lines}\n{line}", None
    first_at = _moment(int(lines.partition(" ")[0]))
    return line, new_row(NbboBlock, instrument_id=instrument_id, first_at=first_at, changes=lines)


def nbbo_at(instrument_id: int, at: datetime) -> Nbbo:
    """After everything that happened at that moment."""
    return nbbo_between(instrument_id, at, at)[0][1]


def nbbo_between(instrument_id: int, start: datetime, end: datetime) -> list[tuple[datetime, Nbbo]]:
    """The NBBO at the start, and then each change until the end, in order."""
    lines = _lines(instrument_id, start, end)
    first, last = _microseconds(start), _microseconds(end)
    if before := [prices for at, prices in lines if at <= first]:
        changes = [(start, _read(before[-1]))]
    else:
        until = min(end, _moment(lines[0][0] - 1)) if lines else end
        changes = _from_the_journal(instrument_id, start, until)
    return _without_repeats(
        [*changes, *((_moment(at), _read(prices)) for at, prices in lines if first < at <= last)]
    )


def _now_and_midnight(tx: Transaction) -> tuple[int, int]:
    return _microseconds(tx.now), _microseconds(local_midnight(tx.now))


def _microseconds(at: datetime) -> int:
    return (at - EPOCH) // MICROSECOND


def _moment(microseconds: int) -> datetime:
    return EPOCH + microseconds * MICROSECOND


def _spelt(price: Decimal | None) -> str:
    return "-" if price is None else f"{price.normalize():f}"


def _read(prices: str) -> Nbbo:
    bid, ask = (None if each == "-" else Decimal(price_text(Decimal(each))) for each in prices.split())
    return Nbbo(bid, ask)


def _lines(instrument_id: int, start: datetime, end: datetime) -> list[tuple[int, str]]:
    """In order, from the one in force at the start, and maybe past the end.

    It is one statement, so that no line can move from the quote to a block while they are read.
    """
    rows = fetch(
        """(SELECT first_at, id, changes FROM venue_nbboblock
            WHERE instrument_id = $1 AND first_at <= $2 ORDER BY first_at DESC, id DESC LIMIT 1)
           UNION ALL SELECT first_at, id, changes FROM venue_nbboblock
            WHERE instrument_id = $1 AND first_at > $2 AND first_at <= $3
           UNION ALL SELECT NULL, NULL, recent_nbbos FROM venue_quote WHERE instrument_id = $1
           ORDER BY first_at NULLS LAST, id""",
        *(instrument_id, start, end),
    )
    split = (line.partition(" ") for *_, lines in rows for line in lines.splitlines())
    return [(int(at), prices) for at, _, prices in split]


def _without_repeats(changes: Iterable[tuple[datetime, Nbbo]]) -> list[tuple[datetime, Nbbo]]:
    return list(unique_justseen(changes, key=lambda change: change[1]))


def _from_the_journal(instrument_id: int, start: datetime, end: datetime) -> list[tuple[datetime, Nbbo]]:
    """Version 0.2.0 and earlier journalled every quote."""
    entries = JournalEntry.objects.filter(chain=instrument_id, changes__contains=[{"model": "venue.quote"}])
    last = entries.filter(at__lte=start).order_by("-seq").first()
    later = entries.filter(at__gt=start, at__lte=end).order_by("seq") if start < end else ()
    return [
        (start, _nbbo_in(last.changes) if last else Nbbo()),
        *((each.at, _nbbo_in(each.changes)) for each in later),
    ]


def _nbbo_in(changes: list[dict[str, Any]]) -> Nbbo:
    row = next(change["row"] for change in changes if change["model"] == "venue.quote")
    bid, ask, own_bid, own_ask = (
        row[name] and Decimal(row[name]) for name in ("bid", "ask", "displayed_bid", "displayed_ask")
    )
    return Nbbo(bid, ask).with_better_of(Nbbo(own_bid, own_ask))
