"""C9: treasury prices in 32nds. 99-16+ is 99 and 16½ 32nds; in 99-162 the last digit is eighths of a 32nd."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, Protocol, TypeVar, cast

from venue.money import price_text
from venue.refusals import Invalid

Request = TypeVar("Request", bound=Mapping[str, Any])

LOOKS_LIKE = re.compile(r"([0-9]{1,6})-([0-9]{1,3})(\+?)")


class Quoted(Protocol):
    @property
    def in_32nds(self) -> bool: ...
    @property
    def tick(self) -> Decimal: ...


def parse(text: str) -> Decimal | None:
    found = re.fullmatch(r"([0-9]{1,6})-([0-2][0-9]|3[01])([0-7+]?)", text)
    if found is None:
        return None
    eighths = 4 if found[3] == "+" else int(found[3] or 0)
    return int(found[1]) + Decimal(8 * int(found[2]) + eighths) / 256


def spell(price: Decimal) -> str | None:
    """None for a price that is no whole number of 256ths."""
    if price * 256 % 1:
        return None
    whole, rest = divmod(int(price * 256), 256)
    return f"{whole}-{rest // 8:02}{ {0: '', 4: '+'}.get(rest % 8, rest % 8) }"


def read_prices(terms: Request, fields: Iterable[str], instrument: Quoted) -> Request:
    """The terms, with any price that was typed in 32nds as a decimal, if its instrument allows them."""
    read = {}
    for field in fields:
        if not isinstance(text := terms.get(field), str):
            continue
        if not instrument.in_32nds:
            detail = f"{text} is written as 32nds, but {instrument} trades in decimal ticks of "
            detail += f"{price_text(instrument.tick)}. Write the price with a decimal point."
            raise Invalid("not_in_32nds", detail, rule="C9", field=field)
        if not (price := parse(text)):
            detail = f"{text} is not in 32nds, which run from 00 to 31, then + or eighths: 99-16+, 99-162."
            raise Invalid("invalid_32nds", detail, rule="C9", field=field)
        read[field] = Decimal(price_text(price))
    return cast(Request, {**terms, **read})
