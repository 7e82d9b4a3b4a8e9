"""The matching core alone: against the naive book, against real order flow, and for what it need not scan."""

import csv
import random
import sys
from collections import Counter
from dataclasses import replace
from decimal import Decimal

import pytest

from tests.trading.engine.naive import NaiveBook
from trading.engine.book import Book
from trading.engine.orders import Conditions, Order, Traded

CLOSE, PRICES = 100, range(80, 121)


def any_order(dice, id, *, continuous, treasury):
    buying = dice.random() < 0.5
    display = dice.choice([None, None, None, 100, 200, 0])
    lots = dice.choice([0, 1, 1, 2, 3, 4, 6, 9]) * 100
    odd = dice.randrange(1, 100) if not lots or dice.random() < 0.1 else 0
    terms = {
        "id": id,
        "buying": buying,
        "price": None if dice.random() < 0.05 else CLOSE + dice.randrange(-4, 3) * (1 if buying else -1),
        "lots": lots,
        "odd": odd,
        "time_in_force": dice.choice(["day"] * 6 + ["ioc", "fok"] * continuous),
        "display": display,
        "minimum": dice.choice([0, 200, 400]) if display == 0 else 0,
        "stop": CLOSE + dice.randrange(-3, 4) if dice.random() < 0.07 else None,
        "long_life": display != 0 and dice.random() < 0.3,
        "broker": dice.choice([None, 1, 2, 3]),
        "self_trade_key": dice.choice([None, None, None, "a", "b"]),
        "self_trade_mode": dice.choice(["cancel_newest", "cancel_oldest", "decrement"]),
    }
    return terms | ({"lots": lots or 100, "odd": 0, "long_life": False, "broker": None} if treasury else {})


def fields_of(outcome):
    return [getattr(outcome, name) for name in outcome.__match_args__]


def state(orders):
    return sorted([(o.id, o.price or 0, o.lots, o.odd, o.shown if o.lots else 0) for o in orders])


def quantity_in(book):
    return sum([each.lots + each.odd for each in book.index.orders.values()])


def one_command(dice, id, book, naive):
    """Gives both books the same command. Returns both answers, and the quantity that it adds."""
    live, roll = sorted(book.index.orders), dice.random()
    if roll < (0.003 if naive.continuous else 0.05):
        naive.continuous = not naive.continuous
        book.conditions = replace(book.conditions, continuous=naive.continuous)
        if naive.continuous:
            return book.open(CLOSE, lambda price: 1), naive.command(naive.open, CLOSE, PRICES), 0
    elif roll < 0.08:
        naive.away_bid, naive.away_ask = (
            dice.choice([None, CLOSE + side * dice.randrange(-1, 6)]) for side in (-1, 1)
        )
        book.conditions = Conditions(naive.continuous, naive.away_bid, naive.away_ask)
    elif live and (roll < 0.2 or len(live) > 60):
        chosen = dice.choice(live)
        return book.cancel([chosen], "asked"), naive.command(naive.cancel, naive.find(chosen), "asked"), 0
    elif live and roll < 0.35:
        order = naive.find(dice.choice(live))
        lots, odd = dice.choice([(order.lots, order.odd), (dice.randrange(1, 9) * 100, order.odd)])
        price = dice.choice([order.price, order.price, CLOSE + dice.randrange(-3, 4)])
        display = 0 if order.display == 0 else dice.choice([order.display, order.display, None, 100, 300])
        added = lots - order.lots
        ours = book.amend(order.id, lots=lots, odd=odd, price=price, display=display)
        return ours, naive.command(naive.amend, order, lots, odd, price, display), added
    else:
        terms = any_order(dice, id, continuous=naive.continuous, treasury=naive.treasury)
        return book.enter(Order(**terms)), naive.command(naive.enter, terms), terms["lots"] + terms["odd"]
    return book.look_again(), naive.command(lambda: None), 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "treasury", "commands"),
    [(1, False, 20_000), (3, True, 15_000), pytest.param(2, False, 70_000, marks=pytest.mark.long)],
)
def test_a_naive_book_agrees_quantity_is_conserved_and_the_display_never_crosses(seed, treasury, commands):
    dice, seen = random.Random(seed), Counter()
    book, naive = Book(time_alone=treasury), NaiveBook(treasury=treasury)
    for id in range(1, commands + 1):
        before = quantity_in(book)
        ours, theirs, added = one_command(dice, id, book, naive)
        assert [(type(each).__name__, *fields_of(each)) for each in ours] == theirs, f"command {id}"
        assert state(book.index.orders.values()) == state(naive.orders + naive.stops), f"command {id}"
        seen.update(entry[-1] if entry[0] in ("Traded", "Cancelled") else entry[0] for entry in theirs)

        if not any(entry[0] == "Cancelled" for entry in theirs):
            gone = sum(
                each.quantity * (2 - fields_of(each).count(None)) for each in ours if isinstance(each, Traded)
            )
            gone += sum(entry[2] for entry in theirs if entry[0] == "Reduced")
            assert before + added - gone == quantity_in(book)
        bid, ask = (book.index.best_displayed(buying) for buying in (True, False))
        assert not (naive.continuous and bid and ask and bid >= ask)

        if id % 500 == 0:  # Go on with a book rebuilt from its orders, as another process would.
            rebuilt = Book(time_alone=treasury)
            rebuilt.index.restore(replace(each, places=()) for each in reversed(book.index.orders.values()))
            rebuilt.conditions, rebuilt.last_queue_number, book = (
                book.conditions,
                book.last_queue_number,
                rebuilt,
            )
    expected = {"lit", "opening", "Triggered", "Reduced", "killed", "unfilled", "away_quote", "self_trade"}
    assert all(seen[each] > 30 for each in expected | (set() if treasury else {"odd_lot"}))


