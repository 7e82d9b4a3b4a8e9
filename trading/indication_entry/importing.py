"""Enters and updates a trader's indications from a file. It deletes none."""

import re
from typing import Any, cast

from trading.indication_entry import lists
from trading.indications import commands
from trading.indications.models import Indication
from trading.indications.requests import IndicationRequest
from venue.core.reference import Reader
from venue.files import cells
from venue.files.cells import BadCell
from venue.files.headers import IDENTIFIERS, Column
from venue.files.progress import Progress
from venue.files.report import Report
from venue.files.table import Row, Table
from venue.instruments import rules
from venue.instruments.models import Instrument
from venue.listings.importing import look_up
from venue.listings.rows import with_leading_zeros
from venue.members.models import User
from venue.money import Side, price_text
from venue.refusals import Invalid, Refused, TooLarge

COLUMNS = {
    "side": Column(
        ["side", "buy sell", "b s", "action", "direction", "buy or sell", "way", "transaction type"],
        marks=["side"],
    ),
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
            "par amount",
            "nominal",
            "share quantity",
            "amount",
        ],
        "number",
        marks=["quantity", "qty", "shares"],
    ),
    "placed_away": Column(
        ["placed away", "placed away quantity", "placed away qty", "placed", "away"], "number"
    ),
    "limit": Column(
        ["limit", "limit price", "limit px", "lmt", "lmt price", "price limit"],
        "number",
        marks=["limit", "lmt"],
    ),
    "price": Column(["price", "px"], "number", title="Price, as the limit"),
    "tolerance": Column(["tolerance", "minimum", "min", "min size", "minimum size", "min qty"], "number"),
    "in_pool": Column(["in pool", "pool"]),
    "ioi": Column(["ioi", "ioi box"], title="IOI"),
    "name": Column(["name", "description"]),
}

_SIDES = {
    **dict.fromkeys(["b", "buy", "by", "bid", "cover", "buy to cover"], Side.BUY),
    **dict.fromkeys(
        ["s", "sell", "sl", "offer", "ss", "short", "sell short", "short sell", "short sale", "sell long"],
        Side.SELL,
    ),
}
_MONEY = re.compile(r"[$€£]|\b(usd|cad|eur|gbp|dollars?|notional)\b", re.IGNORECASE)
FAR = 2  # A limit so many times over or under the previous close is more likely a slip than a view.


def import_indications(
    trader: User,
    content: bytes,
    *,
    side: str | None = None,
    dry_run: bool = False,
    by_operator: bool = False,
    progress: Progress | None = None,
    **reading: Any,
) -> Report:
    commands.check_trader(trader)
    report = Report(dry_run, progress=progress or Progress())
    with report.explaining():
        wanted, lines = _wanted(Table(content, COLUMNS, report, **reading), side)
    live = {(row.instrument, row.side): row for row in Indication.objects.live().filter(trader=trader)}
    for key, terms in wanted.items():
        before = {name: getattr(live[key], name) for name in terms} if key in live else None
        report.took(
            lines[key], {"symbol": key[0].symbol, "name": key[0].name, "side": key[1], **terms}, before
        )
    done = lists.mirror(
        trader, wanted, whole=False, dry_run=dry_run, by_operator=by_operator, progress=report.progress
    )
    report.created, report.updated = done["created"], done["updated"]  # As it turned out, under the locks.
    report.unchanged = len(wanted) - done.total()
    return report


def _wanted(
    table: Table, side: str | None
) -> tuple[dict[lists.Key, IndicationRequest], dict[lists.Key, int]]:
    """The terms of each indication, and its line."""
    _check(table, side)
    instruments = look_up((name for row in table.rows for name in _identifiers(row)), table.report.progress)
    reader = Reader()
    wanted: dict[lists.Key, IndicationRequest] = {}
    lines: dict[lists.Key, int] = {}
    for row, (key, terms) in table.each(lambda row: _read(row, reader, instruments, side)):
        if key in wanted:
            table.skip(row, f"Line {lines[key]} already has an indication to {key[1]} {key[0]}.")
            continue
        wanted[key], lines[key] = terms, row.line
        if len(wanted) > lists.MAX_ROWS:
            raise TooLarge("list_too_long", f"A list can have at most {lists.MAX_ROWS:,} indications.")
        limit, close = terms.get("limit"), key[0].previous_close
        if limit and close and not close / FAR < limit < close * FAR:
            detail = (
                f"The limit {price_text(limit)} is far from {key[0]}'s previous close, {price_text(close)}."
            )
            table.report.warn(row.line, detail)
    return wanted, lines


