"""Each process's copy of each instrument's row, which is wide, is read by every command, and seldom changes.

A look-up still asks the database, but only for each row's version. So a copy is never out of date.
"""

from django.db.models import QuerySet

from venue.database.orm_internals import stored_row
from venue.database.prepared import Prepared, fetch
from venue.instruments.models import Instrument

Version = tuple[int, str, float]

# Which transaction wrote the row, and where. Another server, as after a failover, may reuse both.
_VERSIONS = """SELECT id, xmin::text || ctid::text, (SELECT date_part('epoch', pg_postmaster_start_time()))
    FROM venue_instrument WHERE"""

_copies: dict[int, tuple[Version, Instrument]] = {}


@Prepared
def _rows(keys: list[int]) -> QuerySet[Instrument]:
    return Instrument.objects.filter(pk__among=keys)


def versions(keys: list[int]) -> list[Version]:
    """It can be fetched `together` with other statements, and given to `as_of` afterwards."""
    return fetch(f"{_VERSIONS} id = ANY($1)", keys)


def with_keys(keys: list[int]) -> list[Instrument]:
    return as_of(versions(keys)) if keys else []


def with_symbols(symbols: list[str], *, shared: bool = False) -> list[Instrument]:
    """Each must be well formed, and so need no quoting but this.

    Those that are `shared` cost less. Nobody may change them, or ask them for their related rows.
    """
    listed = '{"' + '","'.join(symbols) + '"}'
    seen = fetch(f"{_VERSIONS} symbol = ANY($1)", listed) if symbols else []
    return _kept(seen) if shared else as_of(seen)


def as_of(seen: list[Version]) -> list[Instrument]:
    """In no order. The caller may change them."""
    return list(map(_own_copy, _kept(seen)))


def _kept(seen: list[Version]) -> list[Instrument]:
    """One that has changed since it was seen is read again next time."""
    found, stale = [], {}
    for version in seen:
        if (copy := _copies.get(version[0])) and copy[0] == version:
            found.append(copy[1])
        else:
            stale[version[0]] = version
    for row in _rows(list(stale)) if stale else ():
        _copies[row.pk] = stale[row.pk], row
        found.append(row)
    return found


def _own_copy(kept: Instrument) -> Instrument:
    made = stored_row(Instrument, vars(kept).copy())
    made.former_symbols, made.restricted_for = made.former_symbols.copy(), made.restricted_for.copy()
    return made