def test_the_real_order_flow_fills_as_recorded(real_file):
    book, filled, takes = Book(), Counter(), 0
    with real_file("aapl-order-flow.csv").open() as file:
        for number, row in enumerate(csv.DictReader(file), start=10**9):
            if row["action"] == "cancel":
                outcomes = book.cancel([int(row["order"])], "asked")
            elif row["action"] == "amend":
                order = book.index.orders[int(row["order"])]
                left = int(row["quantity"]) - filled[order.id]
                outcomes = book.amend(order.id, lots=left, odd=0, price=order.price, display=None)
            else:
                terms = (row["side"] == "buy", int(Decimal(row["price"]) * 100), int(row["quantity"]))
                order = (
                    Order(number, *terms, time_in_force="ioc")
                    if row["fills"]
                    else Order(int(row["order"]), *terms)
                )
                outcomes = book.enter(order)
            trades = [({each.buy, each.sell}, each.quantity) for each in outcomes if isinstance(each, Traded)]
            assert trades == ([({number, int(row["fills"])}, int(row["quantity"]))] if row["fills"] else [])
            if trades:
                filled[int(row["fills"])] += int(row["quantity"])
                takes += 1
    assert (takes, len(book.index.orders)) == (4_031, 380)


@pytest.mark.parametrize("spread_over", [1, 10**6], ids=["at one price", "at many prices"])
def test_entering_cancelling_and_broker_preference_take_no_more_steps_in_a_deep_book(spread_over):
    def steps(depth):
        book, lines = Book(), []
        for id in range(1, depth + 1):
            book.enter(Order(id, False, 100 + id % spread_over, 100, broker="other"))
        best = book.index.best_displayed(buying=False)

        def trace(frame, event, argument):
            if "/trading/" in frame.f_code.co_filename:
                lines.append(frame.f_lineno)
                return trace
            return None

        sys.settrace(trace)
        try:
            book.enter(Order(depth + 1, False, best, 100, broker="own"))
            trade = book.enter(Order(depth + 2, True, best, 100, broker="own"))[0]
            book.cancel([depth // 2], "asked")
        finally:
            sys.settrace(None)
        assert trade.sell == depth + 1
        return len(lines)

    assert 0 < steps(10) == steps(5_000)
