"""Enters and updates a trader's indications from a file. It deletes none."""

from typing import Any

from trading.indications import commands, lists
from venue.core.transaction import Reader
from venue.files import cells
from venue.files.cells import BadCell
from venue.files.grids import unreadable
from venue.files.report import Report
from venue.files.table import IDENTIFIERS, Column, Row, Table
from venue.instruments.models import Instrument, by_identifier
from venue.members.models import User
from venue.money import Side
from venue.refusals import Invalid, Refused, TooLarge

COLUMNS = {
    "side": Column(["side", "buy sell", "b s", "action", "direction", "buy or sell"]),
    "quantity": Column(
        [
            "quantity",
            "qty",
            "size",
            "shares",
            "par",
            "par value",
            "face",
            "face value",
            "face amount",
            "amount",
        ],
        "number",
    ),
    "placed_away": Column(
        ["placed away", "placed away quantity", "placed away qty", "placed", "away"], "number"
    ),
    "limit": Column(["limit", "limit price", "limit px", "lmt"], "number"),
    "price": Column(["price", "px"], "number"),
    "tolerance": Column(["tolerance", "minimum", "min", "min size", "minimum size", "min qty"], "number"),
    "in_pool": Column(["in pool", "pool"]),
    "ioi": Column(["ioi", "ioi box"]),
    "name": Column(["name", "description"]),
}

_SIDES = {
    **dict.fromkeys(["b", "buy", "by", "bid", "cover", "buy to cover"], Side.BUY),
    **dict.fromkeys(["s", "sell", "sl", "offer", "ss", "short", "sell short", "short sell"], Side.SELL),
}


def import_indications(
    trader: User, content: bytes, *, side: str | None = None, dry_run: bool = False, **reading: str | None
) -> Report:
    commands.check_trader(trader)
    report = Report(dry_run)
    table = Table(content, COLUMNS, report, **reading)
    _check(table, side)
    instruments = by_identifier(name for row in table.rows for name in _identifiers(row))
    reader = Reader()
    wanted: dict[lists.Key, dict[str, Any]] = {}
    lines: dict[lists.Key, int] = {}
    for row, (key, terms) in table.each(lambda row: _read(row, reader, instruments, side)):
        if key in wanted:
            table.skip(row, f"Line {lines[key]} already has an indication to {key[1]} {key[0]}.")
        else:
            wanted[key], lines[key] = terms, row.line
    done = lists.mirror(trader, wanted, whole=False, dry_run=dry_run)
    report.created, report.updated = done["created"], done["updated"]
    report.unchanged = len(wanted) - done.total()
    return report


def _check(table: Table, side: str | None) -> None:
    if len(table.rows) > lists.MAX_ROWS:
        raise TooLarge("list_too_long", f"A list can have at most {lists.MAX_ROWS:,} indications.")
    if "quantity" not in table.positions:
        raise unreadable("No column holds the quantity. Name one Quantity, Shares or Par.")
    if "side" not in table.positions and side is None:
        detail = "The file has no Side column. Say whether these are to buy or to sell."
        raise Invalid("side_needed", detail, rule="N1", field="side")
    if "price" in table.positions and _limit_column(table) != "price":
        table.report.ignored.append(table.report.columns.pop("price"))


def _limit_column(table: Table) -> str:
    """In a list of orders, Price is the limit. In holdings, which have no sides, it is a valuation."""
    return "price" if "side" in table.positions and "limit" not in table.positions else "limit"


def _identifiers(row: Row) -> list[str]:
    return [text for name in IDENTIFIERS if (text := row.text(name))]


def _side(text: str) -> str:
    if text.lower() not in _SIDES:
        raise BadCell("is neither buy nor sell")
    return _SIDES[text.lower()].value


def _read(
    row: Row, reader: Reader, instruments: dict[str, Instrument], side_given: str | None
) -> tuple[lists.Key, dict[str, Any]]:
    named = {instruments[name] for name in _identifiers(row) if name in instruments}
    if len(named) != 1:
        raise BadCell(
            "Its identifiers name different instruments." if named else "No instrument has that name."
        )
    instrument, side = named.pop(), row.read("side", _side) or side_given
    limit = _limit_column(row.table)
    terms = {
        "quantity": row.quantity("quantity"),
        "placed_away": row.quantity("placed_away", least=0),
        "limit": None if (row.text(limit) or "").lower() in ("mkt", "market") else row.price(limit),
        "tolerance": row.quantity("tolerance"),
        "in_pool": row.read("in_pool", cells.flag),
        "ioi": row.read("ioi", cells.flag),
    }
    if side is None or terms["quantity"] is None:
        raise BadCell(f"It has no {'quantity' if side else 'side'}.")
    given: dict[str, Any] = {name: value for name, value in terms.items() if value is not None}
    if row.text(limit):
        given["limit"] = terms["limit"]  # "Market" removes a limit; an empty cell leaves it.
    try:
        return (instrument, side), commands.checked_terms(reader, instrument, given)
    except Refused as refusal:
        raise BadCell(refusal.detail) from refusal
