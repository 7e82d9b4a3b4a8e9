"""G14: answers the engine's questions by taking each order through the gate."""

from collections.abc import Callable, Iterable
from decimal import Decimal

from trading.engine import orders as engine
from trading.engine.prices import from_units, optional_units
from trading.orders import dark
from trading.orders.models import Order
from venue.members.models import User
from venue.money import Side
from venue.quotes.rules import Nbbo
from venue.risk.gate import Gate, why_not
from venue.risk.rules import Commitment, Owner


def to_nbbo(bid: int | None, ask: int | None) -> Nbbo:
    return Nbbo(from_units(bid) if bid else None, from_units(ask) if ask else None)


class OrderPermissions:
    def __init__(
        self,
        gate: Gate,
        rows_of: Callable[[list[int]], list[Order]],
        counted: dict[int, Decimal],
        market_maker: User | None,
    ) -> None:
        self.gate, self.rows_of, self.counted, self.market_maker = gate, rows_of, counted, market_maker

    def commitment_of(self, row: Order, quantity: int | None = None) -> Commitment:
        """The row's `lots` lag behind an amendment until the engine has run, and its `quantity` does not."""
        if quantity is None:
            quantity = row.firm_quantity if row.conditional else row.quantity - row.filled_quantity
        counted = self.counted.get(row.number, Decimal(0))
        return Commitment(row.owner, row.side, quantity, counted, row.filled_value, row.number)

    def why_not_trade(self, row: Order, price: Decimal) -> str | None:
        if row.expires_at and row.expires_at <= self.gate.tx.now:
            return "expiry"  # G6: its own deadline is due at this very moment.
        return why_not(self.gate.check_trade, self.commitment_of(row), price)

    # What the engine asks

    def prepare(self, orders: Iterable[engine.Order]) -> None:
        self.rows_of([order.id for order in orders])

    def why_not(self, order: engine.Order, price: int) -> str | None:
        return self.why_not_trade(self.rows_of([order.id])[0], from_units(price))

    def forget_planned_trades(self) -> None:
        self.gate.uncounted.clear()

    def maker_may_fill(self, order: engine.Order, price: int) -> bool:
        maker = self.market_maker
        if maker is None or maker.member_id is None:
            return False
        owner, side = (
            Owner(maker.pk, maker.member_id, maker.member_id),
            Side.SELL if order.buying else Side.BUY,
        )
        fill = Commitment(owner, side, order.odd, key=("odd part of", order.id))
        return why_not(self.gate.check_trade, fill, from_units(price)) is None

    def may_meet_dark(self, order: engine.Order, price: int, nbbo: tuple[int | None, int | None]) -> bool:
        side, best = Side.BUY if order.buying else Side.SELL, to_nbbo(*nbbo)
        quantity = order.lots + order.odd
        return dark.allows(self.gate.tx, self.gate.instrument, side, quantity, from_units(price), best)

    def protection_price(self, order: engine.Order) -> int | None:
        return optional_units(self.gate.protection_price(self.commitment_of(self.rows_of([order.id])[0])))
