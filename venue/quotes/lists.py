"""The feed's list. Neither a row that cannot be taken (G15) nor a busy instrument holds up the others."""

from contextlib import suppress
from typing import Any

from venue.api.old_tickers import OldTicker
from venue.core import runner
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.quotes.commands import MustBeWhole, outdate_quote, post_quotes, time_fault
from venue.quotes.requests import FeedUpdate
from venue.quotes.rules import Nbbo

Row = dict[str, Any]


def post(user: User, rows: list[Row], source: str, *, listed: bool, request: Any) -> dict[str, Any]:
    """Returns the feed's answer: how many rows were taken, and what became of any others."""
    named = [instrument for row in rows for instrument in instruments_of(row)]
    left = dict(enumerate(rows, start=1))
    answer: dict[str, Any] = {"taken": 0, "ignored": 0, "skipped": []}

    def take(tx: Transaction, is_last: bool = True) -> None:
        ours = {at: row for at, row in left.items() if is_last or tx.holds(row["symbol"])}
        good, skipped = sift(tx, ours, listed=listed)
        ignored = post_quotes(tx, user, [_update(tx, row) for row in good], source, more_to_come=not is_last)
        for at in ours:
            del left[at]
        answer["taken"] += len(good) - ignored
        answer["ignored"] += ignored
        answer["skipped"] = sorted(answer["skipped"] + skipped, key=lambda each: each["row"])

    # An old ticker may stand for several instruments, which are then locked together.
    if len(rows) > 1 and not any(isinstance(row["symbol"], OldTicker) for row in rows):
        with suppress(MustBeWhole):
            runner.run_as_each_is_free("quotes.post", user, named, take, request=request)
    if left or not rows:
        named = [instrument for row in left.values() for instrument in instruments_of(row)]
        runner.run("quotes.post", user, named, take, request=request)
    return {name: some for name, some in answer.items() if some or name == "taken"}


def _update(tx: Transaction, row: Row) -> FeedUpdate:
    is_a_quote = "bid" in row or "ask" in row or not ("last" in row or "close" in row)
    away = Nbbo(row.get("bid"), row.get("ask")) if is_a_quote else None
    return FeedUpdate(tx.locked(row["symbol"]), away, row.get("at"), row.get("last"), row.get("close"))


def instruments_of(row: Row) -> list[Instrument]:
    return row["symbol"].instruments if isinstance(row["symbol"], OldTicker) else [row["symbol"]]


def for_the_journal(rows: list[Row]) -> list[Row]:
    return [
        row | {"symbol": row["symbol"].name} if isinstance(row["symbol"], OldTicker) else row for row in rows
    ]


def sift(tx: Transaction, rows: dict[int, Row], *, listed: bool) -> tuple[list[Row], list[Row]]:
    """The rows to take, and a report of each other one. A row that was sent alone is refused instead."""
    good, skipped, missed = [], [], set[Instrument]()
    for number, row in rows.items():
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
    for instrument in missed - {row["symbol"] for row in good} if missed else ():
        outdate_quote(tx, tx.locked(instrument))
    return good, skipped
