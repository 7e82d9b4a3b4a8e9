"""Enters and updates a trader's indications from a file. It deletes none."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, cast

from trading.indication_entry import lists, marker_columns, working
from trading.indications import commands
from trading.indications.models import Indication
from trading.indications.requests import IndicationRequest
from venue.core import clock
from venue.core.reference import Reader
from venue.files import cells
from venue.files.cells import BadCell
from venue.files.headers import Column, wording
from venue.files.mappings import Mappings
from venue.files.progress import Progress
from venue.files.report import Report
from venue.files.surprises import MANY_TIMES, Review
from venue.files.table import Row, Table
from venue.instruments import rules
from venue.instruments.models import Instrument
from venue.listings.descriptions import (
    DESCRIBING,
    UNKNOWN,
    Description,
    checked_currency,
    describe,
    settle_columns,
    settle_decimal_mark,
)
from venue.listings.identity import Directory, both_readings, differences
from venue.listings.kinds import kinds_meant
from venue.markers.rules import Markers, flattened
from venue.members.models import User
from venue.money import Side, price_text
from venue.protections import Protections
from venue.quotes import nbbo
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
    **working.COLUMNS,
    **marker_columns.COLUMNS,
    **DESCRIBING,
}

_SIDES = {
    **dict.fromkeys(["b", "buy", "by", "bid", "cover", "buy to cover"], Side.BUY),
    **dict.fromkeys(["s", "sell", "sl", "offer", "sell long", *marker_columns.SHORT_SIDES], Side.SELL),
}
_TICKER = re.compile(r"[A-Z.]+")
_MONEY = re.compile(r"[$€£]|\b(usd|cad|eur|gbp|dollars?|notional)\b", re.IGNORECASE)
FAR = 2  # A limit so many times over or under the reference price is more likely a slip than a view.
MOST_DAYS_OF_VOLUME = 100  # G21: a new indication for more is likelier a sum of money, or a slip.


@dataclass(frozen=True)
class _Order:
    row: Row
    terms: IndicationRequest
    filled: int  # As the file says, here or elsewhere.


def import_indications(
    trader: User,
    content: bytes,
    *,
    side: str | None = None,
    currency: str | None = None,
    confirm: str | None = None,
    dry_run: bool = False,
    by_operator: bool = False,
    progress: Progress | None = None,
    **reading: Any,
) -> Report:
    commands.check_trader(trader)
    report, currency = Report(dry_run, progress=progress or Progress()), checked_currency(currency)
    review = Review(report, confirm)
    live = {(row.instrument, row.side): row for row in Indication.objects.live().filter(trader=trader)}
    with report.explaining():
        table = Table(
            content,
            COLUMNS,
            report,
            mappings=Mappings("indications", trader),
            settle=_settle_columns,
            **reading,
        )
        orders = _orders(table, trader, side, currency, live.keys())
    filled_here = lists.filled_today(clock.now(), trader)
    prices = nbbo.reference_prices({instrument for instrument, _ in orders})
    wanted: dict[lists.Key, IndicationRequest] = {}
    for (instrument, its_side), order in orders.items():
        # N2: today's fills here come off a file's quantity, and must not come off twice.
        order.terms["quantity"] += min(order.filled, filled_here.get((instrument.pk, its_side), (0,))[0])
        terms, before = _shown(order, live.get((instrument, its_side)))
        if _admitted(review, order, instrument, prices[instrument], before):
            wanted[instrument, its_side] = order.terms
            named = {"symbol": instrument.symbol, "name": instrument.name, "side": its_side}
            report.took(order.row.line, named | terms, before)
    done = lists.mirror(
        trader, wanted, whole=False, dry_run=dry_run, by_operator=by_operator, progress=report.progress
    )
    report.created, report.updated = done["created"], done["updated"]  # As it turned out, under the locks.
    report.unchanged = len(wanted) - done.total()
    table.remember_columns()
    return report


def _orders(
    table: Table, trader: User, side: str | None, currency: str | None, live: Collection[lists.Key]
) -> dict[lists.Key, _Order]:
    _check(table, side)
    price = _limit_column(table)
    rows = list(table.each(lambda row: describe(row, price=price, currency=currency, strict=False)))
    directory, reader = Directory([said for _, said in rows], table.report.progress), Reader()
    orders: dict[lists.Key, _Order] = {}
    for row, said in table.report.progress.through("comparing", rows):
        try:
            key = _instrument(said, directory), row.read("side", _side) or side or ""
            order = _read(row, reader, key, said, is_live=key in live)
            _mark(order, reader, trader, key[1])
            if key in orders:
                raise BadCell(f"Line {orders[key].row.line} already has an indication to {key[1]} {key[0]}.")
        except BadCell as fault:
            table.skip(row, str(fault))
            continue
        orders[key] = order
        if len(orders) > lists.MAX_ROWS:
            raise TooLarge("list_too_long", f"A list can have at most {lists.MAX_ROWS:,} indications.")
    return orders


def _mark(order: _Order, reader: Reader, trader: User, side: str) -> None:
    def check(markers: Markers) -> None:
        commands.check_markers(reader, trader, side, {"markers": markers})

    required = reader.read(Protections.current).require_markers
    if markers := marker_columns.read(order.row, check, required=required):
        order.terms["markers"] = markers


def _shown(order: _Order, held: Indication | None) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """The row's terms, and what they were. A sale that is not short, and was not, says nothing of it."""
    terms, marked = flattened(order.terms), held.every_marker if held else {}
    if not (terms.get("short") or marked.get("short")):
        terms.pop("short", None)
    if held is None:
        return terms, None
    return terms, {name: marked[name] if name in marked else getattr(held, name) for name in terms}


