from collections.abc import Mapping
from enum import StrEnum
from typing import Any

from stdnum import lei

from venue.money import Side
from venue.refusals import Invalid

# By their names in the API. A row keeps only those that are set; in a change, None or False clears one.
Markers = dict[str, Any]

FLAGS = ("short", "short_marking_exempt", "insider", "significant_shareholder")
TEXTS = ("account", "account_type", "trader_id", "lei", "broker_lei")
NAMES = (*FLAGS, *TEXTS)
NAMING_THE_CLIENT = ("lei", "account")
_NONE_SET: Markers = dict.fromkeys(FLAGS, False) | dict.fromkeys(TEXTS)


class AccountType(StrEnum):
    CLIENT = "client"
    NON_CLIENT = "non_client"
    INVENTORY = "inventory"
    SPECIALIST = "specialist"
    OPTIONS_FIRM = "options_firm"
    OPTIONS_MARKET_MAKER = "options_market_maker"
    BUNDLED = "bundled"
    MULTIPLE_CLIENT = "multiple_client"


def checked_lei(text: str) -> str | None:
    """ISO 17442: twenty characters, the last two of them check digits. None if it is not one."""
    compact = lei.compact(text)
    return compact if len(compact) == 20 and compact.isascii() and lei.is_valid(compact) else None


def merged(markers: Mapping[str, Any], changes: Mapping[str, Any]) -> Markers:
    """R1: a sale is short or short-marking exempt, so setting one clears the other."""
    either = ("short", "short_marking_exempt")
    cleared = dict.fromkeys(either) if any(changes.get(name) for name in either) else {}
    return {name: value for name, value in {**markers, **cleared, **changes}.items() if value}


def check(changes: Mapping[str, Any], side: str) -> None:
    if changes.get("short") and side != Side.SELL:
        raise Invalid("conflicting_options", "Only a sale can be short.", rule="R1", field="short")
    if changes.get("short") and changes.get("short_marking_exempt"):
        detail = "An order that is short-marking exempt is not marked short."
        raise Invalid("conflicting_options", detail, rule="R1", field="short")


def names_its_client(markers: Mapping[str, Any]) -> bool:
    return markers.get("account_type") != AccountType.CLIENT or any(map(markers.get, NAMING_THE_CLIENT))


def spelt_out(markers: Mapping[str, Any]) -> Markers:
    """Every marker, set or not."""
    spelt = _NONE_SET.copy()
    for name in markers.keys() & spelt.keys() if markers else ():
        spelt[name] = name in FLAGS or markers[name]
    return spelt


def flattened(terms: Mapping[str, Any]) -> dict[str, Any]:
    """A command's terms, with its markers beside the others, as a request writes them."""
    return {name: value for name, value in terms.items() if name != "markers"} | terms.get("markers", {})
