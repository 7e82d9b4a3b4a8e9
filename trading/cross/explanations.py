"""In plain words: why a price won, for compliance, and why an order did or did not fill, for its owner."""

from trading.cross.rules import Entry, Market, Result, reaches
from trading.engine.prices import from_units
from venue.money import price_text

_DECIDED_BY = {
    "volume": "more than at any other price",
    "left_over": "as much as at any other price, with the least left over",
    "mid": "as much as anywhere, with as little left over, and of such prices it is nearest to the lit mid",
    "lower": "the same as at another price just as near the lit mid, and it is the lower of the two",
}


def _text(units: int) -> str:
    return price_text(from_units(units))


def why_this_price(result: Result, market: Market) -> str:
    best, uncrossing, collar = result.best, result.uncrossing, market.collar
    if best is None:
        return "No closing buy and sell could meet at any price, even with the lit book."
    why = f"At {_text(best.price)}, {best.volume:,} can trade: {_DECIDED_BY[result.decided_by]}."
    if collar is None or (uncrossing and uncrossing.price == best.price):
        return why
    why += f" That is outside the collar, {_text(collar[0])} to {_text(collar[1])},"
    if uncrossing is None:
        return f"{why} and at its edge nothing can trade."
    edge = _text(uncrossing.price)
    return f"{why} so the price moves to its edge, {edge}, where {uncrossing.volume:,} trades."


def why_this_fill(entry: Entry, filled: int, result: Result, market: Market) -> str:
    """G12: it says nothing of any other order."""
    if result.uncrossing is None:
        return "Nothing could trade in this cross."
    if filled == entry.quantity:
        return "Filled in full at the closing price."
    if reaches(entry, market, result.uncrossing.price):
        if entry.kind == "imbalance_only":
            return "The imbalance at the closing price was used up."
        return "The other side ran out, filling by price and then time."
    if reaches(entry._replace(kind="closing"), market, result.uncrossing.price):
        return (
            f"Repriced to the best {'bid' if entry.buying else 'offer'}, it did not reach the closing price."
        )
    return f"Its limit was {'under' if entry.buying else 'over'} the closing price."
