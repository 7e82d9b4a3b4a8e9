"""What a screen is made of: rows, each with a table and an id. A frame carries those that changed."""

from collections.abc import Iterable, Mapping
from typing import Any

import orjson
from more_itertools import sliced

Row = dict[str, Any]
Rows = dict[str, Row]  # One table's, by id.
Encoded = dict[tuple[str, str], bytes]  # By table and id, as a frame carries each.


MOST_BYTES = 60_000  # In one message. The server applies its limit on what it takes to what it sends.


def by_id(rows: Iterable[Row]) -> Rows:
    return {row["id"]: row for row in rows}


def encode(tables: Mapping[str, Mapping[str, Row | None]]) -> Encoded:
    """A row that has gone is None."""
    return {
        (table, name): orjson.dumps((table, name, row))
        for table, rows in tables.items()
        for name, row in rows.items()
    }


def removals(keys: Iterable[tuple[str, str]]) -> Encoded:
    return {key: orjson.dumps((*key, None)) for key in keys}


def difference(before: Encoded, after: Encoded) -> Encoded:
    changed = {key: row for key, row in after.items() if before.get(key) != row}
    return removals(key for key in before if key not in after) | changed


def frame(rows: Encoded, **fields: Any) -> str:
    """`{"rows": [[table, id, row], …]}`, made of rows that are encoded already."""
    listed = orjson.Fragment(b"[%b]" % b",".join(rows.values()))
    return orjson.dumps({**fields, "rows": listed}).decode()


def in_pieces(text: str) -> list[str]:
    """A long frame goes as several messages. Each but the last begins with "+", and the last with "."."""
    most = MOST_BYTES if text.isascii() else MOST_BYTES // 4
    if len(text) <= most:
        return [text]
    *first, last = sliced(text, most)
    return [*(f"+{piece}" for piece in first), f".{last}"]
