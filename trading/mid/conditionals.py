"""M5: inviting conditionals to firm up, and their windows."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import QuerySet

from trading.ledger.entry import check_open
from trading.ledger.ledger import Ledger, ledger_of
from trading.mid import pool, rules
from trading.mid.models import FirmUpRequest, MidPoolSettings
from trading.orders.models import Order
from venue.calendars import sessions
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction
from venue.database.prepared import Prepared
from venue.refusals import Invalid, Refused

DEALERS_WINDOW = timedelta(seconds=1)


@dataclass(frozen=True)
class FirmUpRequested:
    """A conditional has been invited to firm up."""

    order: Order


def invite(ledger: Ledger) -> None:
    """One invitation at a time. It shows no size or name."""
    tx = ledger.tx
    interests = [pool.interest_of(order, as_if_firm=True) for order in pool.at_the_mid(ledger)]
    for order in (ledger.rows[number] for number in rules.could_trade(interests)):
        if order.firm_up_by is None:
            window = (
                DEALERS_WINDOW if order.broker_id else tx.read(MidPoolSettings.current).institution_firm_up
            )
            order.firm_up_by = due_at = sessions.by_the_close(tx, ledger.instrument, window)
            tx.save(FirmUpRequest(instrument=ledger.instrument, order=order, asked_at=tx.now, due_at=due_at))
            ledger.schedule(window_ends, order, at=due_at)
            ledger.tell(order, "order.firm_up_requested")
            tx.publish(FirmUpRequested(order))


def firm_up(ledger: Ledger, order: Order, quantity: int | None) -> None:
    """The quantity is firm until the window ends."""
    check_open(order)
    if order.firm_up_by is None:
        raise Refused("not_invited", "This order has no invitation to firm up.", rule="M5")
    if order.firm_quantity:
        raise Refused("already_firm", "You have already firmed up.", rule="M5")
    quantity, least = quantity or order.lots, min(order.min_quantity or 1, order.lots)
    if not least <= quantity <= order.lots:
        code = "quantity_too_small" if quantity < least else "quantity_too_large"
        raise Invalid(code, f"Firm up from {least:,} to {order.lots:,}.", rule="M5", field="quantity")
    order.valued_at = ledger.check_firm(order, quantity, None)
    order.firm_quantity = quantity
    request = order.firm_up_requests.latest("pk")
    request.quantity = quantity
    ledger.tx.save(request)
    ledger.tell(order, "order.firmed_up")
    pool.trade(ledger)


def stand_down(ledger: Ledger, order: Order) -> None:
    order.firm_up_by, order.firm_quantity = None, 0
    ledger.tell(order, "order.firm_up_ended")


def end_for_halt(ledger: Ledger) -> None:
    """G8: the orders stay, as conditionals."""
    for order in ledger.track(pool.resting_in(ledger.instrument)):
        if order.firm_up_by:
            request = order.firm_up_requests.latest("pk")
            request.excused = True
            ledger.tx.save(request)
            stand_down(ledger, order)


@Prepared
def _unanswered(instrument: int, by: datetime) -> QuerySet[Order]:
    invited = Order.objects.open().filter(instrument=instrument, book="mid", firm_up_by__lte=by)
    return invited.filter(firm_quantity=0).order_by("ticket")


@deadline("order.firm_up", Order)
def window_ends(tx: Transaction, order: Order) -> None:
    if order.firm_up_by is None or order.firm_up_by > tx.now:
        return  # That window ended early.
    with ledger_of(tx, order.instrument) as ledger:
        ledger.track([order])
        if order.firm_quantity:
            stand_down(ledger, order)
        else:  # With all the others that are unanswered at this moment, so that the pool looks again once.
            ledger.cancel(
                [order, *(each for each in _unanswered(order.instrument_id, tx.now) if each != order)],
                "no_firm_up",
            )
