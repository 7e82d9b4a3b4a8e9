"""R1: the markers in a file of indications."""

from collections.abc import Callable

from venue.files import cells
from venue.files.cells import BadCell
from venue.files.headers import Column
from venue.files.table import Row
from venue.markers import rules
from venue.markers.fields import read_lei
from venue.markers.rules import AccountType, Markers
from venue.refusals import Refused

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


def read(row: Row, check: Callable[[Markers], None], *, required: bool) -> Markers:
    """An empty cell leaves a marker as it is. A plain Sell is not short.

    Exports have columns of these names that hold other things. Such a cell is left out with a warning; but
    where markers are `required`, a wrong LEI or broker costs the row, since a default would take its place.
    """
    markers: Markers = {}
    if side := row.text("side"):
        markers["short"] = cells.keyword(side) in SHORT_SIDES
    for name, reader in _READERS.items():
        try:
            if (value := row.read(name, reader)) is not None:
                given = markers | {name: value or bool(markers.get(name))}
                check(given)
                markers = given
        except (BadCell, Refused) as fault:
            if required and name in ("lei", "broker_lei", "broker"):
                raise BadCell(str(fault)) from fault
            row.table.report.warn(row.line, f"{fault} That cell was left out.")
    return markers


def _text(text: str) -> str:
    if len(text) > LONGEST_TEXT:
        raise BadCell(f"has more than {LONGEST_TEXT} characters")
    return str(text)


def _account_type(text: str) -> str:
    if cells.keyword(text) not in _ACCOUNT_TYPES:
        raise BadCell("is not one of UMIR's account types")
    return _ACCOUNT_TYPES[cells.keyword(text)]


_READERS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(rules.FLAGS, cells.flag),
    "account": _text,
    "account_type": _account_type,
    "trader_id": _text,
    "lei": read_lei,
    "broker_lei": read_lei,
    "broker": cells.broker_number,
}
