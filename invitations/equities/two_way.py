"""E2, E3, E7, E10: a two-way TI, from its sending to its end."""

from datetime import timedelta
from decimal import Decimal

from django.db.models import Q

from invitations.equities import notifications, rules
from invitations.equities.models import EquityInvitationSettings, TwoWay
from invitations.equities.recipients import Search
from invitations.targeted.commands import check_active, check_free, save_ti
from invitations.targeted.models import TargetedInvitation, TiStatus
from invitations.targeted.requests import TiRequest
from trading.indications.commands import check_live, has_a_new_limit, was_just_filled
from trading.indications.models import Indication
from trading.ledger.ledger import ledger_of
from trading.mid import commands as mid
from trading.mid import pool
from trading.negotiation.models import Match
from trading.orders.models import Order, OrderStatus
from trading.orders.requests import OrderRequest
from venue.calendars import sessions
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.money import limit_allows
from venue.protections import Protections
from venue.quotes import nbbo
from venue.refusals import Forbidden, Invalid, Refused
from venue.risk.checks import admit

BY_THE_SENDER = ("requested", "indication_ended", "cut_short")  # E10: the reasons that count as cancelling.


def send(tx: Transaction, indication: Indication, given: TiRequest) -> TargetedInvitation:
    """E7: with no recipient the sender is told so, and no order is made."""
    stock, trader, settings = (
        indication.instrument,
        indication.trader,
        tx.read(EquityInvitationSettings.current),
    )
    check_sender(trader)
    rules.check_parameters(given, least_minutes=settings.least_minutes)
    check_live(indication)
    admit(tx, trader.member_id, stock)
    if not sessions.is_open(tx, stock):
        raise Refused("market_closed", "TIs are sent in regular hours only.", rule="E2")
    check_free(indication, rule="E3")
    if tx.read(Protections.current).real_commitments:
        _check_in_the_market(indication)
    terms = _checked_terms(tx, indication, given)
    parameters = {name: given.get(name, default) for name, default in settings.defaults.items()}
    ti = TargetedInvitation(
        instrument=stock, indication=indication, client_id=given["client_id"], **parameters
    )
    ti.sent_at = tx.now
    ti.expires_at = sessions.by_the_close(tx, stock, timedelta(minutes=ti.minutes_in_force))

    with ledger_of(tx, stock) as ledger:
        order = mid.checked_order(ledger, trader, _order_terms(indication, terms))
        search = Search(tx, stock, trader, indication.side, ti.look_back)
        if recipients := search.recipients(ti.max_recipients, terms.only):
            terms.order = order
            mid.place(ledger, order)
        else:
            ti.status = TiStatus.NO_RECIPIENTS
    terms.ti = tx.save(ti)
    tx.save(terms)
    save_ti(tx, ti, "targeted_invitation.sent" if recipients else "targeted_invitation.no_recipients")
    if recipients:
        tx.schedule(expiry, ti, at=ti.expires_at)
        if order.open:  # If the pool has filled it already, nobody need hear of it.
            notifications.notify(tx, order, recipients, ti.expires_at, ti=ti)
    return ti


def edit(tx: Transaction, ti: TargetedInvitation, given: TiRequest) -> None:
    """E10: it invites nobody new. The minutes still count from the sending."""
    check_active(ti, rule="E10")
    if fixed := [name for name in given if name not in rules.EDITABLE]:
        detail = "Only the limit, the quantity and the minutes can change."
        raise Invalid("not_editable", detail, rule="E10", field=fixed[0])
    rules.check_parameters(given, least_minutes=tx.read(EquityInvitationSettings.current).least_minutes)
    terms, order = ti.two_way, _order_of(ti)
    if "quantity" in given:
        least = max(terms.min_quantity, order.filled_quantity + 1)
        if tx.read(Protections.current).real_commitments:  # S7: the floor is on what is left.
            least = min(order.quantity, order.filled_quantity + terms.min_quantity)
        most = order.filled_quantity + ti.indication.working_quantity
        rules.check_size("quantity", given["quantity"], least=least, most=most)
    if given.get("limit", terms.limit) != terms.limit and tx.read(Protections.current).real_commitments:
        _check_not_backing_away(tx, ti, given["limit"])
    if given.get("limit", terms.limit) != terms.limit and terms.asked_to_adjust:
        # The sender has answered. If the new limit is still away, the wait starts again.
        terms.limit_away = terms.asked_to_adjust = False
    terms.limit, terms.quantity = given.get("limit", terms.limit), given.get("quantity", terms.quantity)
    ti.minutes_in_force = given.get("minutes_in_force", ti.minutes_in_force)
    left = ti.sent_at + timedelta(minutes=ti.minutes_in_force) - tx.now
    ti.expires_at = sessions.by_the_close(tx, ti.instrument, max(left, timedelta()))
    ti.more_time_until = ti.more_time_until and min(ti.more_time_until, ti.expires_at)
    tx.save(terms)
    if ti.expires_at <= tx.now:
        _end(tx, ti, TiStatus.EXPIRED, "cut_short")
        return
    with ledger_of(tx, ti.instrument) as ledger:
        ledger.track([order])
        mid.restate(ledger, order, {"price": terms.limit, "quantity": terms.quantity})
    tx.reschedule(expiry, ti, at=ti.expires_at)
    save_ti(tx, ti, "targeted_invitation.updated")


