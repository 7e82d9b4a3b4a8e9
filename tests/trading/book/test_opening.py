import pytest

from tests.scenes import refused
from trading.auctions.rules import opening

OPEN = "2026-03-03T09:30:00-05:00"


@pytest.fixture
def pre_open(market):
    market.go_to("2026-03-03T07:00:00-05:00")
    return market


@pytest.mark.parametrize(
    ("buys", "sells", "close", "price"),
    [
        ([(103, 100), (101, 100)], [(100, 100), (101, 100)], 110, 101),  # The most volume.
        ([(103, 100), (101, 50)], [(100, 100)], 90, 102),  # Then the least imbalance.
        ([(110, 100)], [(100, 100)], 104, 104),  # Then the nearest to the previous close.
        ([(110, 100)], [(100, 100)], 120, 110),
        ([(None, 100)], [(None, 100)], 104, 104),
        ([(99, 100)], [(100, 100)], 100, None),
        ([(None, 100)], [(None, 100)], None, None),
    ],
)
def test_l10_the_opening_price(buys, sells, close, price):
    clearing = opening(buys, sells, close, lambda price: 1)
    assert (clearing and clearing.price) == price


def test_l10_orders_rest_in_the_pre_open_and_trade_at_one_price_by_price_and_time(pre_open):
    market = pre_open
    late = market.south.bid(300, "50.10")
    later = market.north.bid(300, "50.10", long_life=True)
    keenest = market.alder.bid(100, None)
    market.north.offer(500, "50.05")
    with refused("pre_open", rule="L10"):
        market.north.bid(100, "50.10", time_in_force="ioc")
    book = market.fir.get("books/MAPL/")
    assert (book["phase"], book["indicative_price"], book["nbbo"]["bid"], market.prints()) == (
        "pre_open",
        "50.05",
        None,
        [],
    )

    market.go_to("2026-03-03T11:00:00-05:00")
    assert market.prints() == [(100, "50.05"), (300, "50.05"), (100, "50.05")]
    assert {each["at"] for each in market.fir.rows("tape/")} == {OPEN}
    fills = [
        user.order(order)["filled_quantity"]
        for user, order in [(market.alder, keenest), (market.south, late), (market.north, later)]
    ]
    assert (fills, market.fir.get("books/MAPL/")["nbbo"]["bid"]) == ([100, 300, 100], "50.10")


def test_l10_g6_the_opening_has_run_for_the_first_order_after_it_and_unfilled_market_orders_are_gone(
    pre_open,
):
    market = pre_open
    order = market.north.bid(300, None)
    market.south.offer(100, "50.00")
    market.pass_unattended(hours=2, minutes=30)
    market.south.offer(100, "50.00")
    assert (market.prints(), market.north.order(order)["reason"]) == ([(100, "50.00")], "unfilled")


def test_l10_a_deadline_at_the_very_moment_of_the_opening_finds_the_book_still_in_its_call(pre_open):
    market = pre_open
    market.south.offer(100, "49.00", time_in_force="gtd", expires_at=OPEN)
    market.north.bid(100, None)
    market.maker.offer(100, "50.00")
    market.go_to(OPEN)
    assert market.prints() == [(100, "50.00")]


def test_l4_what_the_opening_leaves_across_the_away_quote_is_cancelled(pre_open):
    market = pre_open
    market.quote("MAPL", "49.90", "50.00")
    order = market.north.bid(300, "50.50")
    market.south.offer(100, "50.40")
    market.alder.bid(50, None)
    market.go_to(OPEN)
    assert (market.prints(), market.north.order(order)["reason"]) == (
        [(100, "50.40"), (50, "50.00")],
        "away_quote",
    )


def test_l5_hidden_volume_takes_part_in_the_opening_but_not_in_the_indicative_price(pre_open):
    market = pre_open
    market.north.offer(100, "50.25")
    market.north.bid(100, "50.30")
    before = market.fir.get("books/MAPL/")
    market.south.offer(700, "50.20", display_quantity=0)
    assert (market.fir.get("books/MAPL/"), before["indicative_price"]) == (before, "50.25")
    market.go_to(OPEN)
    assert market.prints() == [(100, "50.20")]


def test_l8_the_opening_makes_no_self_trade(pre_open):
    market = pre_open
    market.north.bid(100, "50.00", self_trade_key="k")
    newer = market.north.offer(100, "50.00", self_trade_key="k")
    market.south.offer(100, "50.00")
    market.go_to(OPEN)
    assert (market.north.order(newer)["reason"], market.south.rows("trades/")[0]["source"]) == (
        "self_trade",
        "opening",
    )


def test_l13_in_the_pre_open_requests_act_at_once_and_only_the_rest_of_the_second_binds(pre_open):
    market = pre_open
    assert market.north.pull(market.north.bid(100, "50.00", long_life=True))["status"] == "cancelled"
    market.go_to("2026-03-03T09:29:59.600-05:00")
    order = market.north.bid(100, "50.00", long_life=True)
    market.go_to(OPEN)
    market.north.pull(order)
    market.advance(milliseconds=600)
    assert market.north.order(order)["pending"] == "cancel"
    market.advance(milliseconds=20)
    assert market.north.order(order)["status"] == "cancelled"


def test_l20_odd_parts_from_the_pre_open_fill_at_the_nbbo_straight_after_the_opening(pre_open):
    market = pre_open
    market.quote("MAPL", "49.90", "50.10")
    market.north.bid(150, None)
    market.alder.offer(30, "49.00")
    market.south.offer(100, "50.00")
    market.south.offer(100, "50.04")
    assert market.prints() == []
    market.go_to(OPEN)
    assert market.prints() == [(100, "50.00"), (50, "50.04"), (30, "49.90")]
