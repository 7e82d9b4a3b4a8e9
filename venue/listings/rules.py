"""G16: the kinds of corporate action."""

from enum import StrEnum

MOST_SHARES = 1_000_000


class ActionKind(StrEnum):
    SPLIT = "split"
    CASH_DIVIDEND = "cash_dividend"
    TICKER_CHANGE = "ticker_change"
    DELISTING = "delisting"


CHANGE_THE_PRICE = (ActionKind.SPLIT, ActionKind.CASH_DIVIDEND)
