"""R6: UMIR 6.6."""

from decimal import Decimal

import pytest

from tests.scenes import refused
from trading.orders.rules import is_large


@pytest.mark.parametrize(
    ("quantity", "price", "large"),
    [
        (5_000, "20", False),
        (5_100, "20", True),
        (6_000, "5", False),
        (6_001, "5", True),
        (2_000, "50", False),
        (2_000, "50.01", True),
    ],
)
def test_r6_large_is_over_fifty_lots_and_30000_or_over_100000(quantity, price, large):
    assert is_large(quantity, lot=100, price_in_cad=Decimal(price)) == large


def test_r6_at_the_nbbo_only_a_large_order_meets_a_dark_one_and_after_what_is_displayed(quoted):
    quoted.quote("MAPL", "49.98", "50.03")
    dark = quoted.birch.offer(10_000, "50.02", display_quantity=0)
    quoted.quote("MAPL", "49.98", "50.02")
    quoted.north.bid(100, "50.02", time_in_force="ioc")
    quoted.strict()
    for terms in ({"time_in_force": "ioc"}, {"time_in_force": "fok"}, {}):
        assert quoted.north.bid(100, "50.02", **terms)["filled_quantity"] == 0
    assert quoted.north.bid(100, "5000", time_in_force="ioc")["filled_quantity"] == 0
    quoted.south.offer(300, "50.02", display_quantity=100)

    assert quoted.north.bid(200, "50.02")["status"] == "filled"  # An iceberg's reserve is not a dark order.
    quoted.north.bid(6_000, "50.02")
    assert [size for size, _ in quoted.prints()] == [100, 100, 100, 100, 5_900]
    quoted.birch.amend(dark, price="50.01")
    assert quoted.north.bid(100, "50.02")["average_price"] == "50.01"


def test_r6_the_mid_is_better_by_half_a_tick_only_in_a_spread_of_one(market):
    market.strict()
    market.birch.mid("sell", 30_000, min_quantity=1)
    for ask, filled in [("50.01", 100), ("50.015", 0), ("50.02", 100)]:
        market.quote("MAPL", "50.00", ask)
        assert market.north.mid("buy", 100, time_in_force="ioc")["filled_quantity"] == filled


def test_r6_in_a_negotiation_and_an_ioi(market):
    market.strict()
    market.quote("LOON", "9.98", "10.02")
    market.matched("LOON", 30_000, 30_000)
    market.birch.propose(30_000, "10.02")
    with refused("no_price_improvement", rule="R6"):
        market.alder.accept(5_000)
    shown = market.south.offer(100, "10.02", "LOON")
    with refused("displayed_first", rule="R6"):
        market.alder.accept(6_000)
    market.cedar.buy("LOON", 30_000, ioi=True)
    market.cedar.firm_up_ioi(ioi := market.north.send_ioi(symbol="LOON", limit="10.02", recipients=["cedar"]))
    assert market.north.firm_up_ioi(ioi)["reason"] == "no_price"

    market.south.pull(shown)
    market.alder.accept(6_000)
    assert market.prints("LOON") == [(6_000, "10.02")]
