from datetime import timedelta

import pytest

from tests.scenes import at, refused
from trading.models import Order


@pytest.fixture
def order(market):
    return market.north.bid(500, "50.00", long_life=True)


def standing(market, order):
    order = market.north.order(order)
    return order["status"], order["pending"], order["leaves_quantity"]


@pytest.mark.parametrize(
    ("terms", "why"),
    [
        ({"symbol": "LOON"}, "not eligible"),
        ({"display_quantity": 0}, "dark order"),
        ({"quantity": 50}, "odd lot"),
    ],
)
def test_l12_where_it_has_no_effect_the_order_says_so(market, terms, why):
    order = market.north.bid(**{"quantity": 500, "price": "9.00", "long_life": True, **terms})
    assert order["long_life"] is False and why in order["note"]
    assert market.north.pull(order)["status"] == "cancelled"


def test_l12_only_the_board_lots_of_a_mixed_lot_are_bound(market):
    order = market.north.pull(market.north.bid(150, "50.00", long_life=True))
    assert (order["pending"], order["leaves_quantity"]) == ("cancel", 100)
    market.south.offer(100, "50.00")
    assert market.north.order(order).items() >= {"status": "cancelled", "filled_quantity": 100}.items()


def test_l12_taking_the_odd_part_makes_no_trade(market):
    order = market.north.bid(150, "50.00", long_life=True)
    market.south.offer(1_000, "50.00", display_quantity=0, min_quantity=500)
    market.alder.bid(900, "50.00")  # What is left of the dark order now lies against the first.
    market.north.pull(order)
    market.advance(seconds=2)
    assert market.north.order(order).items() >= {"status": "cancelled", "filled_quantity": 0}.items()


def test_l13_l14_a_cancel_is_queued_for_the_second_and_under_20_ms_more(market, order):
    assert market.north.pull(order)["pending"] == market.north.pull(order)["pending"] == "cancel"
    with refused("cancel_pending", rule="L14"):
        market.north.amend(order, quantity=100)
    market.advance(seconds=1)
    assert (standing(market, order), market.depth()[0]) == (("open", "cancel", 500), [(500, "50.00")])
    market.advance(microseconds=19_999)
    assert standing(market, order) == ("cancelled", None, 0)
    assert market.north.events() == ["order.accepted", "order.pending", "order.cancelled"]


def test_l14_a_later_request_waits_too_for_a_time_that_varies(market):
    new = {
        "action": "new",
        "symbol": "MAPL",
        "side": "buy",
        "quantity": 100,
        "price": "50",
        "long_life": True,
    }
    market.north.batch(*20 * [new])
    market.advance(minutes=5)
    asked_at = market.now
    assert {each["pending"] for each in market.north.post("orders/cancel-all/")["results"]} == {"cancel"}
    market.advance(seconds=1)
    delays = [
        at(each["at"]) - asked_at
        for each in market.north.rows("events/")
        if each["type"] == "order.cancelled"
    ]
    assert len(delays) == 20 and len(set(delays)) > 15
    assert all(timedelta() < delay < timedelta(milliseconds=20) for delay in delays)


def test_l14_requests_keep_their_order(market, order):
    for quantity in (400, 300, 200, 100):
        assert market.north.amend(order, quantity=quantity)["quantity"] == 500
    market.north.pull(order)
    market.advance(seconds=1.02)
    done = [each["data"]["leaves_quantity"] for each in market.north.rows("events/")[6:]]
    assert done == [400, 300, 200, 100, 0]


def test_l14_meanwhile_it_can_trade_and_a_request_that_finds_it_filled_is_too_late(market, order):
    market.north.pull(order)
    market.pass_unattended(milliseconds=999)
    market.south.offer(500, "50.00")
    market.advance(seconds=1)
    assert (
        market.north.order(order).items()
        >= {"status": "filled", "pending": None, "reason": "too_late"}.items()
    )


def test_l14_g6_with_no_worker_a_due_cancel_still_comes_before_the_next_order(market, order):
    market.north.pull(order)
    market.pass_unattended(seconds=1.02)
    assert market.south.offer(500, "50.00")["filled_quantity"] == 0


