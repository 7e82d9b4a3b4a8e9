"""M1, M3: entering and amending mid orders. A refusal comes before any change, so a batch can go on."""

from django.db.models import QuerySet

from trading.book import disconnect
from trading.indications.models import Indication
from trading.ledger.entry import check_hours, check_open, new_order
from trading.ledger.ledger import Ledger
from trading.mid import pool, rules
from trading.mid.conditionals import smallest_block
from trading.mid.rules import Origin
from trading.orders.models import Order
from trading.orders.requests import AmendRequest, OrderRequest
from trading.orders.rules import check_pre_open
from trading.trades.models import ANONYMOUS_BROKER
from venue.core import storage
from venue.core.transaction import Transaction
from venue.database.prepared import Prepared
from venue.instruments.rules import Kind
from venue.members.models import User
from venue.members.rules import MemberKind, Role
from venue.refusals import Forbidden, Invalid, Refused
from venue.risk.checks import admit


def enter(ledger: Ledger, user: User, terms: OrderRequest) -> Order:
    order = checked_order(ledger, user, terms)
    place(ledger, order)
    return order


def checked_order(ledger: Ledger, user: User, terms: OrderRequest) -> Order:
    """An order that the pool would take, as yet not in it."""
    if ledger.instrument.kind != Kind.EQUITY:
        raise Invalid("wrong_instrument_kind", "The mid pool is for equities.", rule="M1", field="symbol")
    trader = _owner(user, terms)
    assert trader.member is not None
    rules.check_options(terms, from_dealer=not trader.at_institution)
    if terms.get("invite") and not trader.member.one_way_consent:
        detail = "Your firm's consent to one-way TIs is not on file. A supervisor can give it."
        raise Forbidden("no_consent", detail, rule="E11", field="invite")
    admit(ledger.tx, trader.member_id, ledger.instrument)
    check_hours(ledger)
    if not ledger.continuous:
        check_pre_open(terms["time_in_force"])

    origin = terms.get("origin") or (Origin.AUTO_EX if trader == user else Origin.HIGH_TOUCH)
    given: OrderRequest = {**terms, "origin": str(origin)}
    given.pop("customer", None)
    order = new_order(ledger, trader, given, broker=None if trader.at_institution else trader.member)
    order.broker_number, order.entered_by = ANONYMOUS_BROKER, None if trader == user else user
    if not order.conditional:
        order.valued_at = ledger.check_firm(order, order.quantity, None)
    else:
        ledger.gate.check_owner(order.owner)
    order.lots = order.quantity
    _give_a_block_its_minimum(ledger, order)
    return order


def _give_a_block_its_minimum(ledger: Ledger, order: Order) -> None:
    """S8: so that one share cannot find it."""
    least = smallest_block(ledger)
    if not order.min_quantity and order.time_in_force == "day" and 0 < least <= order.lots:
        order.min_quantity = least


def place(ledger: Ledger, order: Order) -> None:
    _join_the_back(ledger, order)
    ledger.keep_outside_book(order, "order.accepted")
    pool.trade(ledger)
    if order.open and order.time_in_force == "ioc":
        ledger.cancel([order], "unfilled")
    elif order.open:
        disconnect.cover(ledger.tx, order)


def amend(ledger: Ledger, order: Order, changes: AmendRequest) -> None:
    if order.for_ti:
        raise Refused("belongs_to_ti", "This order belongs to a TI. Edit that instead.", rule="E10")
    if not changes:
        raise Invalid("invalid", "Give a new quantity or price.", rule="M1")
    rules.check_options({**changes, "quantity": order.quantity, "time_in_force": "day"}, from_dealer=False)
    restate(ledger, order, changes)


def restate(ledger: Ledger, order: Order, changes: AmendRequest) -> None:
    """`quantity` is the new total. A new limit or more quantity loses priority."""
    check_open(order)
    admit(ledger.tx, order.member_id, ledger.instrument)
    quantity, price = changes.get("quantity", order.quantity), changes.get("price", order.price)
    left = quantity - order.filled_quantity
    if left <= 0:
        ledger.cancel([order], "amended_away")
        return
    if not order.conditional and quantity > order.quantity:
        order.valued_at = ledger.check_firm(order, left, None)
    if quantity > order.quantity or price != order.price:
        _join_the_back(ledger, order)
    order.amendments += order.conditional and quantity != order.quantity
    order.quantity, order.price, order.lots = quantity, price, left
    _give_a_block_its_minimum(ledger, order)
    order.firm_quantity = min(order.firm_quantity, left)
    ledger.keep_outside_book(order, "order.amended")
    pool.trade(ledger)


def _join_the_back(ledger: Ledger, order: Order) -> None:
    order.ticket, order.after_indication = 0, ledger.tx.once(_latest_indication, ledger)


_newest = Prepared(lambda: Indication.objects.order_by("-pk").values_list("pk", flat=True)[:1])


def _latest_indication(tx: Transaction, ledger: Ledger) -> int:
    """No indication is entered in an instrument while its ledger is open."""
    return _newest.first() or 0


def _owner(user: User, terms: OrderRequest) -> User:
    """M3: a high-touch order is the customer's own, entered by the desk."""
    if user.role != Role.DESK:
        if terms.get("customer") or terms.get("origin") == Origin.HIGH_TOUCH:
            field = "customer" if terms.get("customer") else "origin"
            raise Forbidden("desk_only", "Only the desk enters high-touch orders.", rule="M3", field=field)
        return user
    if terms.get("origin") not in (None, Origin.HIGH_TOUCH):
        raise Invalid("conflicting_options", "The desk's orders are high-touch.", rule="M3", field="origin")
    customer = customers().filter(username=terms.get("customer") or "").first()
    if customer is None:
        detail = "Name a trader at an institution whose consent is on file."
        raise Forbidden("no_consent", detail, rule="M3", field="customer")
    storage.advisory_lock_until_commit(
        "desk", within="desks"
    )  # Two desks' batches could lock two customers in opposite orders.
    return customer


def customers() -> QuerySet[User]:
    return User.objects.filter(
        is_active=True, member__kind=MemberKind.INSTITUTION, member__one_way_consent=True
    )
