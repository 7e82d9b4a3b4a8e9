"""N4, M4: what can be matched in an instrument: indications, and institutions' resting mid orders."""

from dataclasses import replace
from functools import cached_property

from more_itertools import map_reduce

from trading.indications import commands as indications
from trading.indications.models import Indication
from trading.mid import pool
from trading.negotiation import probing, rules
from trading.negotiation.models import Match
from trading.orders.models import Order
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.protections import Protections
from venue.quotes import nbbo

Matchable = Indication | Order


def key_of(row: Matchable) -> tuple[int, int]:
    """Sorts the two kinds together, oldest first."""
    return (row.pk, 0) if isinstance(row, Indication) else (row.after_indication, row.ticket)


class Interests:
    """As they stand when it is made."""

    def __init__(self, tx: Transaction, instrument: Instrument) -> None:
        self.tx, self.instrument = tx, instrument
        is_equity = instrument.kind == Kind.EQUITY
        self.mid = nbbo.reference_price(instrument, tx) if is_equity else None
        self.orders = (
            [each for each in pool.resting_in(instrument) if not each.conditional] if is_equity else []
        )

    @cached_property
    def _drawing_orders(self) -> dict[int | None, list[Order]]:
        return dict(map_reduce(self.orders, lambda order: order.indication_id))

    def everything(self) -> list[Matchable]:
        """M6, E7: an order that draws on an indication shares its match, and is not here in its own right."""
        live = indications.live_in(self.instrument.pk)
        rows: list[Matchable] = [each for each in live if each.in_pool or each.pk in self._drawing_orders]
        return sorted(rows + [each for each in self.orders if not each.indication_id], key=key_of)

    def of(self, row: Matchable) -> rules.Interest:
        if isinstance(row, Order):
            return self._of_order(row)
        interest = rules.Interest(
            id=key_of(row),
            trader=row.trader_id,
            member=row.trader.member_id,
            side=row.side,
            working=row.working_quantity,
            tolerance=indications.tolerance_of(self.tx, row),
            limit=row.limit,
            in_pool=row.live and row.in_pool and row.trader.is_active and not row.trader.stopped,
        )
        if not (row.live and row.pk in self._drawing_orders):
            return interest
        oldest, *later = map(self._of_order, self._drawing_orders[row.pk])
        return replace(interest, its_order=oldest, later_orders=tuple(later))

    def still_match(self, match: Match) -> bool:
        buy, sell = map(self.of, match.parties)
        if self.tx.read(Protections.current).limit_probing:
            steps = probing.steps_of(self.tx, self.instrument)
            buy, sell = steps.in_favour_of(buy), steps.in_favour_of(sell)
        return rules.can_match(buy, sell, self.mid)

    def _of_order(self, order: Order) -> rules.Interest:
        left = pool.interest_of(order).left
        smallest = indications.minimum_match_size(self.tx, self.instrument)
        return rules.Interest(
            id=key_of(order),
            trader=order.trader_id,
            member=order.member_id,
            side=order.side,
            working=left,
            tolerance=max(smallest, min(order.min_quantity or 0, left)),
            limit=order.price,
            in_pool=order.open and (self.mid is None or pool.allows(order, self.mid)),
            is_order=True,
        )