def _check(table: Table, side: str | None) -> None:
    if "quantity" not in table.positions:
        detail = "No column holds the quantity. Name one Quantity, Shares or Par, or say which it is."
        raise Invalid("unreadable_file", detail, field="quantity_column")
    if "side" not in table.positions and side is None:
        detail = "The file has no Side column. Say whether these are to buy or to sell."
        raise Invalid("side_needed", detail, rule="N1", field="side")
    if "price" in table.positions and _limit_column(table) != "price":
        table.report.ignored.append(table.report.columns.pop("price"))
        del table.positions["price"]


def _limit_column(table: Table) -> str:
    """In a list of orders, Price is the limit. In holdings, which have no sides, it is a valuation."""
    meant = "side" in table.positions or "price" in table.chosen
    return "price" if meant and "limit" not in {*table.positions, *table.chosen} else "limit"


def _identifiers(row: Row) -> list[str]:
    names = [text for name in IDENTIFIERS if (text := row.text(name))]
    return names + [cusip for name in names if len(name) < 9 and (cusip := with_leading_zeros(name))]


def _instrument(row: Row, instruments: dict[str, Instrument]) -> Instrument:
    named = {instruments[name] for name in _identifiers(row) if name in instruments}
    if len(named) != 1:
        raise BadCell(
            "Its identifiers name different instruments." if named else "No instrument has that name."
        )
    instrument = named.pop()
    for name, is_valid in (("cusip", rules.is_cusip), ("isin", rules.is_isin)):
        ours, theirs = getattr(instrument, name), (row.text(name) or "").upper()
        # One ticker can be two firms, in two countries. A CUSIP that its ISIN outvotes is only damaged.
        if ours and ours != theirs and is_valid(theirs) and row.text("isin") not in instruments:
            raise BadCell(f"{instrument} is listed with the {name.upper()} {ours}, not {theirs}.")
    return instrument


def _side(text: str) -> str:
    if cells.keyword(text) not in _SIDES:
        raise BadCell("is neither buy nor sell")
    return _SIDES[cells.keyword(text)].value


def _read(
    row: Row, reader: Reader, instruments: dict[str, Instrument], side_given: str | None
) -> tuple[lists.Key, IndicationRequest]:
    instrument, side = _instrument(row, instruments), row.read("side", _side) or side_given
    size = f"{row.table.header('quantity')} {row.text('quantity')}"
    if instrument.kind == rules.Kind.EQUITY and _MONEY.search(size.replace("_", " ")):
        raise BadCell("Its quantity is a sum of money. An equity's is a number of shares.")
    limit = _limit_column(row.table)
    terms = {
        "quantity": row.quantity("quantity"),
        "placed_away": row.quantity("placed_away", least=0),
        "limit": None if cells.keyword(row.text(limit) or "") in ("mkt", "market") else row.price(limit),
        "tolerance": row.quantity("tolerance"),
        "in_pool": row.read("in_pool", cells.flag),
        "ioi": row.read("ioi", cells.flag),
    }
    if side is None or terms["quantity"] is None:
        raise BadCell(f"It has no {'quantity' if side else 'side'}.")
    given = cast(IndicationRequest, {name: value for name, value in terms.items() if value is not None})
    if row.text(limit):
        given.setdefault("limit", None)  # "Market" removes a limit; an empty cell leaves it.
    try:
        return (instrument, side), commands.checked_terms(reader, instrument, given)
    except Refused as refusal:
        raise BadCell(refusal.detail) from refusal
