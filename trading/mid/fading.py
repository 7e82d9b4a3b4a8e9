"""S4: the ways in which a conditional fades, once it has been told that there is a contra."""

from more_itertools import map_reduce

from trading.ledger.ledger import CancelledWhileInvited, Ledger
from trading.mid import pool
from trading.mid.models import FirmUpRequest
from trading.orders.models import Order
from venue.calendars.rules import local_midnight
from venue.core.transaction import Transaction, on
from venue.protections import Protections
from venue.risk import fades

NOT_ITS_DOING = (
    *("close", "staff", "suspended", "no_sponsor", "sponsor_stopped"),
    *("delisted", "corporate_action", "currency_changed"),
)


@on(CancelledWhileInvited)
def judge_cancels(tx: Transaction, events: list[CancelledWhileInvited]) -> None:
    """Silence ends in a cancel too. One that has traded in its window, or is filled elsewhere, is no fade."""
    if not tx.read(Protections.current).firm_is_firm:
        return
    left = {each.order: each.firm_quantity for each in events if each.order.reason not in NOT_ITS_DOING}
    requests = _latest_requests(list(left))
    faded = {
        order: order.reason
        for order, firm in left.items()
        if firm == requests[order.pk].quantity and not (order.indication and order.indication.used_up)
    }
    _record(tx, faded, requests)


def judge_amendment(ledger: Ledger, order: Order, had: int) -> None:
    """To move its limit away from the mid, or to cut it by over half."""
    if ledger.tx.read(Protections.current).firm_is_firm:
        mid = ledger.nbbo.mid
        if 2 * order.lots < had or (mid and not pool.allows(order, mid)):
            _record(ledger.tx, {order: "amended"}, _latest_requests([order]))


def judge_firm_up(ledger: Ledger, order: Order) -> None:
    """At the end of its window: it firmed up under half, and none of that traded."""
    if ledger.tx.read(Protections.current).firm_is_firm and 2 * order.firm_quantity < order.lots:
        requests = _latest_requests([order])
        if requests[order.pk].quantity == order.firm_quantity:
            _record(ledger.tx, {order: "cut_size"}, requests)


def _latest_requests(orders: list[Order]) -> dict[int, FirmUpRequest]:
    return {each.order_id: each for each in FirmUpRequest.objects.filter(order__in=orders).order_by("pk")}


def _record(tx: Transaction, how: dict[Order, str], requests: dict[int, FirmUpRequest]) -> None:
    """Each invitation counts once."""
    orders = [order for order in how if not requests[order.pk].faded]
    for order in orders:
        requests[order.pk].faded = True
    tx.save_all([requests[order.pk] for order in orders])
    today = FirmUpRequest.objects.filter(asked_at__gte=local_midnight(tx.now), quantity__gt=0, faded=False)
    for (member, instrument), theirs in map_reduce(
        orders, lambda each: (each.member_id, each.instrument_id)
    ).items():
        faded, honoured = (
            {order.uid: how[order] for order in theirs},
            today.filter(order__member=member).count(),
        )
        fades.record(tx, tx.locked(instrument), member, fades.Mechanism.CONDITIONAL, faded, honoured=honoured)
