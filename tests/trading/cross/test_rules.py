"""The cross's arithmetic, against an oracle that tries every tick with every order."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from trading.cross.rules import Entry, Market, allocate, find_price
from venue import thirty_seconds

TICK = 10
TICKS = range(99_700, 100_301, TICK)


def oracle(entries, bid, ask, fallback):
    """Returns the price, each order's fill, and which edge of the collar bound it. One unit at a time."""
    low_side, high_side = bid or ask or fallback, ask or bid or fallback
    inside = [tick for tick in TICKS if low_side * 9_995 <= tick * 10_000 <= high_side * 10_005]

    def limit(entry):
        if entry.limit is None:
            return 10**9 if entry.buying else 0
        if entry.kind == "imbalance_only" and entry.buying and bid and entry.limit > bid:
            return bid
        if entry.kind == "imbalance_only" and not entry.buying and ask and entry.limit < ask:
            return ask
        return entry.limit

    def queues(price):
        willing = [
            each for each in entries if (limit(each) >= price if each.buying else limit(each) <= price)
        ]
        closing = Counter(
            each.buying for each in willing if each.kind == "closing" for _ in range(each.quantity)
        )
        units = {True: [], False: []}
        for each in sorted(
            willing, key=lambda each: (-limit(each) if each.buying else limit(each), each.time)
        ):
            for _ in range(each.quantity):
                taken = sum(unit.kind == "imbalance_only" for unit in units[each.buying])
                if each.kind != "imbalance_only" or taken < closing[not each.buying] - closing[each.buying]:
                    units[each.buying].append(each)
        return units[True], units[False]

    def rank(price):
        buys, sells = map(len, queues(price))
        return -min(buys, sells), abs(buys - sells), abs(2 * price - low_side - high_side), price

    best = min(TICKS, key=rank)
    price = min(max(best, inside[0]), inside[-1])
    short, long = sorted(queues(price), key=len)
    # C4: each imbalance-only unit that trades takes a closing unit, ahead of any lit one.
    offsets = sum(unit.kind == "imbalance_only" for unit in short)
    first = [place for place, unit in enumerate(long) if unit.kind == "closing"][:offsets]
    long = [long[place] for place in sorted(range(len(long)), key=lambda each: each not in first)]
    fills = Counter(unit for pair in zip(short, long, strict=False) for unit in pair)
    return (price, fills, (best > price) - (best < price)) if fills else (None, fills, None)


def any_book(dice):
    def near(ticks):
        return 100_000 + TICK * dice.randrange(-ticks, ticks + 1)

    entries, best = [], {True: None, False: None}
    for buying in (True, False):
        for _ in range(dice.choice([0, 1, 3])):
            price = 100_000 + TICK * (-dice.randrange(6) if buying else dice.randrange(1, 7))
            entries.append(("lit", buying, price, dice.randrange(1, 5)))  # With any reserve, or dark.
            if dice.random() < 0.8:
                best[buying] = (max if buying else min)(best[buying] or price, price)
    lean = dice.choice([-120, 0, 0, 120])
    for _ in range(dice.randrange(1, 6)):
        entries.append(
            (
                "closing",
                dice.random() < 0.5,
                None if dice.random() < 0.2 else near(8) + lean,
                dice.randrange(1, 7),
            )
        )
    entries += [
        ("imbalance_only", dice.random() < 0.5, near(10), dice.randrange(1, 5))
        for _ in range(dice.randrange(4))
    ]
    dice.shuffle(entries)
    return (
        [Entry(*each, time) for time, each in enumerate(entries)],
        best[True],
        best[False],
        near(3) + dice.randrange(TICK),
    )


def test_c4_c5_c6_c7_a_brute_force_oracle_agrees_on_thousands_of_books():
    dice, seen = random.Random(1), Counter()
    for number in range(3_000):
        entries, bid, ask, fallback = any_book(dice)
        market = Market(bid, ask, fallback, TICK)
        result, fills = find_price(entries, market), Counter()
        for buy, sell, quantity in allocate(entries, market, result):
            fills.update({buy: quantity, sell: quantity})
        price, expected, edge = oracle(entries, bid, ask, fallback)
        assert (result.uncrossing and result.uncrossing.price, fills) == (price, expected), f"book {number}"
        seen.update(
            [edge, result.decided_by, ("sides", bool(bid) + bool(ask)), *{each.kind for each in fills}]
        )
    kinds = [
        None,
        -1,
        0,
        1,
        "volume",
        "left_over",
        "mid",
        "lower",
        "lit",
        "imbalance_only",
        ("sides", 0),
        ("sides", 1),
    ]
    assert [kind for kind in kinds if seen[kind] < 20] == []


@pytest.mark.parametrize(
    ("text", "price"),
    [("99-16+", "99.515625"), ("99-162", "99.5078125"), ("100-00", "100"), ("99-317", "99.99609375")],
)
def test_c9_32nds_are_read_and_spelt(text, price):
    assert (thirty_seconds.parse(text), thirty_seconds.spell(Decimal(price))) == (Decimal(price), text)


@pytest.mark.parametrize("text", ["99-32", "99-98", "99-5", "99-168", "99-162+"])
def test_c9_what_is_not_32nds(text):
    assert thirty_seconds.parse(text) is None
