"""G14, G6, N8: sequences that once ended in a wrong trade. `tests/test_gate.py` has the whole table."""

import pytest

from tests.scenes import MM, refused, some
from venue.models import Sponsorship

PRE_OPEN, OPEN = "2026-03-03T09:00:00-05:00", "2026-03-03T09:30:00-05:00"


@pytest.fixture
def limits(market):
    supervisor = market.add_user("alder-risk", "supervisor", "alder")
    return lambda **limits: supervisor.set_controls("alder", **limits)


@pytest.mark.parametrize(
    "limit", [{"order_notional": 60_000}, {"daily_notional": 60_000}, {"price_band_percent": 10}], ids=str
)
def test_g14_a_market_order_opens_no_further_than_its_protection_price(market, limits, limit):
    limits(**limit)
    market.go_to(PRE_OPEN)
    order = market.alder.bid(1_000, None)
    market.south.offer(400, "54.00")
    market.south.offer(1_000, "500.00")
    market.go_to(OPEN)

    assert market.prints() == [(400, "54.00")]
    assert some(market.alder.order(order), "status", "filled_quantity") == ("cancelled", 400)


def test_g14_a_market_sale_opens_no_lower_than_its_band_and_no_higher_than_its_limit(market, limits):
    limits(order_notional=60_000, price_band_percent=10)
    market.go_to(PRE_OPEN)
    market.alder.offer(1_000, None)
    market.south.bid(1_000, "5.00")
    dear = market.alder.offer(1_000, "10.00", "LOON")
    market.south.bid(2_000, "500.00", "LOON")
    market.maker.offer(1_000, "500.00", "LOON")
    market.go_to(OPEN)

    assert market.alder.rows("trades/") == []
    assert market.alder.order(dear)["reason"] == "outside_price_band"


def test_g14_two_market_orders_cannot_both_spend_what_is_left_of_the_day(market, limits):
    limits(daily_notional=105_000)
    market.go_to(PRE_OPEN)
    market.alder.bid(1_000, None)
    market.alder2.bid(1_000, None)
    market.south.offer(2_000, "54.00")
    market.go_to(OPEN)

    assert market.prints() == [(1_000, "54.00")]


@pytest.mark.parametrize("stop", [None, "50.00"])
def test_g14_a_market_order_stops_at_its_protection_price_and_says_why(market, limits, stop):
    limits(order_notional=60_000)
    market.south.offer(500, "50.00")
    market.south.offer(1_000, "500.00")
    order = market.alder.bid(1_000, None, stop_price=stop)
    if stop:
        market.maker.bid(100, "50.00")

    assert {price for _, price in market.prints()} == {"50.00"}
    assert some(market.alder.order(order), "reason", "note") == (
        "over_order_limit",
        "It is over the limit for one order.",
    )


def test_g14_fill_or_kill_counts_only_what_the_gate_allows(market, limits):
    limits(price_band_percent=10)
    market.south.offer(500, "50.00")
    market.south.offer(500, "60.00")

    assert market.alder.bid(1_000, None, time_in_force="fok")["reason"] == "killed"
    assert market.prints() == []


def test_g14_a_closing_market_order_is_held_to_its_protection_price(market, limits):
    limits(price_band_percent="0.02")
    market.alder.closing("buy", 2 * MM, None)
    market.south.closing("sell", MM, "100.01")
    market.south.closing("sell", MM, "100.04")
    market.advance(hours=5)

    assert market.prints("USTX") == [(MM, "100.01")]


def test_g14_a_mid_order_waits_unseen_while_the_mid_is_beyond_its_limit(quoted, limits):
    limits(order_notional=501_000)
    quoted.alder.mid("buy", 10_000)
    quoted.quote("MAPL", "59.98", "60.02")
    told = quoted.alder.events()
    quoted.birch.mid("sell", 10_000)
    assert quoted.prints() == [] and quoted.alder.events() == told

    quoted.quote("MAPL", "50.00", "50.04")
    assert quoted.prints() == [(10_000, "50.02")]


def test_g14_a_mid_proposal_does_not_trade_once_the_mid_is_beyond_its_limit(quoted, limits):
    limits(order_notional=501_000)
    quoted.matched("MAPL", 10_000, 10_000)
    quoted.alder.propose(10_000, "mid")
    quoted.quote("MAPL", "59.98", "60.02")

    with refused("outside_limit", saying="The price is outside a limit."):
        quoted.birch.accept(10_000)


def test_g9_an_orders_fills_count_towards_its_limit_when_it_is_amended(quoted, limits):
    limits(order_notional=60_000)
    order = quoted.alder.bid(1_000, "50.00")
    quoted.south.offer(900, "50.00")

    with refused("over_order_limit"):
        quoted.alder.amend(order, quantity=1_900)


def test_g14_a_lower_limit_for_the_day_cancels_the_newest_until_the_rest_fit(quoted, limits):
    orders = [quoted.alder.bid(1_000, "49.00") for _ in range(3)]
    limits(daily_notional=100_000)

    assert [quoted.alder.order(each)["reason"] for each in orders] == [None, None, "over_daily_limit"]


def test_g14_an_order_that_the_band_leaves_behind_is_cancelled(quoted, limits):
    limits(price_band_percent=10)
    order = quoted.alder.offer(100, "50.02", time_in_force="gtc")
    quoted.quote("MAPL", "39.98", "40.02")

    assert quoted.alder.order(order)["reason"] == "outside_price_band"