def _admitted(
    review: Review,
    order: _Order,
    instrument: Instrument,
    price: Decimal | None,
    before: dict[str, Any] | None,
) -> bool:
    """G21: whether the row is unsurprising, or is taken all the same."""
    was, reasons = before or {}, {}
    quantity, limit = order.terms["quantity"], order.terms.get("limit")
    if was and quantity >= was["quantity"] * MANY_TIMES:
        reasons["quantity"] = f"Its quantity grows from {was['quantity']:,} to {quantity:,}."
    elif not was and instrument.adv and quantity > instrument.adv * MOST_DAYS_OF_VOLUME:
        reasons["quantity"] = f"Its quantity, {quantity:,}, is {quantity // instrument.adv:,} times the ADV."
    if limit and price and not price / FAR < limit < price * FAR:
        far = (
            f"The limit {price_text(limit)} is far from {instrument}'s reference price, {price_text(price)}."
        )
        review.report.warn(order.row.line, far)
        if limit != was.get("limit"):
            reasons["limit"] = far
    old, new = ({name: terms.get(name) for name in reasons} for terms in (was, dict(order.terms)))
    return not reasons or review.admits(order.row, instrument.symbol, old, new, " ".join(reasons.values()))


def _settle_columns(table: Table) -> None:
    """In a list of orders, Type is seldom the security's, and may be the side."""
    while table.inferred("kind") and (header := wording(table.header("kind"))).loose in (
        "type",
        "class",
        "kind",
    ):
        said = {text for row in table.rows if (text := row.text("kind"))}
        if header.exact != "order type" and any(kinds_meant(text) is not None for text in said):
            break
        table.ignore("kind")
        if "side" not in table.positions and {"buy", "sell"} & set(map(cells.keyword, said)):
            table.read_as("side", [header.exact])
    settle_columns(table)
    working.settle_order_columns(table)
    if "side" not in table.positions and table.inferred("leaves") and table.has_header("open", "balance"):
        table.ignore("leaves")  # In holdings, these are a price and a value.
    while "price" in table.positions and _limit_column(table) != "price":
        table.ignore("price")
    settle_decimal_mark(table, _limit_column(table))


def _check(table: Table, side: str | None) -> None:
    if not table.positions.keys() & {"quantity", "leaves"}:
        detail = "No column holds the quantity. Name one Quantity, Shares or Par, or say which it is."
        raise Invalid("unreadable_file", detail, field="quantity_column")
    if "side" not in table.positions and side is None:
        detail = "The file has no Side column. Say whether these are to buy or to sell."
        raise Invalid("side_needed", detail, rule="N1", field="side")


def _limit_column(table: Table) -> str:
    """In a list of orders, Price is the limit. In holdings, which have no sides, it is a valuation."""
    meant = "side" in table.positions or "price" in table.chosen
    return "price" if meant and "limit" not in {*table.positions, *table.chosen} else "limit"


def _instrument(said: Description, directory: Directory) -> Instrument:
    """G19: the one that the row names, if all that the row says agrees with it."""
    instrument = directory.find(said)
    if instrument is None:
        raise BadCell(UNKNOWN)
    found = differences(said, instrument)
    tickers = {instrument.symbol, *instrument.former_symbols}
    if (
        instrument.kind == rules.Kind.EQUITY
        and all(_TICKER.fullmatch(each or "") for each in (said.symbol, instrument.symbol))
        and not any(
            each == spelt.symbol or each.startswith(f"{spelt.symbol}.")
            for each in tickers
            for spelt in said.spellings
        )
        and said.written not in tickers
    ):
        found["symbol"] = instrument.symbol, said.symbol  # One ISIN is listed under other tickers abroad.
    if found:
        raise BadCell(both_readings(said, instrument, found))
    if instrument.delisted:
        raise BadCell(f"{instrument} is delisted.")
    return instrument


def _side(text: str) -> str:
    if cells.keyword(text) not in _SIDES:
        raise BadCell("is neither buy nor sell")
    return _SIDES[cells.keyword(text)].value


def _read(row: Row, reader: Reader, key: lists.Key, said: Description, *, is_live: bool) -> _Order:
    instrument, side = key
    column = "quantity" if "quantity" in row.table.positions else "leaves"
    size = f"{row.table.header(column)} {row.text(column)}"
    if instrument.kind == rules.Kind.EQUITY and _MONEY.search(size.replace("_", " ")):
        raise BadCell("Its quantity is a sum of money. An equity's is a number of shares.")
    try:
        quantity, filled = working.still_working(row)
    except BadCell as fault:
        stays = (
            f" Your indication to {side} {instrument} is still live: a file deletes none." if is_live else ""
        )
        raise BadCell(f"{fault}{stays}") from fault
    limit = _limit_column(row.table)
    terms = {
        "quantity": quantity,
        "placed_away": row.quantity("placed_away", least=0),
        "limit": None if cells.keyword(row.text(limit) or "") in ("mkt", "market") else row.price(limit),
        "tolerance": row.quantity("tolerance"),
        "in_pool": row.read("in_pool", cells.flag),
        "ioi": row.read("ioi", cells.flag),
    }
    if not side or quantity is None:
        raise BadCell(f"It has no {'quantity' if side else 'side'}.")
    if terms["limit"] and (said.price_currency not in (None, instrument.currency) or said.in_hundredths):
        raise BadCell(f"Its limit is not in {instrument.currency}, which {instrument} trades in.")
    given = cast(IndicationRequest, {name: value for name, value in terms.items() if value is not None})
    if row.text(limit):
        given.setdefault("limit", None)  # "Market" removes a limit; an empty cell leaves it.
    try:
        return _Order(row, commands.checked_terms(reader, instrument, given), filled)
    except Refused as refusal:
        raise BadCell(refusal.detail) from refusal
