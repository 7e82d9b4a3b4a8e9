"""The batch route, and the book as it is cached and stored."""

import json
import random
from dataclasses import astuple, replace

import pytest

from tests.market import statements
from tests.scenes import refused
from trading.book.commands import cancel
from trading.ledger import cache
from trading.ledger.ledger import ledger_of
from trading.models import BookState, Order
from venue.core import storage
from venue.core.runner import run
from venue.models import JournalEntry


def new(client_id, side="buy", quantity=100, price="50.00", **terms):
    return {
        "action": "new",
        "client_id": client_id,
        "symbol": "MAPL",
        "side": side,
        "quantity": quantity,
        "price": price,
        **terms,
    }


def test_a_batch_is_applied_in_order_in_one_commit_with_a_result_for_each(market):
    earlier = market.north.bid(100, "9.00", "LOON")
    results = market.north.batch(
        new("a", quantity=500),
        {"action": "amend", "client_id": "a", "quantity": 300},
        new("b", price="50.001"),
        new("c", "sell"),
        {"action": "cancel", "client_id": "a"},
        {"action": "cancel", "client_id": "a"},
        {"action": "cancel", "client_id": "nobody's"},
        {"action": "cancel", "id": earlier["id"]},
        {"action": "replace"},
        new("d", limit="50"),
    )
    outcomes = [
        each["error"]["code"] if "error" in each else each["order"]["leaves_quantity"] for each in results
    ]
    assert outcomes == [500, 300, "off_tick", 0, 0, "too_late", "not_found", 0, "invalid", "unknown_field"]
    entries = JournalEntry.objects.filter(command="orders.batch")
    assert (entries.values("command_id").distinct().count(), len(entries[0].refusal["commands"])) == (1, 5)
    with refused("invalid", field="commands"):
        market.north.batch(*1_001 * [new(None)])


def test_g6_a_close_too_large_for_one_value_is_written_in_loads(market, monkeypatch):
    """At full size, 250,000 orders are more than PostgreSQL takes in one. The fixture replays the journal."""
    sizes, fetch = [], storage.fetch

    def weighing(sql, *values):
        if "venue_eventcounter" in sql:
            entries, *_, events = map(json.loads, values)
            sizes.extend([sum(len(each["changes"]) for each in entries), len(events)])
        elif "recordset" in sql:
            sizes.extend(len(json.loads(each)) for each in values)
        return fetch(sql, *values)

    monkeypatch.setattr(storage, "ROWS_PER_WRITE", 7)
    monkeypatch.setattr(storage, "fetch", weighing)
    ids, dealers = [str(n) for n in range(20)], (market.north, market.south)
    for dealer in dealers:
        dealer.batch(*(new(id, price="9.00", symbol=["MAPL", "LOON"][int(id) % 4 == 0]) for id in ids))
    market.advance(hours=7)

    assert max(sizes) == 7
    for dealer in dealers:
        expired = [
            each["data"]["client_id"] for each in dealer.rows("events/") if each["type"] == "order.expired"
        ]
        assert sorted(expired, key=int) == ids
        assert {each["status"] for each in dealer.rows("orders/")} == {"expired"}


def test_g11_a_client_id_is_the_same_in_a_batch_and_out_of_it(market):
    single = market.north.bid(100, "50.00", client_id="a")
    first, second, third, reused = market.north.batch(new("a"), new("b"), new("b"), new("b", quantity=200))
    assert (first["order"], second, reused["error"]["code"]) == (single, third, "client_id_reused")
    assert market.north.bid(100, "50.00", client_id="b") == second["order"]
    assert market.depth()[0] == [(200, "50.00")]


def test_a_batch_costs_the_same_queries_however_long_it_is(market):
    def queries(length):
        with statements() as captured:
            market.north.batch(*(new(f"{length}-{number}") for number in range(length)))
        return len(captured)

    queries(1)
    assert queries(5) == queries(100)


def test_a_command_that_fails_half_way_leaves_no_trace_in_the_cached_book(market):
    market.north.bid(100, "50.00")
    order = Order.objects.get()

    def cancel_and_fail(tx):
        with ledger_of(tx, order.instrument) as ledger:
            cancel(ledger, order)
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        run("order.cancel", None, [order.instrument], cancel_and_fail)
    assert market.south.offer(100, "50.00")["status"] == "filled"


def any_commands(dice, sent):
    commands = []
    for _ in range(dice.randrange(1, 8)):
        side, price = dice.choice([("buy", 49.96), ("sell", 49.99)])
        price = f"{price + dice.randrange(6) / 100:.2f}"
        if sent and dice.random() < 0.3:
            change = dice.choice(
                [{}, {"price": price}, {"quantity": dice.randrange(1, 9) * 100}, {"display_quantity": 100}]
            )
            commands.append(
                {"action": "amend" if change else "cancel", "client_id": dice.choice(sent[-10:]), **change}
            )
        else:
            terms = dice.choice(
                [{}, {}, {"display_quantity": 100}, {"display_quantity": 0}, {"stop_price": price}]
            )
            terms |= {"long_life": dice.random() < 0.3, "anonymous": dice.random() < 0.2}
            sent.append(str(len(sent)))
            commands.append(new(sent[-1], side, dice.choice([100, 200, 250, 600]), price, **terms))
    return commands


def every_queue(book):
    index = book.index
    ladders = [*index._shown, *index._hidden, *index._odd, *index._stops]
    return [
        {
            (rank, name): [
                astuple(replace(order, places=(), shown=order.lots and order.shown))
                for order in queue.values()
            ]
            for rank, level in ladder.levels.items()
            for name, queue in level.items()
        }
        for ladder in ladders
    ]


def test_a_book_that_is_rebuilt_or_catches_up_equals_the_live_one_priority_included(market, monkeypatch):
    dice, sent, caches = random.Random(4), {"north": [], "south": []}, [{}, {}]
    for turn in range(30):
        monkeypatch.setattr(cache, "_copies", dice.choice(caches))
        name = dice.choice(list(sent))
        getattr(market, name).batch(*any_commands(dice, sent[name]))
        if turn % 5 == 0:
            market.advance(seconds=1.1)
        state = BookState.objects.get()
        live = cache.take(state.instrument, state)
        rebuilt = cache.take(state.instrument, state)  # The first took the copy out.
        cache.put_back(live, state)
        assert live is not rebuilt and every_queue(live) == every_queue(rebuilt)
    assert len(market.prints()) > 20 and len(live.index.orders) > 10
