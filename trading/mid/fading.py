"""S4: the ways in which a conditional fades, once it has been told that there is a contra."""

from more_itertools import map_reduce

from trading.ledger.ledger import CancelledWhileInvited, Ledger
from trading.mid import pool
from trading.mid.models import FirmUpRequest
from trading.orders.models import Order
from trading.trades.models import Fill
from venue.calendars.rules import local_midnight
from venue.core.transaction import Transaction, on
from venue.money import limit_allows
from venue.protections import Protections
from venue.risk import fades
from venue.risk.models import RiskControls

NOT_ITS_DOING = (
    *("close", "staff", "suspended", "no_sponsor", "sponsor_stopped"),
    *("delisted", "corporate_action", "currency_changed"),
)


@on(CancelledWhileInvited)
def judge_cancels(tx: Transaction, events: list[CancelledWhileInvited]) -> None:
    """Silence ends in a cancel too. One that has traded in its window, or is filled elsewhere, is no fade."""
    if not tx.read(Protections.current).firm_is_firm:
        return
    orders = [each.order for each in events if _is_its_own_doing(tx, each.order)]
    requests = _latest_requests(orders)
    faded = {
        order: order.reason
        for order in orders
        if not (order.indication and order.indication.used_up)
        and not (order.filled_quantity and _has_traded(order, requests[order.pk]))
    }
    _record(tx, faded, requests)


def _is_its_own_doing(tx: Transaction, order: Order) -> bool:
    if order.reason == "kill_switch":
        return not order.member.stopped_by_staff
    if order.reason == "restricted":
        own = RiskControls.objects.filter(member=order.member_id, set_by=order.member_id)
        return own.filter(restricted__contains=[tx.locked(order.instrument_id).symbol]).exists()
    return order.reason not in NOT_ITS_DOING


def judge_firm_up(ledger: Ledger, order: Order) -> None:
    """At the end of its window: it firmed up, but in such a way that it could not trade, and it did not."""
    if not ledger.tx.read(Protections.current).firm_is_firm:
        return
    requests = _latest_requests([order])
    request, mid = requests[order.pk], ledger.nbbo.mid
    ways = {
        "cut_size": 2 * pool.interest_of(order).quantity < request.could_trade,
        "moved_limit": mid and limit_allows(order.side, request.limit, mid) and not pool.allows(order, mid),
        "moved_quote": mid and not any(each.takes_in(order) for each in pool.meetings(ledger)),
    }
    how = next((name for name, holds in ways.items() if holds), None)
    if how and not _has_traded(order, request):
        _record(ledger.tx, {order: how}, requests)


def _has_traded(order: Order, request: FirmUpRequest) -> bool:
    return Fill.objects.filter(order=order, trade__at__gte=request.asked_at).exists()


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
