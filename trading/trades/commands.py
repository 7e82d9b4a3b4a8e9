from decimal import Decimal

from trading.indications import commands as indications
from trading.indications.models import Indication
from trading.trades.models import Correction, Fill, Trade, TradeStatus
from trading.trades.visible import FillView
from venue.calendars.sessions import session_of
from venue.core.transaction import Transaction
from venue.members.models import User
from venue.quotes import nbbo
from venue.refusals import Invalid, Refused


def print_trade(
    tx: Transaction, sides: tuple[Indication, Indication], *, quantity: int, price: Decimal
) -> None:
    """G10: a negotiated trade prints at once, with 001 on both sides."""
    instrument = sides[0].instrument
    best = nbbo.current(instrument, tx.now)
    trade = Trade(instrument=instrument, source="negotiation", nbbo_bid=best.bid, nbbo_ask=best.ask)
    trade.at, trade.trading_day = tx.now, session_of(tx, instrument).day
    trade.price = trade.printed_price = price
    trade.quantity = trade.printed_quantity = quantity
    tx.save(trade)
    for each in sides:
        fill = tx.save(
            Fill(instrument=instrument, trade=trade, trader=each.trader, side=each.side, indication=each)
        )
        tx.tell(fill.trader_id, "trade.executed", FillView.of(fill))


def bust(tx: Transaction, trade: Trade, by: User, reason: str) -> None:
    """G10: the trade does not stand. Its quantity is working again in the indications that made it."""
    _revise(tx, trade, by, reason, TradeStatus.BUSTED, trade.price, trade.quantity)


def correct(
    tx: Transaction,
    trade: Trade,
    by: User,
    reason: str,
    price: Decimal | None = None,
    quantity: int | None = None,
) -> None:
    """G10. The quantity can only fall: more would trade what neither side offered (N2)."""
    price, quantity = price or trade.price, quantity or trade.quantity
    if quantity > trade.quantity:
        detail = f"A correction cannot raise the quantity above {trade.quantity:,}."
        raise Invalid("quantity_too_large", detail, rule="G10", field="quantity")
    if (price, quantity) == (trade.price, trade.quantity):
        raise Invalid("nothing_to_correct", "Give a new price or quantity.", rule="G10", field="price")
    _revise(tx, trade, by, reason, TradeStatus.CORRECTED, price, quantity)


def _revise(
    tx: Transaction, trade: Trade, by: User, reason: str, status: TradeStatus, price: Decimal, quantity: int
) -> None:
    if trade.status == TradeStatus.BUSTED:
        raise Refused("trade_busted", "This trade is already busted.", rule="G10")
    standing = 0 if status == TradeStatus.BUSTED else quantity
    by_quantity, by_value = standing - trade.quantity, standing * price - trade.quantity * trade.price
    trade.status, trade.price, trade.quantity, trade.reason = status, price, quantity, reason
    tx.save(trade)
    terms = {"status": status, "price": price, "quantity": quantity, "reason": reason}
    tx.save(Correction(instrument=trade.instrument, trade=trade, by=by, at=tx.now, **terms))
    for fill in trade.fills.order_by("pk"):
        tx.tell(fill.trader_id, f"trade.{status}", FillView.of(fill))
        if fill.indication:
            indications.execute(tx, fill.indication, by_quantity, by_value)
