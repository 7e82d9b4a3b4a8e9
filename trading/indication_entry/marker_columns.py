"""R1: the markers in a file of indications."""

from venue.files import cells
from venue.files.cells import BadCell
from venue.files.headers import Column
from venue.files.table import Row
from venue.markers import rules
from venue.markers.fields import read_lei
from venue.markers.rules import AccountType, Markers
from venue.refusals import quoted

# Exports have a Broker and a Trader of their own, which mean something else. So each header is exact.
COLUMNS = {
    "short": Column(["short", "short sale", "sell short", "short sell", "is short"], exactly=True),
    "short_marking_exempt": Column(["short marking exempt", "sme"], exactly=True),
    "insider": Column(["insider"], exactly=True),
    "significant_shareholder": Column(["significant shareholder"], exactly=True),
    "account": Column(["account", "account number", "account id", "acct"], exactly=True),
    "account_type": Column(["account type", "umir account type"], exactly=True),
    "trader_id": Column(["trader id", "umir user id"], title="Trader id", exactly=True),
    "lei": Column(["lei", "client lei", "customer lei"], title="LEI", exactly=True),
    "broker_lei": Column(["broker lei"], title="Broker LEI", exactly=True),
    "broker": Column(["clearing broker", "broker number"], title="Clearing broker", exactly=True),
}
SHORT_SIDES = ("ss", "short", "sell short", "short sell", "short sale", "sshort", "sellshort")
LONGEST_TEXT = 40

_ACCOUNT_TYPES = {each.replace("_", " "): each.value for each in AccountType} | {
    "cl": AccountType.CLIENT.value,
    "nc": AccountType.NON_CLIENT.value,
    "in": AccountType.INVENTORY.value,
}


def read(row: Row) -> Markers:
    """An empty cell leaves a marker as it is. A plain Sell is not short."""
    given = {name: row.read(name, cells.flag) for name in rules.FLAGS}
    if side := row.text("side"):
        is_short = cells.keyword(side) in SHORT_SIDES
        if is_short and given["short"] is False:
            raise BadCell(f"Its side is {quoted(side)}, and {row.table.header('short')} says that it is not.")
        given["short"] = is_short or bool(given["short"])
    texts = {
        "account": _leniently(row, "account", row.text("account")),
        "trader_id": _leniently(row, "trader_id", row.text("trader_id")),
        "account_type": _leniently(
            row, "account_type", _ACCOUNT_TYPES.get(cells.keyword(row.text("account_type") or ""))
        ),
        "lei": row.read("lei", read_lei),
        "broker_lei": row.read("broker_lei", read_lei),
        "broker": row.read("broker", cells.broker_number),
    }
    return {name: value for name, value in (given | texts).items() if value is not None}


def _leniently(row: Row, name: str, value: str | None) -> str | None:
    """A broker's export has such columns too, with values like Margin. They do not cost the row."""
    if (text := row.text(name)) and (value is None or len(value) > LONGEST_TEXT):
        warning = f"{row.table.header(name)} {quoted(text)} cannot be a marker, and was left out."
        row.table.report.warn(row.line, warning)
        return None
    return value
