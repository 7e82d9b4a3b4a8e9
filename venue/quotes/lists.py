"""G15: one row of the feed's list that cannot be taken does not hold up the others."""

from typing import Any

from venue.api.old_tickers import OldTicker
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.quotes.commands import outdate_quote, time_fault

Row = dict[str, Any]


def instruments_of(row: Row) -> list[Instrument]:
    return row["symbol"].instruments if isinstance(row["symbol"], OldTicker) else [row["symbol"]]


def for_the_journal(rows: list[Row]) -> list[Row]:
    return [
        row | {"symbol": row["symbol"].name} if isinstance(row["symbol"], OldTicker) else row for row in rows
    ]


def sift(tx: Transaction, rows: list[Row], *, listed: bool) -> tuple[list[Row], list[Row]]:
    """The rows to take, and a report of each other one. A row that was sent alone is refused instead."""
    good, skipped, missed = [], [], set[Instrument]()
    for number, row in enumerate(rows, start=1):
        named = row["symbol"]
        fault = named.refusal if isinstance(named, OldTicker) else time_fault(tx, named, row.get("at"))
        if fault is None:
            good.append(row)
        elif not listed:
            raise fault
        else:
            skipped.append({"row": number, "code": fault.code, "detail": fault.detail})
            missed.update(instruments_of(row))
    # The list keeps the feed alive, so a quote whose update was skipped would go on counting.
    for instrument in missed - {row["symbol"] for row in good}:
        outdate_quote(tx, tx.locked(instrument))
    return good, skipped