def cancel(tx: Transaction, ti: TargetedInvitation) -> None:
    check_active(ti, rule="E10")
    _end(tx, ti, TiStatus.CANCELLED, "requested")


def review(tx: Transaction, stock: Instrument) -> None:
    """End the TIs that cannot go on, and tell everybody where the others' limits stand."""
    mid_price = nbbo.reference_price(stock, tx)
    for ti in TargetedInvitation.objects.filter(instrument=stock, status="active").order_by("pk"):
        if ending := _ending(tx, ti):
            _end(tx, ti, *ending)
        else:
            _watch_the_limit(tx, ti, mid_price)
            # The last recipient who had not dismissed it may just have been withdrawn.
            after_dismissal(tx, ti)


def _ending(tx: Transaction, ti: TargetedInvitation) -> tuple[TiStatus, str] | None:
    order, indication = _order_of(ti), ti.indication
    assert indication.trader.member is not None
    if order.status == OrderStatus.FILLED or was_just_filled(tx, indication):
        return TiStatus.FILLED, ""
    if not sessions.is_open(tx, ti.instrument):
        return TiStatus.EXPIRED, ""
    causes = {
        order.reason: not order.open,
        "halted": ti.instrument.halted,
        "indication_ended": not (indication.live and indication.working_quantity),
        "cut_short": _has_backed_away(tx, ti),
        "access_ended": not indication.trader.member.sends_two_way,
    }
    return next(((TiStatus.CANCELLED, reason) for reason, holds in causes.items() if holds), None)


def _has_backed_away(tx: Transaction, ti: TargetedInvitation) -> bool:
    """S7: through its indication. What fills leave may be any size, and the market may leave any limit."""
    if not tx.read(Protections.current).real_commitments:
        return False
    indication = ti.indication
    if has_a_new_limit(tx, indication) and (mid_price := nbbo.reference_price(ti.instrument, tx)):
        was_away = ti.two_way.limit_away
        if not (was_away or limit_allows(indication.side, indication.limit, mid_price)):
            return True
    least = min(ti.two_way.min_quantity, _order_of(ti).lots)
    return not indication.in_pool or indication.working_quantity < least


def _check_in_the_market(indication: Indication) -> None:
    """S7: the sender can be matched, and is in no match in this stock through another indication."""
    if not indication.in_pool:
        raise Refused("out_of_pool", "Put the indication in the pool first.", rule="S7", field="indication")
    theirs = Q(buy__trader=indication.trader) | Q(sell__trader=indication.trader)
    if Match.objects.live().filter(theirs, instrument=indication.instrument).exists():
        raise Refused("in_match", "You are already in a match in this stock.", rule="S7", field="indication")


def _check_not_backing_away(tx: Transaction, ti: TargetedInvitation, limit: Decimal | None) -> None:
    """S7: as when it was sent, unless the new limit is nearer to the mid than the old."""
    side = ti.indication.side
    if limit and not limit_allows(side, limit, ti.two_way.limit):
        rules.check_limit(side, limit, nbbo.reference_price(ti.instrument, tx))


def _watch_the_limit(tx: Transaction, ti: TargetedInvitation, mid_price: Decimal | None) -> None:
    terms = ti.two_way
    away = mid_price is not None and not pool.allows(_order_of(ti), mid_price)
    notifications.keep_informed(
        tx, notifications.still_open(ti=ti), limit_away=away, expires_at=ti.expires_at
    )
    if away != terms.limit_away:
        terms.limit_away, terms.asked_to_adjust = away, False
        tx.save(terms)
        save_ti(tx, ti, "targeted_invitation.updated")
        tx.unschedule(ask_to_adjust, ti)
        if away:
            wait = tx.read(EquityInvitationSettings.current).limit_away_for
            tx.schedule(ask_to_adjust, ti, at=sessions.by_the_close(tx, ti.instrument, wait))


