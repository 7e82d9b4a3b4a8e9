"""G14, G12: a member sets its own limits, so the gate's answers must not depend on what is hidden from it."""

import pytest

from tests.scenes import Refusal, some


@pytest.fixture
def limits(quoted):
    supervisor = quoted.add_user("alder-risk", "supervisor", "alder")
    return lambda **limits: supervisor.set_controls("alder", **limits)


@pytest.mark.parametrize("lasts", ["ioc", "fok", "day"])
def test_g14_l5_a_band_does_not_find_a_dark_order(quoted, limits, lasts):
    limits(price_band_percent="0.001")
    without = quoted.alder.bid(100, None, time_in_force=lasts)
    quoted.south.offer(70_000, "50.01", display_quantity=0)
    with_dark = quoted.alder.bid(100, None, time_in_force=lasts)

    assert quoted.prints() == []
    assert some(with_dark, "status", "reason", "note") == some(without, "status", "reason", "note")


def test_g14_l5_an_order_limit_does_not_measure_a_dark_order(quoted, limits):
    quoted.south.bid(70_000, "50.01", display_quantity=0)
    for size in (70_000, 70_100):
        limits(order_notional=size * 50)
        order = quoted.alder.offer(size, "50.00", time_in_force="ioc", display_quantity=0, min_quantity=size)
        assert order["reason"] == "unfilled"


def test_g14_l5_an_order_rests_past_dark_volume_that_it_may_not_trade_with(quoted, limits):
    limits(order_notional=50_000)
    dark = quoted.south.bid(70_000, "50.01", display_quantity=0)

    assert quoted.alder.offer(1_000, "50.00")["status"] == "open"
    assert some(quoted.south.order(dark), "status", "filled_quantity") == ("open", 0)


def test_g14_l5_an_order_trades_with_what_lies_behind_such_dark_volume(quoted, limits):
    limits(order_notional=50_000)
    quoted.south.bid(70_000, "50.01", display_quantity=0)
    quoted.north.bid(1_000, "50.00", display_quantity=0)
    quoted.alder.offer(1_000, "50.00")
    assert quoted.prints() == [(1_000, "50.00")]


def firmed_up(market, limit):
    """north bids for 20,000, which is 1,000,000 at the mid. alder sells, with this limit."""
    market.alder.sell("MAPL", 30_000, ioi=True)
    market.alder.firm_up_ioi(ioi := market.north.send_ioi(side="buy"), limit=limit)
    return ioi


@pytest.mark.parametrize("limit", ["49.00", "50.01", "50.02"])
def test_d7_g14_a_dealers_refusal_is_the_same_whatever_the_clients_limit(quoted, limit):
    quoted.north_risk.set_controls("north", order_notional=1)
    ioi = firmed_up(quoted, limit)
    with pytest.raises(Refusal) as caught:
        quoted.north.firm_up_ioi(ioi)
    assert "CAD 1,000,000.00" in caught.value.body["detail"]


@pytest.mark.parametrize("limit", [{"order_notional": 1_000_000}, {"price_band_percent": "0.001"}], ids=str)
def test_d7_g14_an_answer_that_fails_only_at_the_clients_price_is_a_decline(quoted, limit):
    quoted.north_risk.set_controls("north", **limit)
    answered = quoted.north.firm_up_ioi(firmed_up(quoted, "50.01"))

    assert answered["status"] == "cancelled"
    assert quoted.prints() == []
