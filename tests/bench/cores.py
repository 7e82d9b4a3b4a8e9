"""The matching core beside three public engines. Each makes its own order objects, and reports its fills."""

import gc
import logging
import time
from contextlib import nullcontext

import liquibook
import pyorderbook
from lightmatchingengine.lightmatchingengine import LightMatchingEngine, Side

from tests.bench.results import Result
from trading.engine.book import Book
from trading.engine.orders import Conditions, Order, Traded

ROUNDS = 7
logging.disable(logging.INFO)  # pyorderbook turns it on for everybody.


def ours(flow):
    book, fills, take = Book(), [], 10**12
    book.conditions = Conditions(away_bid=1, away_ask=10**9)
    for action, id, buying, cents, quantity in flow:
        if action == "new":
            outcomes = book.enter(Order(id, buying, cents, quantity, broker="north"))
            if len(outcomes) > 1:
                fills.append(None)
        elif action == "cancel":
            book.cancel((id,), "requested")
        elif action == "take":
            outcomes = book.enter(Order(take := take + 1, buying, cents, quantity, 0, "ioc", broker="south"))
            fills += [(min(each.buy, each.sell), each.quantity) for each in outcomes if type(each) is Traded]
        else:
            order = book.index.orders[id]
            book.amend(id, lots=order.lots - quantity, odd=0, price=order.price, display=None)
    return fills


def light(flow):
    """It has no amendment, so the order is lowered in place."""
    engine, orders, ids, fills = LightMatchingEngine(), {}, {}, []
    for action, id, buying, cents, quantity in flow:
        if action == "cancel":
            engine.cancel_order(orders.pop(id).order_id, "X")
        elif action == "amend":
            orders[id].leaves_qty -= quantity
        else:
            order, trades = engine.add_order("X", cents, quantity, Side.BUY if buying else Side.SELL)
            if action == "new":
                orders[id], ids[order.order_id] = order, id
            if trades:
                fills += [(ids[each.order_id], each.trade_qty) for each in trades[1:]]
    return fills


def pure(flow):
    """Likewise."""
    book, orders, ids, fills = pyorderbook.Book(), {}, {}, []
    for action, id, buying, cents, quantity in flow:
        if action == "cancel":
            book.cancel(orders.pop(id))
        elif action == "amend":
            orders[id].quantity -= quantity
        else:
            order = (pyorderbook.bid if buying else pyorderbook.ask)("X", cents, quantity)
            if action == "new":
                orders[id], ids[order.id] = order, id
            fills += [(ids[each.standing_order_id], each.fill_quantity) for each in book.match(order).trades]
    return fills


def native(flow):
    book, orders, ids, fills = liquibook.DepthOrderBook(), {}, {}, []

    class Listener(liquibook.OrderListener):
        def on_fill(self, order, resting, quantity, price):
            fills.append((ids[resting.order_id_], quantity))

        def on_accept(self, *_):
            pass

        on_cancel = on_replace = on_accept

    book.set_order_listener(listener := Listener())
    for action, id, buying, cents, quantity in flow:
        if action == "new":
            order = orders[id] = liquibook.SimpleOrder(buying, cents, quantity)
            ids[order.order_id_] = id
            book.add(order)
        elif action == "cancel":
            book.cancel(orders.pop(id))
        elif action == "take":
            book.add(liquibook.SimpleOrder(buying, cents, quantity), liquibook.oc_immediate_or_cancel)
        else:
            book.replace(orders[id], -quantity)
    del book, listener
    return fills


PEERS = {"lightmatchingengine": light, "pyorderbook": pure, "liquibook": native}


def matching(flow):
    expected = [(step.order, step.quantity) for step in flow if step.action == "take"]
    rates = {engine: [] for engine in (ours, *PEERS.values())}
    for engine in ROUNDS * list(rates):
        gc.collect()
        started = time.perf_counter()
        fills = engine(flow)
        rates[engine].append(len(flow) / (time.perf_counter() - started))
        assert fills == expected, f"{engine.__name__} did not fill as recorded"
    for name, peer in PEERS.items():
        bound = 1.5 if peer is light else None
        yield Result("The matching core", "commands/s", rates[ours], name, rates[peer], at_least=bound)


def setting(flow, environment):
    return nullcontext(flow)


MEASURES = {"core": matching}
