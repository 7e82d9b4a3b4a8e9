"""C2, C4: closing and imbalance-only orders. Every open one is for its treasury's next cross."""

from django.utils.timezone import localtime

from trading.cross import lifecycle, queries, rules
from trading.cross.models import Cross
from trading.ledger.entry import broker_for, check_open, new_order
from trading.ledger.ledger import Ledger
from trading.orders.models import Order
from trading.orders.requests import AmendRequest, OrderRequest
from trading.orders.rules import check_sizes, check_ticks
from venue.instruments.rules import Kind
from venue.members.models import User
from venue.money import Side
from venue.protections import Protections
from venue.refusals import Invalid, Refused
from venue.risk.checks import admit

LIT_ONLY = (
    "expires_at",
    "display_quantity",
    "min_quantity",
    "stop_price",
    "self_trade_key",
    "self_trade_mode",
)


def enter(ledger: Ledger, trader: User, terms: OrderRequest) -> Order:
    tx, instrument = ledger.tx, ledger.instrument
    if instrument.kind != Kind.TREASURY:
        raise Invalid(
            "wrong_instrument_kind", "Only treasuries have a closing cross.", rule="C1", field="symbol"
        )
    order = new_order(ledger, trader, terms, broker=broker_for(tx, trader, instrument))
    admit(tx, order.member_id, instrument)
    _check_terms(ledger, terms)
    cross = lifecycle.next_cross(tx, instrument)
    if order.imbalance_only:
        _check_offsets(ledger, order, cross)
    order.valued_at = ledger.check_firm(order, order.quantity, order.price)
    order.cross, order.lots = lifecycle.ensure(tx, cross), order.quantity
    ledger.keep_outside_book(order, "order.accepted")
    return order


def amend(ledger: Ledger, order: Order, changes: AmendRequest) -> None:
    """As in the lit book, a new price or more volume goes to the back."""
    admit(ledger.tx, order.member_id, ledger.instrument)
    _check_not_firm(ledger, order)
    if not changes:
        raise Invalid("invalid", "Give a new quantity or price.", rule="C2")
    _check_terms(ledger, {"quantity": order.quantity, **changes})
    quantity, price = changes.get("quantity", order.quantity), changes.get("price", order.price)
    if quantity > order.quantity or price != order.price:
        order.valued_at, order.ticket = ledger.check_firm(order, quantity, price), 0
    order.quantity, order.lots, order.price = quantity, quantity, price
    ledger.keep_outside_book(order, "order.amended")


def cancel(ledger: Ledger, order: Order) -> None:
    _check_not_firm(ledger, order)
    ledger.cancel([order], "requested")


def is_firm(ledger: Ledger) -> bool:
    return ledger.tx.now >= lifecycle.next_cross(ledger.tx, ledger.instrument).firm_up_at


def _check_not_firm(ledger: Ledger, order: Order) -> None:
    check_open(order)
    if is_firm(ledger):
        since = localtime(
            max(lifecycle.next_cross(ledger.tx, ledger.instrument).firm_up_at, order.entered_at)
        )
        raise Refused("firm", f"This order has been firm since {since:%H:%M:%S} New York time.", rule="C2")


def _check_terms(ledger: Ledger, terms: OrderRequest | AmendRequest) -> None:
    unwanted = [name for name in LIT_ONLY if terms.get(name) is not None]
    if terms.get("long_life"):
        unwanted.append("long_life")
    if terms.get("time_in_force", "day") != "day":
        unwanted.append("time_in_force")
    if unwanted:
        raise Invalid("conflicting_options", "This is only for the lit book.", rule="C2", field=unwanted[0])
    check_ticks(terms, ledger.instrument.tick_at)
    check_sizes(terms, lot=ledger.instrument.lot, is_treasury=True)


def _check_offsets(ledger: Ledger, order: Order, cross: Cross) -> None:
    if order.price is None:
        raise Invalid("required", "An imbalance-only order needs a limit.", rule="C4", field="price")
    if ledger.tx.now < cross.firm_up_at:
        detail = (
            f"Imbalance-only orders are taken from the firm-up time, {localtime(cross.firm_up_at):%H:%M}."
        )
        raise Refused("before_firm_up", detail, rule="C4", field="imbalance_only")
    if ledger.tx.read(Protections.current).fair_prices:
        return  # S2: the imbalance can still turn, so either side is taken. It trades only if it offsets.
    ledger.write()  # Earlier orders of a batch count too.
    imbalance = rules.imbalance(queries.totals(cross))
    if not imbalance:
        raise Refused("no_imbalance", "There is no imbalance to offset.", rule="C4", field="imbalance_only")
    if (order.side == Side.BUY) == (imbalance > 0):
        detail = f"The imbalance is to {order.side}, so only a {Side(order.side).opposite} offsets it."
        raise Refused("wrong_side", detail, rule="C4", field="side")
