from dataclasses import dataclass
from decimal import Decimal

from django.utils.timezone import localdate

from trading.indications import commands as indications
from trading.indications.models import Indication
from trading.orders.models import Order
from trading.trades import settlement
from trading.trades.models import ANONYMOUS_BROKER, Correction, Fill, Trade, TradeStatus
from trading.trades.visible import FillView
from venue.core import storage
from venue.core.transaction import Transaction
from venue.database.orm_internals import new_row
from venue.instruments.models import Instrument
from venue.markers import commands as markers
from venue.markers.rules import merged
from venue.members.models import User
from venue.money import Side
from venue.quotes.rules import Nbbo
from venue.refusals import Invalid, Refused
from venue.risk import clearing, exposure
from venue.risk.sweeps import PermissionsChanged


@dataclass(frozen=True)
class Printed:
    """The last trade of a command, leaving out odd lots, which set no price."""

    trade: Trade


@dataclass(frozen=True)
class TradeRevised:
    trade: Trade


@dataclass(frozen=True)
class Party:
    trader: User
    indication: Indication | None = None
    order: Order | None = None
    broker_number: str = ANONYMOUS_BROKER
    clearer: int | None = None  # R3: with no order, the sponsor whose limits bound it.


class TradeRecorder:
    """G10: prints a command's trades in one instrument, and tells both sides. `write` saves them all."""

    def __init__(self, tx: Transaction, instrument: Instrument) -> None:
        self.tx, self.instrument = tx, instrument
        self.trades: list[Trade] = []
        self.fills: list[Fill] = []
        self.saves_in_parts = False  # So that few are held at once. Their orders must be stored already.

    def trade(
        self,
        buyer: Party,
        seller: Party,
        *,
        quantity: int,
        price: Decimal,
        source: str,
        nbbo: Nbbo,
        agreed: settlement.AgreedSpread | None = None,
    ) -> Trade:
        if self.saves_in_parts and len(self.fills) >= storage.ROWS_PER_WRITE:
            self._save()
        trade = new_row(
            Trade, instrument=self.instrument, source=str(source), nbbo_bid=nbbo.bid, nbbo_ask=nbbo.ask
        )
        trade.at, trade.trading_day = self.tx.now, localdate(self.tx.now)
        trade.price = trade.printed_price = price
        trade.quantity = trade.printed_quantity = quantity
        trade.buy_broker, trade.sell_broker = buyer.broker_number, seller.broker_number
        settlement.settle(self.tx, trade, agreed)
        self.trades.append(trade)
        for side, party in zip(Side, (buyer, seller), strict=True):
            whose = {"trader": party.trader, "indication": party.indication, "order": party.order}
            fill = new_row(Fill, instrument=self.instrument, trade=trade, side=side, **whose)
            self._clear(fill, party)
            self.fills.append(fill)
            _tell(self.tx, fill, "trade.executed")
            exposure.count(self.tx, fill.risk_account, self.instrument, executed=quantity * price)
        return trade

    def _clear(self, fill: Fill, party: Party) -> None:
        """R1, R3: the markers and the broker are fixed as it prints."""
        order, source = party.order, party.order or party.indication
        given = source.markers if source else markers.defaults_of(self.tx, party.trader)
        fill.markers = merged(markers.completed(self.tx, party.trader, given), {"broker": None})
        bound_by = (order.broker_id or order.clearer_id) if order else party.clearer
        if not bound_by and (dealer := clearing.default_dealer(self.tx, party.trader)):
            fill.broker_id = dealer.pk
        else:
            fill.broker_id, fill.counts_for_broker = bound_by, bool(bound_by)
        fill.broker_number = clearing.number_of(self.tx, fill.broker_id) if fill.broker_id else ""

    def write(self) -> None:
        last = next((each for each in reversed(self.trades) if each.source != "odd_lot"), None)
        self._save()
        self.tx.announce(self.instrument)
        if last:
            self.tx.publish(Printed(last))

    def _save(self) -> None:
        self.tx.save_all(self.trades)
        self.tx.save_all(self.fills)
        self.trades, self.fills = [], []


def _tell(tx: Transaction, fill: Fill, event: str) -> None:
    view = FillView.of(fill)
    for user_id in fill.order.watchers if fill.order else [fill.trader_id]:
        tx.tell(user_id, event, view)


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
    repriced = price != trade.price
    trade.status, trade.price, trade.quantity, trade.reason = status, price, quantity, reason
    if repriced:
        settlement.follow_the_price(trade)
    tx.save(trade)
    tx.announce(trade.instrument)
    terms = {"status": status, "price": price, "quantity": quantity, "reason": reason}
    tx.save(Correction(instrument=trade.instrument, trade=trade, by=by, at=tx.now, **terms))
    tx.publish(TradeRevised(trade))
    if by_value > 0:  # G14: each side has used more of its limit for the day.
        members = trade.fills.values_list("trader__member", flat=True)
        tx.publish(PermissionsChanged(frozenset(filter(None, members))))
    for fill in trade.fills.order_by("pk"):
        _tell(tx, fill, f"trade.{status}")
        if trade.trading_day == localdate(tx.now):
            exposure.count(tx, fill.risk_account, trade.instrument, executed=by_value)
        if fill.indication:
            indications.execute(tx, fill.indication, by_quantity, by_value)
