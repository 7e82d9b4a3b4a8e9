"""Entering, amending and cancelling. A refusal comes before any change, so a batch can go on."""

import secrets
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Any

from trading.book import disconnect, rules
from trading.engine.orders import DARK, IMMEDIATE, OVERNIGHT
from trading.engine.prices import optional_units
from trading.indications.commands import minimum_match_size
from trading.ledger.entry import broker_for, check_hours, check_open, new_order
from trading.ledger.ledger import Ledger, ledger_of
from trading.orders.models import Order
from trading.orders.requests import AmendRequest, OrderRequest
from trading.orders.rules import check_pre_open, check_sizes, check_ticks
from venue.core import journal
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction
from venue.instruments.rules import Kind
from venue.members.models import User
from venue.protections import Protections
from venue.refusals import Invalid, Refused
from venue.risk.checks import admit
from venue.risk.gate import why_not


def enter(ledger: Ledger, trader: User, terms: OrderRequest) -> Order:
    tx, instrument = ledger.tx, ledger.instrument
    order = new_order(ledger, trader, terms, broker=broker_for(tx, trader, instrument, terms))
    admit(tx, order.member_id, instrument)
    check_hours(ledger)
    if not ledger.continuous:
        check_pre_open(terms["time_in_force"])
    rules.check_options(terms, tx.now, in_a_bond=instrument.kind == Kind.BOND)
    lots, odd = _check_terms(ledger, terms, terms["quantity"])

    order.valued_at = ledger.check_firm(order, order.quantity, order.price)
    order.lots, order.odd, order.odd_lot = lots, odd, not lots
    if order.display_quantity == DARK and not order.min_quantity and order.time_in_force not in IMMEDIATE:
        order.min_quantity = _default_minimum(ledger, lots)
    if order.long_life:
        eligible = instrument.long_life_eligible and instrument.kind == Kind.EQUITY
        order.note = rules.why_no_long_life(
            eligible=eligible, display_quantity=order.display_quantity, board_lots=lots
        )
        order.long_life = not order.note
    ledger.add(order)
    if order.open and order.expires_at:
        ledger.schedule(expiry, order, at=order.expires_at)
    if order.open and order.time_in_force not in OVERNIGHT:
        disconnect.cover(tx, order)
    return order


def amend(ledger: Ledger, order: Order, changes: AmendRequest) -> None:
    """L7: `quantity` is the new total."""
    admit(ledger.tx, order.member_id, ledger.instrument)
    check_hours(ledger)
    if order.pending == "cancel":
        raise Refused("cancel_pending", "This order is already being cancelled.", rule="L14")
    if not changes:
        raise Invalid("invalid", "Give a new quantity, price or display_quantity.", rule="L7")
    _check_amendment(ledger, order, changes)
    valued_at = _check_risk(ledger, order, changes)
    if _must_wait(ledger, order):
        order.valued_at = max(filter(None, (valued_at, order.valued_at, order.price)), default=None)
        _queue(ledger, order, {"action": "amend", "changes": journal.plain(changes)})
    else:
        order.valued_at = valued_at
        _amend_now(ledger, order, changes)


def cancel(ledger: Ledger, *orders: Order) -> None:
    for order in orders:
        check_open(order)
    for order in orders:
        if _must_wait(ledger, order) and order.pending != "cancel":
            if order.odd:  # L12: only the board lots are bound.
                ledger.record(partial(ledger.book.drop_odd_part, order.number))
            _queue(ledger, order, {"action": "cancel"})
    ledger.cancel([order for order in orders if not order.pending], "requested")


@deadline("order.expire", Order)
def expiry(tx: Transaction, order: Order) -> None:
    if order.open:
        with ledger_of(tx, order.instrument) as ledger:
            ledger.cancel([order], "expiry")


# Long Life


def _must_wait(ledger: Ledger, order: Order) -> bool:
    """L12, L13: in continuous trading, for board lots that are in the book."""
    bound = order.long_life and ledger.continuous and order.lots > 0 and not order.awaiting_stop
    return bound or bool(order.requests)


def _due(ledger: Ledger, order: Order) -> datetime:
    # The delay comes from the system's random source, so nobody can predict it.
    delay_us = 1 + secrets.randbelow(rules.DELAY_UNDER_US - 1)
    return rules.request_due(now=ledger.tx.now, booked_at=order.booked_at or ledger.tx.now, delay_us=delay_us)


def _queue(ledger: Ledger, order: Order, request: dict[str, Any]) -> None:
    """L14: queued, not refused. Only the first in the queue has a deadline, so requests keep their order."""
    if len(order.requests) >= rules.MOST_REQUESTS and request["action"] == "amend":
        raise Refused(
            "too_many_requests", f"{rules.MOST_REQUESTS} amendments are already waiting.", rule="L14"
        )
    due_at = _due(ledger, order)
    if not order.requests:
        ledger.schedule(next_request, order, at=due_at)
    order.requests = [*order.requests, {**request, "due_at": due_at.isoformat()}]
    ledger.tell(order, "order.pending")


