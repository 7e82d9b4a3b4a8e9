"""G20: how much of an order is still working, in an export from an execution system."""

import re

from venue.files import cells
from venue.files.cells import BadCell
from venue.files.headers import Column
from venue.files.table import Row, Table
from venue.refusals import quoted


def _with_units(*words: str) -> list[str]:
    forms = (
        "{}",
        "{} qty",
        "{} quantity",
        "{} shares",
        "{} size",
        "{} amount",
        "total {}",
        "total {} qty",
        "{} units",
        "qty {}",
        "quantity {}",
        "shares {}",
    )
    return [form.format(word) for word in words for form in forms]


COLUMNS = {
    "status": Column(
        ["status", "order status", "ord status", "ordstatus", "state", "fill status"], exactly=True
    ),
    "filled": Column(
        [
            *_with_units("filled", "executed", "exec", "cum", "cumulative", "done", "traded", "completed"),
            "fill qty",
            "fills",
            "cumqty",
        ],
        "number",
        exactly=True,
    ),
    "leaves": Column(
        [
            *_with_units("leaves", "remaining", "unfilled", "left", "working", "open"),
            "leavesqty",
            "balance",
            "residual",
        ],
        "number",
        exactly=True,
    ),
    "percent_filled": Column(
        ["filled pct", "done pct", "executed pct", "fill pct"], title="Per cent filled", exactly=True
    ),
}

# The digits and the letter are FIX's OrdStatus.
_PARTLY_FILLED = re.compile(r"(partial|partially|partly|part) ?(fill|filled|executed|done)?|partfill(ed)?|1")
_WORKING = re.compile(
    r"new|open|working|live|active|accepted|acknowledged|acked|pending|pending new|(pre ?)?submitted"
    r"|staged|sent|routed|assigned|placed|queued|unfilled|in progress|ready|0|a"
)
_ENDED = re.compile(r"filled|cancell?ed|cxl|cxld|expired|rejected|done( for day)?|completed?|executed")
_NOT_A_QUANTITY = frozenset(
    {"price", "px", "avg", "average", "value", "notional", "time", "date", "id", "pct"}
)


def settle_order_columns(table: Table) -> None:
    """An ended order must not pass for a working one because its columns have unusual headers."""

    def are_statuses(_: frozenset[str], texts: set[str]) -> bool:
        said = set(map(_status, texts))
        known = [
            each for each in said if any(form.fullmatch(each) for form in (_ENDED, _WORKING, _PARTLY_FILLED))
        ]
        return any(map(_ENDED.fullmatch, said)) and 2 * len(known) > len(said)

    def are_fills(words: frozenset[str], texts: set[str]) -> bool:
        about_fills = words & {"filled", "executed", "cum"} and not words & _NOT_A_QUANTITY
        return bool(about_fills) and all(text[0].isdigit() for text in texts)

    table.read_by_cells("status", are_statuses)
    table.read_by_cells("filled", are_fills)


def _status(text: str) -> str:
    return cells.keyword(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))


def still_working(row: Row) -> tuple[int | None, int]:
    """The quantity that is left, and the quantity that is done. An order that has ended is a `BadCell`."""
    said = row.text("status")
    status = _status(said or "")
    partly = bool(_PARTLY_FILLED.fullmatch(status))
    if said and not (partly or _WORKING.fullmatch(status)):
        raise BadCell(f"Its status is {quoted(said)}. Only a working order becomes an indication.")
    quantity = row.quantity("quantity")
    filled, leaves = row.quantity("filled", least=0), row.quantity("leaves", least=0)
    if filled is None and leaves is None:
        if partly or (row.text("percent_filled") or "").strip("0.,% "):
            raise BadCell("Some of it is filled, and the file does not say how many.")
        return quantity, 0
    if quantity is None:
        left, filled = leaves, filled or 0
    else:
        left = min(quantity - (filled or 0), quantity if leaves is None else leaves)
        filled = quantity - left if filled is None else filled
    if left is not None and left <= 0:
        raise BadCell("None of it is still working.")
    return left, filled
