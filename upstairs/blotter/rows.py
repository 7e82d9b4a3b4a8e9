"""What a screen is made of: rows, each with a table and an id. A frame carries those that changed."""

from collections.abc import Iterable, Mapping
from typing import Any

import orjson

Row = dict[str, Any]
Rows = dict[str, Row]  # One table's, by id.
Encoded = dict[tuple[str, str], bytes]  # By table and id, as a frame carries each.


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
