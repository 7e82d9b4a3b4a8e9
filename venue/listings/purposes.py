"""G20: what an instrument file is for. A list adds instruments, and a price history only updates prices."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from venue.files.cells import Ambiguous, BadCell, Dates
from venue.files.headers import wording
from venue.files.layout import KnownLayout
from venue.files.table import Table
from venue.listings.descriptions import settle_columns, settle_decimal_mark
from venue.listings.rows import CLOSES

# The US Treasury's daily prices, which are also downloaded without their header.
TREASURY_PRICES = KnownLayout(
    ["CUSIP", "Security Type", "Rate", "Maturity Date", "Call Date", "Buy", "Sell", "End of Day"],
    re.compile(r"912[0-9A-Z]{6}\t(MARKET BASED [A-Z]+|TIPS)\t"),
)

_OF_A_LIST = {"kind", "issuer", "adv", "tick", "lot", "coupon", "maturity", "term", "test_issue"}
_LIKE_A_DATE = re.compile(r"[0-9]{1,4}([-/. ])\w{1,3}\1[0-9]{2,4}|20[0-9]{6}$|[A-Z][a-z]{2,8} [0-9]{1,2}, 20")
_AS_OF = re.compile(r"\bas (?:of|at)\b[ :,]*(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Purpose:
    is_history: bool  # Dated prices: nothing else of an instrument changes, and none is added.
    may_be_prices: bool  # Unless a kind is given, a symbol that we do not list is passed over.
    kind_given: bool
    is_auction_record: bool  # It tells of each issue as it stood on its auction's day.
    as_of: date | None  # From a title, for rows with no date of their own.


def settle_instrument_columns(table: Table, today: date) -> None:
    settle_columns(table)
    if table.has_header("end of day") and table.has_header("call date"):
        _settle_treasury_prices(table)
    if (
        "previous_close" not in table.positions
        and table.inferred("priced_on")
        and not table.has_header("auction date")
    ):
        table.ignore("priced_on")
    if "previous_close" in table.positions and not _OF_A_LIST & table.positions.keys() and _repeats(table):
        table.read_by_cells("priced_on", lambda _, texts: all(map(_LIKE_A_DATE.match, texts)))
        table.dates = table.dates if table.dates.day_first is not None else Dates.of(_days(table))
    if "priced_on" in table.positions:  # Close is that day's, and Previous Close is the day before's.
        table.read_as("previous_close", CLOSES, instead_of=["previous close", "prev close", "prior close"])
        _settle_date_order(table, today)
    settle_decimal_mark(table, "previous_close")


def _days(table: Table) -> set[str]:
    return {text for row in table.rows if (text := row.text("priced_on"))}


def _repeats(table: Table) -> bool:
    """Whether any instrument has several rows."""
    names = [
        name for row in table.rows if (name := row.text("isin") or row.text("cusip") or row.text("symbol"))
    ]
    return len(set(names)) < len(names)


def _settle_date_order(table: Table, today: date) -> None:
    """No price is of a day to come, which often leaves one way to read its date."""

    def fits(dates: Dates) -> bool:
        try:
            return all(dates.read(text) <= today for text in texts)
        except BadCell:
            return False

    if table.dates.day_first is None:
        texts = _days(table)
        if len(fitting := [dates for dates in (Dates(True), Dates(False)) if fits(dates)]) == 1:
            table.dates = fitting[0]


def purpose_of(table: Table, today: date, *, kind_given: bool) -> Purpose:
    dated = "priced_on" in table.positions
    prices = "previous_close" in table.positions and not _OF_A_LIST & table.positions.keys()
    bars = table.has_header("open") and table.has_header("high") and table.has_header("low")
    several_days = dated and len(_days(table)) > 1
    if several_days and _OF_A_LIST & table.positions.keys() == {"kind"} and _repeats(table):
        prices = "previous_close" in table.positions and not table.has_header("auction date")
    return Purpose(
        is_history=prices and (bars or (dated and ("name" not in table.positions or several_days))),
        may_be_prices=prices,
        kind_given=kind_given,
        is_auction_record=dated and wording(table.header("priced_on")).exact == "auction date",
        as_of=_as_of(table, today),
    )


def _settle_treasury_prices(table: Table) -> None:
    """Its dates are month first. Its download gives a rate of 4.625% as 0.04625."""
    if table.dates.day_first is None:
        table.dates = Dates(day_first=False)
    rates = [rate for row in table.rows if (rate := row.text("coupon"))]
    if all(re.fullmatch(r"0(\.[01][0-9]*)?", rate) for rate in rates) and any(".0" in rate for rate in rates):
        table.scales["coupon"] = 100


def _as_of(table: Table, today: date) -> date | None:
    for line, texts in table.layout.top:
        if line < table.header_line and (found := _AS_OF.search(" ".join(texts))):
            with suppress(BadCell, Ambiguous):
                return day if (day := table.dates.read(found[1].strip(" ."))) <= today else None
    return None
