"""The mid pool's search against a naive one, and the cost of long batches."""

import random
from copy import deepcopy
from itertools import combinations

from tests.market import statements
from trading.mid import rules


def any_interest(dice, id):
    quantity = dice.choice([0, 100, 100, 200, 300, 500, 1_000])
    return rules.Interest(
        id,
        member=dice.randrange(3),
        side=dice.choice(["buy", "sell"]),
        quantity=quantity,
        left=quantity + dice.choice([0, 0, 400]),
        minimum=dice.choice([0, 0, 200, 500]),
        **{
            flag: dice.random() < 0.25
            for flag in ("conditional", "meets_conditionals", "from_dealer", "shuns_dealers")
        },
    )


def naive_fills(pool):
    """M1, as it is written: again and again, the oldest that can trade, with its oldest contra."""
    while pair := next(
        (
            pair
            for pair in combinations(pool, 2)
            if pair[0].side != pair[1].side and rules.fill_between(*pair)
        ),
        None,
    ):
        quantity = rules.fill_between(*pair)
        for each in pair:
            each.quantity, each.left = each.quantity - quantity, each.left - quantity
        buy, sell = sorted(pair, key=lambda each: each.side)
        yield buy.id, sell.id, quantity


def test_m1_m2_the_pool_fills_as_a_naive_one_does_at_first_and_after_each_change():
    dice, count = random.Random(1), 0
    for _ in range(200):
        naive = [any_interest(dice, id) for id in range(dice.randrange(25))]
        wanted = [
            one.id
            for one in naive
            if one.conditional
            and any(one.side != each.side and rules.fill_between(one, each) for each in naive)
        ]
        assert rules.could_trade(naive) == wanted
        pool = rules.Pool(enumerate(deepcopy(naive)))
        for _ in range(8):
            fills = list(pool.fills())
            assert fills == list(naive_fills(naive))
            count += len(fills)
            id = dice.randrange(len(naive) + 1) if dice.random() < 0.5 else len(naive)
            naive[id : id + 1] = [any_interest(dice, id)]
            pool.put(id, deepcopy(naive[id]))
    assert count > 1_000


def mid_orders(count, side, **terms):
    return count * [
        {"action": "new", "book": "mid", "symbol": "MAPL", "side": side, "quantity": 100, **terms}
    ]


def test_m1_m5_the_work_of_a_batch_of_mid_orders_grows_no_faster_than_the_batch(quoted, monkeypatch):
    compared, fill_between = [], rules.fill_between
    monkeypatch.setattr(rules, "fill_between", lambda *pair: compared.append(1) or fill_between(*pair))

    def work(count):
        compared.clear()
        with statements() as sent:
            quoted.alder.batch(*mid_orders(count, "buy"), *mid_orders(count, "buy", conditional=True))
            filled = quoted.birch.batch(*mid_orders(count, "sell"))
            quoted.north.batch(*mid_orders(count, "sell", conditional=True))
        assert {each["order"]["status"] for each in filled} == {"filled"}
        assert all(each["firm_up_by"] for each in quoted.north.rows("orders/?status=open"))
        quoted.advance(seconds=31)
        assert quoted.alder.rows("orders/?status=open") == quoted.north.rows("orders/?status=open") == []
        return sum("nextval" not in each for each in sent), len(compared)

    work(1)
    few, many = work(6), work(48)  # Past 100 commands, a batch also reads a setting (S6).
    assert many[0] == few[0] and many[1] <= 9 * few[1]


def test_m1_a_batch_trades_with_the_pool_as_its_own_cancels_and_amendments_have_left_it(quoted):
    quoted.birch.mid("sell", 500, min_quantity=500)
    (buy,) = mid_orders(1, "buy")
    results = quoted.alder.batch(
        {**buy, "client_id": "cancelled", "quantity": 400},
        {**buy, "client_id": "raised"},
        {"action": "cancel", "client_id": "cancelled"},
        {**buy, "client_id": "limited", "quantity": 500, "price": "49.00"},
        {"action": "amend", "client_id": "raised", "quantity": 600},
    )
    assert [each["order"]["filled_quantity"] for each in results] == [0, 0, 0, 0, 500]