@deadline("order.request", Order)
def next_request(tx: Transaction, order: Order) -> None:
    if not order.requests:
        return  # It has ended meanwhile.
    with ledger_of(tx, order.instrument) as ledger:
        ledger.track([order])
        request, *order.requests = order.requests
        if request["action"] == "cancel":
            ledger.cancel([order], "requested")
        else:
            changes = request["changes"]
            price = Decimal(changes["price"]) if "price" in changes else None
            # G14: a band may have been set, or have moved, while the new price waited.
            live = ledger.permissions.commitment_of(order)
            if price and (reason := why_not(ledger.gate.check_resting, live, price)):
                ledger.cancel([order], reason)
            else:
                _amend_now(ledger, order, changes | ({"price": price} if price else {}))
        if order.requests:
            booked_anew = order.booked_at == tx.now  # L13: then the next waits for a new second.
            due_at = (
                _due(ledger, order) if booked_anew else datetime.fromisoformat(order.requests[0]["due_at"])
            )
            ledger.schedule(next_request, order, at=max(due_at, tx.now))


def _amend_now(ledger: Ledger, order: Order, changes: AmendRequest) -> None:
    left = changes["quantity"] - order.filled_quantity if "quantity" in changes else order.leaves_quantity
    if left <= 0:  # L7: a total at or under what has filled cancels the rest.
        ledger.cancel([order], "amended_away")
        return
    for name, value in changes.items():
        setattr(order, name, value)
    odd = left % ledger.instrument.lot
    if reason := rules.why_terms_no_longer_fit(order, ledger.instrument, lots=left - odd, odd=odd):
        ledger.cancel([order], reason)  # G16: they changed while this amendment waited.
        return
    if order.quantity < ledger.instrument.lot:  # Amended to under a board lot, it counts as an odd lot (L22).
        order.odd_lot = True
    terms = {"price": optional_units(order.price), "display": order.display_quantity}
    ledger.record(lambda: ledger.book.amend(order.number, lots=left - odd, odd=odd, **terms), amended=order)


# Checks


def _default_minimum(ledger: Ledger, lots: int) -> int | None:
    """S8: so that a board lot cannot find a dark block. With one, it would sit out the opening."""
    instrument = ledger.instrument
    required = ledger.tx.read(Protections.current).real_commitments
    if instrument.kind == Kind.TREASURY or not (required and ledger.continuous):
        return None
    smallest = minimum_match_size(ledger.tx, instrument)
    return smallest + -smallest % instrument.lot if lots >= rules.DARK_BLOCK_TIMES * smallest else None


def _check_risk(ledger: Ledger, order: Order, changes: AmendRequest) -> Decimal | None:
    """G9: on the order as it will stand after this amendment and any that wait ahead of it."""
    terms: dict[str, Any] = {"quantity": order.quantity, "price": order.price}
    for request in order.requests:
        terms |= request["changes"]
    terms |= changes
    price = None if terms["price"] is None else Decimal(terms["price"])
    leaves = terms["quantity"] - order.filled_quantity
    if price == order.price and leaves <= order.leaves_quantity:
        return order.valued_at
    if order.requests:  # It may be at its largest and its dearest at once.
        leaves = max(
            leaves, *(each["changes"].get("quantity", 0) - order.filled_quantity for each in order.requests)
        )
    return ledger.check_firm(order, leaves, price)


def _check_terms(ledger: Ledger, terms: OrderRequest | AmendRequest, left: int) -> tuple[int, int]:
    """Returns the board lots and the odd part of what is left."""
    instrument = ledger.instrument
    check_ticks(terms, instrument.tick_at)
    check_sizes(terms, lot=instrument.lot, is_treasury=instrument.kind != Kind.EQUITY)
    odd = left % instrument.lot
    if odd and ledger.market_maker is None:
        detail = f"{instrument} has no market maker for odd lots. Give a multiple of {instrument.lot:,}."
        raise Refused("no_market_maker", detail, rule="L18", field="quantity")
    return left - odd, odd


def _check_amendment(ledger: Ledger, order: Order, changes: AmendRequest) -> None:
    if order.min_quantity and changes.get("display_quantity") and order.display_quantity is None:
        detail = "An order with a minimum quantity cannot be an iceberg."
        raise Invalid("conflicting_options", detail, rule="L1", field="display_quantity")
    quantity, display = (
        changes.get("quantity", order.quantity),
        changes.get("display_quantity", order.display_quantity),
    )
    if (display == DARK) != (order.display_quantity == DARK):
        detail = "An amendment cannot make an order dark, or a dark one lit."
        raise Invalid("conflicting_options", detail, rule="L7", field="display_quantity")
    if display is not None and not (order.price or changes.get("price")):
        raise Invalid("conflicting_options", "An iceberg needs a limit.", rule="L1", field="display_quantity")
    left = max(0, quantity - order.filled_quantity) if "quantity" in changes else 0
    _check_terms(ledger, {**changes, "quantity": quantity}, left)