def after_dismissal(tx: Transaction, ti: TargetedInvitation) -> None:
    """E10: cancel the TI once every recipient left has dismissed it, if the sender chose that."""
    statuses = (
        set(ti.invitations.values_list("status", flat=True)) if ti.two_way.cancel_when_dismissed else set()
    )
    if "dismissed" in statuses and "open" not in statuses:
        _end(tx, ti, TiStatus.CANCELLED, "all_dismissed")


@deadline("equity_ti.limit_away", TargetedInvitation)
def ask_to_adjust(tx: Transaction, ti: TargetedInvitation) -> None:
    ti.two_way.asked_to_adjust = True
    tx.save(ti.two_way)
    save_ti(tx, ti, "targeted_invitation.limit_away")


@deadline("equity_ti.expire", TargetedInvitation)
def expiry(tx: Transaction, ti: TargetedInvitation) -> None:
    _end(tx, ti, TiStatus.EXPIRED)


def _end(tx: Transaction, ti: TargetedInvitation, status: TiStatus, reason: str = "") -> None:
    """E10: both the notifications and the order."""
    if (order := _order_of(ti)).open:
        with ledger_of(tx, ti.instrument) as ledger:
            ledger.cancel([order], "expiry" if status == TiStatus.EXPIRED else "ti_ended")
    ti.status, ti.two_way.reason, ti.two_way.asked_to_adjust = status, reason, False
    for timer in (expiry, ask_to_adjust):
        tx.unschedule(timer, ti)
    tx.save(ti.two_way)
    save_ti(tx, ti, f"targeted_invitation.{status}")
    notifications.withdraw(tx, notifications.still_open(ti=ti))


def _order_of(ti: TargetedInvitation) -> Order:
    order = ti.two_way.order
    assert order is not None
    order.indication = ti.indication
    return order


def check_sender(trader: User) -> None:
    """E2: only a qualifying member sends two-way TIs."""
    member = trader.member
    if member is None or not member.opted_in:
        raise Forbidden("not_opted_in", "Your firm has not opted in to targeted invitations.", rule="E2")
    if not member.qualifies:
        detail = "Only a qualifying member sends two-way TIs. A mid order can still ask for a one-way TI."
        raise Forbidden("not_qualifying", detail, rule="E2")
    if member.two_way_ended:
        raise Forbidden("two_way_ended", "Compliance has ended your firm's two-way access.", rule="E10")


def _checked_terms(tx: Transaction, indication: Indication, given: TiRequest) -> TwoWay:
    """E3: the TI's sizes and limit, with their defaults filled in."""
    stock, working = indication.instrument, indication.working_quantity
    floor = rules.minimum_execution_size(stock.adv)
    if working < floor:
        detail = f"The least is {floor:,} shares, and the indication has {working:,} working."
        raise Invalid("quantity_too_small", detail, rule="E3", field="quantity")
    minimum, quantity = given.get("min_quantity", floor), given.get("quantity", working)
    rules.check_size("min_quantity", minimum, least=floor, most=working)
    rules.check_size("quantity", quantity, least=minimum, most=working)
    limit = given.get("limit", indication.limit)
    if limit is None:
        raise Invalid("required", "Give a limit: the TI is also a firm order.", rule="E3", field="limit")
    for each in filter(None, (limit, indication.limit)):  # E7: its order keeps within both.
        rules.check_limit(indication.side, each, nbbo.reference_price(stock, tx))
    terms = TwoWay(instrument=stock, limit=limit, quantity=quantity, min_quantity=minimum)
    terms.only = list(dict.fromkeys(given.get("only", [])))
    terms.cancel_when_dismissed = given.get("cancel_when_dismissed", False)
    return terms


def _order_terms(indication: Indication, terms: TwoWay) -> OrderRequest:
    return OrderRequest(
        book="mid",
        side=indication.side,
        quantity=terms.quantity,
        min_quantity=terms.min_quantity,
        price=terms.limit,
        time_in_force="day",
        indication=indication,
        for_ti=True,
        meets_conditionals=True,
    )
