from collections.abc import Mapping
from typing import Any

from trading.indications import commands as indications
from trading.indications.models import Indication
from trading.ledger.ledger import ledger_of
from trading.mid import conditionals
from trading.negotiation import commands as negotiation
from trading.negotiation.models import Match
from trading.order_entry import commands as orders
from trading.orders.models import Order
from trading.orders.requests import OrderRequest
from trading.routines.models import Routines
from venue.core.transaction import Transaction
from venue.members.models import User
from venue.refusals import Invalid, Refused


def save(tx: Transaction, trader: User, changes: Mapping[str, Any]) -> Routines:
    routines = Routines.of(trader.pk)
    for name, value in changes.items():
        setattr(routines, name, value)
    for name, rule in (("auto_firm_up", "T1"), ("quick", "T3")):
        if getattr(routines, name) and not getattr(routines, f"{name}_quantity"):
            raise Invalid(
                "required", "Give the most that it may commit.", rule=rule, field=f"{name}_quantity"
            )
    return tx.save(routines)


def _turned_on(tx: Transaction, trader: User, name: str, *, rule: str) -> Routines:
    routines = Routines.of(trader.pk, tx)
    if not getattr(routines, name):
        raise Refused("routine_off", f"Turn on {name.replace('_', '-')} first, in your routines.", rule=rule)
    return routines


def clean_up(tx: Transaction, indication: Indication, quantity: int | None) -> Order:
    """T2: the rest goes to the mid pool, drawing on the indication, and so within its limit (M6)."""
    _turned_on(tx, indication.trader, "clean_up", rule="T2")
    indications.check_live(indication)
    left = indication.available_quantity
    if not 0 < left <= indications.tolerance_of(tx, indication):
        detail = f"{left:,} is available. Clean-up is for a rest that is within the tolerance."
        raise Refused("not_a_rest", detail, rule="T2")
    if Order.objects.open().filter(indication=indication).exists():
        raise Refused("not_a_rest", "An order is drawing on this indication already.", rule="T2")
    if quantity not in (None, left):
        raise Refused("not_a_rest", f"What is left has changed, to {left:,}.", rule="T2", field="quantity")
    terms: OrderRequest = {
        "book": "mid",
        "side": indication.side,
        "quantity": left,
        "price": None,
        "time_in_force": "day",
        "indication": indication.uid,
    }
    with ledger_of(tx, indication.instrument) as ledger:
        return orders.enter(ledger, indication.trader, terms)


def quick_firm_up(tx: Transaction, trader: User, order: Order) -> None:
    most = _turned_on(tx, trader, "quick", rule="T3").quick_quantity or 0
    with ledger_of(tx, order.instrument) as ledger:
        ledger.track([order])
        conditionals.firm_up(ledger, order, min(most, order.lots))


def quick_proposal(tx: Transaction, trader: User, match: Match) -> None:
    """T3: at the mid, so only in a stock."""
    most, side = _turned_on(tx, trader, "quick", rule="T3").quick_quantity or 0, match.side_of(trader)
    negotiation.propose(tx, match, side, min(most, match.indication(side).available_quantity), "mid")