def test_g6_g14_an_overdue_opening_runs_under_the_limits_of_its_own_time(market, limits):
    limits(order_notional=60_000)
    market.go_to(PRE_OPEN)
    market.alder.bid(1_000, None)
    market.south.offer(1_000, "500.00")
    market.pass_unattended(hours=1)
    limits(order_notional=None)
    market.advance(seconds=1)

    assert market.prints() == []


def test_g1_g14_an_order_is_cancelled_with_its_sponsorship(quoted):
    order = quoted.cedar.bid(100, "49.00", time_in_force="gtc")
    quoted.south.offer(100, "50.01")
    assert quoted.north_risk.delete("risk-controls/cedar/")["id"] == "cedar"

    assert some(quoted.cedar.order(order), "status", "reason") == ("cancelled", "no_sponsor")
    with refused("too_late"):
        quoted.cedar.amend(order, price="50.01")
    with refused("no_sponsor"):
        quoted.cedar.bid(100, "50.01")
    with refused("not_found"):
        quoted.north_risk.delete("risk-controls/cedar/")
    with refused("invalid"):
        quoted.north_risk.delete("risk-controls/north/")


def test_g1_g14_so_is_one_whose_sponsor_stops_carrying_orders(quoted):
    order = quoted.alder.bid(100, "49.00")
    quoted.edit(Sponsorship.objects.get(dealer__name="north", client__name="alder"), carries_orders=False)

    assert quoted.alder.order(order)["reason"] == "no_sponsor"


@pytest.mark.parametrize("by_file", [False, True])
def test_g14_a_disabled_users_order_and_indication_both_end(quoted, by_file):
    quoted.alder2.bid(100, "49.99")
    quoted.alder2.buy("ACME31", MM)
    supervisor = quoted.add_user("alder-risk", "supervisor", "alder")
    if by_file:
        quoted.compliance.call("POST", "members/import/", b"Member,User,Active\nalder,alder2,no\n")
    else:
        quoted.disable("alder2")

    ended = [*supervisor.rows("orders/"), *supervisor.rows("indications/?status=all")]
    assert [some(each, "status", "reason") for each in ended] == 2 * [("cancelled", "user_disabled")]


def test_g14_the_desks_orders_end_when_its_user_is_disabled(quoted):
    order = quoted.desk.mid("buy", 10_000, customer="alder")
    quoted.disable("desk")

    assert quoted.alder.order(order)["reason"] == "user_disabled"


def test_g12_g14_the_contra_is_not_told_why(quoted, limits):
    quoted.matched("MAPL", 50_000, 50_000)
    quoted.alder.change(quoted.alder.rows("indications/")[0], ioi=True)
    quoted.alder.propose(10_000, "mid")
    quoted.alder.firm_up_ioi(ioi := quoted.north.send_ioi())
    limits(restricted=["MAPL"])

    assert quoted.north.ioi(ioi)["reason"] == "client_cancelled"
    assert quoted.north.get("firm-up-rates/")["results"][0]["asked"] == 0
    assert "restricted" not in str([*quoted.birch.rows("events/"), *quoted.north.rows("events/")])


@pytest.mark.parametrize("entered_first", [True, False])
def test_g6_an_order_that_expires_at_the_open_takes_no_part_in_it(market, entered_first):
    market.go_to(PRE_OPEN)
    expiring = {"time_in_force": "gtd", "expires_at": OPEN}
    steps = [lambda: market.alder.bid(100, "50.00", **expiring), lambda: market.south.offer(100, "50.00")]
    for step in steps if entered_first else reversed(steps):
        step()
    market.go_to(OPEN)

    assert market.prints() == []
    assert some(market.alder.rows("orders/")[0], "status", "reason") == ("expired", "expiry")


def test_g6_l11_nor_does_one_whose_grace_ends_at_the_open(market):
    market.go_to("2026-03-03T09:29:55-05:00")
    market.south.offer(100, "50.00")
    market.alder.patch("me/", cancel_on_disconnect=True)
    market.log_in("alder")
    market.alder.bid(100, "50.00")
    market.log_out("alder")
    market.go_to(OPEN)

    assert market.prints() == []


@pytest.mark.parametrize(
    ("symbol", "side", "firm", "counter", "traded_at"),
    [
        ("ACME31", "sell", "99.54", "103.9", "99.54"),
        ("ACME31", "buy", "99.54", "95", "99.54"),
        ("ACME31", "sell", "99.54", "99.5", "99.50"),
        ("MAPL", "sell", "49.99", "mid", "49.99"),
        ("MAPL", "sell", "mid", "50.02", "50.00"),
        ("MAPL", "buy", "mid", "49.98", "50.00"),
        ("MAPL", "buy", "49.99", "mid", "50.00"),
    ],
)
def test_n8_a_counter_through_a_firm_price_is_made_at_that_price(
    quoted, symbol, side, firm, counter, traded_at
):
    quantity = MM if symbol == "ACME31" else 10_000
    quoted.matched(symbol, quantity, quantity)
    first, second = (quoted.alder, quoted.birch) if side == "buy" else (quoted.birch, quoted.alder)
    first.propose(quantity, firm)
    second.propose(quantity, counter)
    first.accept(quantity)

    assert quoted.prints(symbol) == [(quantity, traded_at)]
