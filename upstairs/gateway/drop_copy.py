"""G1: a supervisor's copy of each fill that `trades/` shows them. It follows the traders' own events."""

from decimal import Decimal

from django.db.models import F, Q, QuerySet, Sum

from trading.orders.visible import OrderView
from trading.trades.models import Fill
from trading.trades.visible import hidden_from
from upstairs.gateway import client_ids, terms
from upstairs.gateway.executions import Execution
from upstairs.gateway.layouts import Kind
from upstairs.gateway.models import FixOrderState, FixSession
from upstairs.gateway.reports import PAGE, Send
from upstairs.gateway.tags import Tag
from upstairs.gateway.wire import Fields
from venue.events.models import Event, EventCounter
from venue.members.models import Sponsorship, User


def followed_by(user: User) -> QuerySet[User]:
    """Those who may have such fills. Which of their fills is for `Fill.objects.seen_by` to say (G12)."""
    if not user.supervises:
        return User.objects.none()
    clients = Sponsorship.objects.filter(dealer=user.member_id).values("client")
    return User.objects.filter(Q(member=user.member_id) | Q(member__in=clients)).exclude(pk=user.pk)


def copy_some(state: FixSession, user: User, send: Send) -> bool:
    """Returns whether more may be waiting. It starts from the supervisor's first logon."""
    if not user.supervises:
        state.copied = None
        return False
    # A client that has left can still have a trade busted.
    counters = EventCounter.objects.filter(
        Q(user__in=followed_by(user)) | Q(user__in=list(state.copied or ()))
    )
    latest = {str(pk): last for pk, last in counters.order_by("user").values_list("user", "last")}
    reached = state.copied = dict(latest if state.copied is None else state.copied)
    for trader, last in latest.items():
        if last > reached.get(trader, 0):
            theirs = Event.objects.filter(user=int(trader), seq__gt=reached.get(trader, 0), seq__lte=last)
            events = list(theirs.filter(type__startswith="trade.").order_by("seq")[:PAGE])
            seen = Fill.objects.seen_by(user).in_bulk([each.data["id"] for each in events], field_name="uid")
            for event in events:
                if fill := seen.get(event.data["id"]):
                    marks = {Tag.CopyMsgIndicator: True} | terms.party("trader", event.data["trader"])
                    send(Kind.ExecutionReport, _report(Execution(event), fill, user) | marks)
            if len(events) == PAGE:
                reached[trader] = events[-1].seq
                return True
            reached[trader] = last
    return False


def _report(execution: Execution, fill: Fill, supervisor: User) -> Fields:
    """It never names an indication, nor an order that the supervisor may not see."""
    order = fill.order
    if order is None or "order" in hidden_from(supervisor, fill):
        return execution.alone()
    view, fills = OrderView.of(order), Fill.objects.filter(order=order)
    if execution.what == "executed":  # As the order stood after this fill, whatever has happened since.
        fills, quantity, price = fills.filter(pk__lte=fill.pk), "printed_quantity", "printed_price"
    else:
        fills, quantity, price = Fill.objects.standing().filter(order=order), "quantity", "price"
    totals = fills.aggregate(
        executed=Sum(f"trade__{quantity}", default=0),
        value=Sum(F(f"trade__{quantity}") * F(f"trade__{price}"), default=Decimal(0)),
    )
    leaves = order.leaves_quantity
    if execution.what == "executed":
        view, leaves = view | {"status": "open", "pending": None}, max(0, order.quantity - totals["executed"])
    client_id = client_ids.as_the_client_knows(order.entered_by_id or order.trader_id, order.client_id)
    return execution.on(
        FixOrderState(uid=order.uid, thing="order", client_id=client_id, view=view, leaves=leaves, **totals)
    )
