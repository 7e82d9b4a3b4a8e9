"""C3, C8: a cross's two deadlines. Each runs once, before any later command."""

from collections import Counter

from django.utils.timezone import localdate

from trading.cross import explanations, queries, rules
from trading.cross.models import Cross
from trading.cross.rules import Entry, Market, Result
from trading.engine.prices import from_units, to_units
from trading.ledger import cache
from trading.ledger.ledger import Ledger, ledger_of
from trading.orders.models import Order
from venue.calendars.models import calendars
from venue.calendars.sessions import HoursChanged
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction, on
from venue.instruments.models import Instrument
from venue.money import price_text
from venue.refusals import Refused

CURVE_POINTS = 60  # Kept on each side of the price, for the console.


def _next_times(tx: Transaction, instrument: Instrument) -> rules.Times | None:
    return next(
        (each for each in queries.planned(tx, instrument, localdate(tx.now)) if tx.now < each.closes_at),
        None,
    )


def next_cross(tx: Transaction, instrument: Instrument) -> Cross:
    """Unsaved, if it has had no order yet. An order never rolls to another day unasked."""
    return tx.once(_next_cross, instrument)


def _next_cross(tx: Transaction, instrument: Instrument) -> Cross:
    if cross := Cross.objects.filter(instrument=instrument, done=False).first():
        return cross
    if times := _next_times(tx, instrument):
        return Cross(instrument=instrument, **times._asdict())
    raise Refused("no_cross", f"{instrument} has no cross left today.", rule="C2", field="symbol")


def ensure(tx: Transaction, cross: Cross) -> Cross:
    if cross.pk is None:
        _schedule(tx, cross)
    return cross


def _schedule(tx: Transaction, cross: Cross) -> None:
    tx.save(cross)
    tx.reschedule(firm_up, cross, at=max(cross.firm_up_at, tx.now))
    tx.reschedule(close, cross, at=cross.closes_at)


@deadline("cross.firm_up", Cross)
def firm_up(tx: Transaction, cross: Cross) -> None:
    """C3. Every later change to the instrument is announced anyway, and readers work the figures out."""
    tx.announce(cross.instrument)


@deadline("cross.close", Cross, runs_last=True)
def close(tx: Transaction, cross: Cross) -> None:
    instrument = tx.locked(cross.instrument)
    if instrument.halted:
        _call_off(tx, cross, "halted")  # C8: a cross does not run in a halt.
        return
    with ledger_of(tx, instrument) as ledger:
        orders = queries.entries_of(ledger.load(queries.orders_taking_part(cross).order_by("pk")))
        market = queries.market_of(tx, cross)
        while _bar_from_cross(ledger, orders, market, result := rules.find_price(list(orders), market)):
            pass
        _trade(ledger, orders, market, result)
    describe(cross, list(orders), market, result)
    cross.done = True
    tx.save(cross)


def _bar_from_cross(ledger: Ledger, orders: dict[Entry, Order], market: Market, result: Result) -> bool:
    """G14: returns whether any order may not trade at this price, so that it must be found again.

    As in the opening, market orders are first held to their protection prices.
    """
    if result.uncrossing is None:
        return False
    price, permissions = from_units(result.uncrossing.price), ledger.permissions
    trading = dict.fromkeys(
        entry for pair in rules.allocate(list(orders), market, result) for entry in pair[:2]
    )
    barred = {entry: why for entry in trading if (why := permissions.why_not_trade(orders[entry], price))}
    ledger.gate.uncounted.clear()
    limits = {
        entry: limit
        for entry in barred
        if entry.limit is None
        and (limit := ledger.gate.protection_price(permissions.commitment_of(orders[entry])))
    }
    for entry, limit in limits.items():
        orders[entry._replace(limit=to_units(limit))] = orders.pop(entry)
    for entry, why in barred.items() if not limits else ():
        ledger.cancel([orders.pop(entry)], why)
    return bool(barred)


def _trade(ledger: Ledger, orders: dict[Entry, Order], market: Market, result: Result) -> None:
    """C7: what is left of closing and imbalance-only orders is cancelled."""
    pairs, filled = list(rules.allocate(list(orders), market, result)), Counter[Entry]()
    for buy, sell, quantity in pairs:
        filled.update({buy: quantity, sell: quantity})
    closing = {entry: order for entry, order in orders.items() if entry.kind != "lit"}
    for entry, order in closing.items():
        order.note = explanations.why_this_fill(entry, filled[entry], result, market)
    trades = [(orders[buy].number, orders[sell].number, quantity) for buy, sell, quantity in pairs]
    outside = [cache.to_core(order, time_alone=True) for order in closing.values()]
    ledger.recorder.saves_in_parts = True
    ledger.record(
        lambda: ledger.book.cross(outside, trades, result.uncrossing.price if result.uncrossing else 0)
    )


def describe(cross: Cross, entries: list[Entry], market: Market, result: Result) -> None:
    """Fill in the outcome. The console also uses it, unsaved, on a cross that is still to come."""
    cross.imbalance, cross.why = rules.imbalance(entries, market), explanations.why_this_price(result, market)
    if result.uncrossing:
        cross.price, cross.quantity = from_units(result.uncrossing.price), result.uncrossing.volume
    if market.collar and any(entry.kind != "lit" for entry in entries):
        cross.collar_low, cross.collar_high = map(from_units, market.collar)
    centre = (
        (result.uncrossing or result.best or result.curve[len(result.curve) // 2]) if result.curve else None
    )
    at = result.curve.index(centre) if centre else 0
    near = result.curve[max(0, at - CURVE_POINTS) : at + CURVE_POINTS + 1]
    cross.curve = [[price_text(from_units(each.price)), each.demand, each.supply] for each in near]


@deadline("cross.replan", Instrument)
def replan(tx: Transaction, instrument: Instrument) -> None:
    """After staff change the hours or the schedule. A cross that is firm keeps its time, if it can."""
    cross = Cross.objects.filter(instrument=instrument, done=False).first()
    if cross is None:
        return
    session = tx.read(calendars)[instrument.calendar].session_on(localdate(tx.now))
    if tx.now >= cross.firm_up_at and session and cross.closes_at < session.closes_at:
        return
    if times := _next_times(tx, instrument):
        cross.firm_up_at, cross.closes_at = times
        _schedule(tx, cross)
        return
    _call_off(tx, cross, "no_cross")


def _call_off(tx: Transaction, cross: Cross, reason: str) -> None:
    with ledger_of(tx, cross.instrument) as ledger:
        ledger.cancel(Order.objects.open().filter(cross=cross).order_by("pk"), reason)
    for timer in (firm_up, close):
        tx.unschedule(timer, cross)
    cross.done = cross.called_off = True
    tx.save(cross)


def schedule_changed(tx: Transaction) -> None:
    tx.schedule_wakeup(replan, Cross.objects.filter(done=False).values_list("instrument", flat=True))


@on(HoursChanged)
def replan_crosses(tx: Transaction, _: list[HoursChanged]) -> None:
    schedule_changed(tx)