def test_l13_an_amendment_that_loses_priority_books_it_anew(market, order):
    market.north.amend(order, price="50.01")
    market.north.pull(order)
    market.advance(seconds=2)
    assert (standing(market, order), market.depth()[0]) == (("open", "cancel", 500), [(500, "50.01")])
    market.advance(milliseconds=40)
    assert standing(market, order)[0] == "cancelled"


def test_l13_an_on_stop_orders_second_starts_when_it_is_triggered(market):
    free, bound = (market.north.bid(500, "49.00", long_life=True, stop_price="50.00") for _ in range(2))
    assert market.north.pull(free)["status"] == "cancelled"
    market.advance(minutes=1)
    market.south.offer(100, "50.00")
    market.maker.bid(100, "50.00")
    market.north.pull(bound)
    market.advance(seconds=1)
    assert standing(market, bound) == ("open", "cancel", 500)


@pytest.mark.parametrize("mode", ["cancel_oldest", "decrement"])
def test_l15_self_trade_prevention_cannot_cancel_or_reduce_it(market, mode):
    terms = {"self_trade_key": "k", "self_trade_mode": mode}
    with refused("conflicting_options", rule="L15", field="self_trade_mode"):
        market.north.bid(500, "50.00", long_life=True, **terms)
    order = market.north.bid(500, "50.00", long_life=True, self_trade_key="k")
    assert market.north.offer(200, "50.00", **terms)["reason"] == "self_trade"
    assert market.north.order(order) == order


def test_l16_a_staff_cancel_and_an_expiry_are_never_delayed(market, order):
    market.console(f"trading/order/{Order.objects.get().pk}/cancel/", reason="Erroneous")
    assert market.north.order(order)["reason"] == "staff"
    brief = market.north.bid(
        100, "50.00", long_life=True, time_in_force="gtd", expires_at="2026-03-02T10:00:00.5-05:00"
    )
    market.advance(seconds=0.5)
    assert standing(market, brief)[0] == "expired"


@pytest.fixture
def disconnected(market):
    """north chose cancel on disconnect, and has just lost its last connection."""
    market.north.patch("me/", cancel_on_disconnect=True)
    market.log_in("north", "south")
    market.north.bid(100, "9.00", "LOON")
    market.north.bid(100, "49.00", time_in_force="gtc")
    market.south.bid(100, "48.00")
    for name in ("north", "south"):
        market.log_out(name)
    return market


@pytest.mark.parametrize("by", ["disconnecting", "cancel-all"])
def test_l11_an_odd_lot_is_not_filled_by_the_cancelling_of_its_owners_other_orders(market, by):
    market.north.patch("me/", cancel_on_disconnect=True)
    market.log_in("north")
    market.north.bid(100, "50.05")
    market.quote("MAPL", "50.00", "50.05")  # Locked, for as long as that bid stands.
    market.north.bid(50, "50.05")
    market.north.bid(100, None, stop_price="51.00", time_in_force="ioc")
    market.log_out("north") if by == "disconnecting" else market.north.post("orders/cancel-all/")
    market.advance(seconds=5)
    assert [order["status"] for order in market.north.rows("orders/")] == 3 * ["cancelled"]


def still_open(*users):
    return [order["price"] for user in users for order in user.rows("orders/?status=open")]


def test_l11_l16_day_orders_go_five_seconds_after_the_last_connection_long_life_or_not(disconnected):
    market = disconnected
    market.advance(seconds=4.999)
    market.north.bid(100, "50.00", long_life=True)
    assert still_open(market.north) == ["9.00", "49.00", "50.00"]
    market.advance(milliseconds=1)
    assert still_open(market.north, market.south) == ["49.00", "48.00"]


@pytest.mark.parametrize(("away_s", "kept"), [(4.999, ["9.00", "49.00"]), (5, ["49.00"])])
def test_l11_g6_a_return_in_time_keeps_them(disconnected, away_s, kept):
    market = disconnected
    market.pass_unattended(seconds=away_s)
    market.log_in("north")
    market.advance(minutes=1)
    assert still_open(market.north) == kept
