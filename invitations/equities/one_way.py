"""E11, E12: the TIs that the venue sends for resting mid orders. Nothing here tells the sender anything."""

from datetime import timedelta

from invitations.equities import notifications, rules
from invitations.equities.models import EquityInvitationSettings, OneWayDefaults, OneWayInvitation
from invitations.equities.recipients import Search
from invitations.targeted.delivery import put_off
from invitations.targeted.models import TiStatus
from invitations.targeted.requests import OneWayDefaultsRequest
from trading.indications.commands import minimum_match_size
from trading.mid import pool
from trading.orders.models import Order
from venue.calendars import sessions
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import Member
from venue.protections import Protections
from venue.quotes import nbbo


def review(tx: Transaction, stock: Instrument) -> None:
    """Cancel those whose conditions have stopped holding, and send those that are due."""
    wanting = {order.pk: order for order in _first_in_priority(tx, stock) if _asks_for_one(order)}
    active = OneWayInvitation.objects.filter(instrument=stock, status="active")
    for sent in active.select_related("order").order_by("pk"):
        order = wanting.pop(sent.order_id, None)
        if order and _left_of(tx, order) >= sent.min_quantity:
            invitations = notifications.still_open(one_way=sent)
            notifications.keep_informed(tx, invitations, limit_away=False, expires_at=sent.expires_at)
        else:
            _end(tx, sent, TiStatus.FILLED if sent.order.status == "filled" else TiStatus.CANCELLED)
    for order in wanting.values():
        if not tx.is_scheduled(pause_ends, order):
            _send(tx, order)


def save_defaults(tx: Transaction, member: Member, given: OneWayDefaultsRequest) -> None:
    """They apply from the next sending. E3's floor for the size differs by stock, so it is applied then."""
    rules.check_parameters(given, least_minutes=tx.read(EquityInvitationSettings.current).least_minutes)
    defaults = OneWayDefaults.of(member.pk)
    defaults.chosen |= given
    tx.save(defaults)


def _first_in_priority(tx: Transaction, stock: Instrument) -> list[Order]:
    """On each side, the oldest firm order whose limit allows the mid."""
    if not sessions.is_trading(tx, stock):
        return []
    mid = nbbo.reference_price(stock, tx)
    first: dict[str, Order] = {}
    # S8: a few shares, which no block can clear, must not stand in the way of others' invitations.
    least = minimum_match_size(tx, stock) if tx.read(Protections.current).real_commitments else 0
    for order in pool.resting_in(stock):
        if not order.conditional and order.lots >= least and (mid is None or pool.allows(order, mid)):
            first.setdefault(order.side, order)
    return list(first.values())


def _left_of(tx: Transaction, order: Order) -> int:
    """S7: an order can trade no more than the indication that it draws on."""
    return pool.interest_of(order).left if tx.read(Protections.current).real_commitments else order.lots


def _asks_for_one(order: Order) -> bool:
    return order.invite and order.member.one_way_consent and not order.member.stopped


def _send(tx: Transaction, order: Order) -> None:
    stock, settings = order.instrument, tx.read(EquityInvitationSettings.current)
    terms = OneWayDefaults.of(order.member_id).terms(settings)
    size = max(terms["min_quantity"] or 0, rules.minimum_execution_size(stock.adv))
    if _left_of(tx, order) < size or put_off(tx, stock):
        return
    search = Search(tx, stock, order.trader, order.side, terms["look_back"])
    if not (recipients := search.recipients(terms["max_recipients"])):
        _pause(tx, order)
        return
    lasts = timedelta(minutes=max(terms["minutes_in_force"], settings.least_minutes))
    sent = OneWayInvitation(instrument=stock, order=order, min_quantity=size, sent_at=tx.now)
    sent.expires_at = sessions.by_the_close(tx, stock, lasts)
    tx.schedule(expiry, tx.save(sent), at=sent.expires_at)
    notifications.notify(tx, order, recipients, sent.expires_at, one_way=sent)


def _end(tx: Transaction, sent: OneWayInvitation, status: TiStatus) -> None:
    """It never affects the order."""
    sent.status = status
    tx.unschedule(expiry, tx.save(sent))
    notifications.withdraw(tx, notifications.still_open(one_way=sent))
    if sent.order.open and sessions.is_open(tx, sent.instrument):
        _pause(tx, sent.order)


def _pause(tx: Transaction, order: Order) -> None:
    wait = tx.read(EquityInvitationSettings.current).resend_after
    tx.schedule(pause_ends, order, at=sessions.by_the_close(tx, order.instrument, wait))


@deadline("one_way_ti.expire", OneWayInvitation)
def expiry(tx: Transaction, sent: OneWayInvitation) -> None:
    _end(tx, sent, TiStatus.EXPIRED)


@deadline("one_way_ti.pause", Order)
def pause_ends(tx: Transaction, order: Order) -> None:
    review(tx, order.instrument)
