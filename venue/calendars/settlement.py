"""Y3: a trade settles on the next day that its currency's banks and depository are open."""

from datetime import date, timedelta
from functools import cache, lru_cache

import holidays

DAY = timedelta(days=1)


@cache
def _closed(canadian: bool, year: int) -> frozenset[date]:
    if not canadian:
        return frozenset(holidays.financial_holidays("XSIF", years=year))
    # The TSX trades on Truth and Reconciliation Day and on Remembrance Day, but nothing settles.
    banks = (date(year, 9, 30), date(year, 11, 11))
    observed = (day + DAY * {5: 2, 6: 1}.get(day.weekday(), 0) for day in banks)
    return frozenset(holidays.financial_holidays("XTSE", years=year)).union(observed)


@lru_cache(maxsize=1_000)
def settlement_day(traded_on: date, currency: str) -> date:
    """Any currency but CAD follows the US bond market's calendar."""
    day = traded_on + DAY
    while day.weekday() >= 5 or day in _closed(currency == "CAD", day.year):
        day += DAY
    return day
