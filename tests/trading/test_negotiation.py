from datetime import timedelta

import pytest

from tests.scenes import at, refused


def test_n4_both_are_told_and_neither_learns_who_or_how_much(market):
    buy, _ = market.matched()
    assert market.alder.events("match") == market.birch.events("match") == ["match.opened"]
    expected = {
        "symbol": "ACME31",
        "side": "buy",
        "indication": buy["id"],
        "from_invitation": False,
        "proposal": None,
    }
    assert market.alder.match.items() >= expected.items()
    assert market.alder.match.keys() - expected == {"id", "status", "opened_at", "idle_until"}


def test_n4_only_opposite_sides_of_different_members_in_the_pool(market):
    market.alder.buy("ACME31", 1_000_000)
    market.alder2.sell("ACME31", 1_000_000)
    market.birch.sell("ACME35", 1_000_000)
    outside = market.birch.sell("ACME31", 1_000_000, in_pool=False)
    assert market.alder.match is None
    market.birch.change(outside, in_pool=True)
    assert market.alder.match and market.alder2.match is None


@pytest.mark.parametrize(("placed_away", "matches"), [(0, True), (1, False)])
def test_n4_each_working_quantity_meets_the_others_tolerance(market, placed_away, matches):
    market.alder.buy("ACME31", 5_000_000, tolerance=1_000_000)
    market.birch.sell("ACME31", 1_000_000, placed_away=placed_away)
    assert bool(market.alder.match) is matches


@pytest.mark.parametrize(("sell_limit", "matches"), [("99.5", True), ("99.501", False), (None, True)])
def test_n4_bond_limits_must_overlap(market, sell_limit, matches):
    market.alder.buy("ACME31", 1_000_000, limit="99.5")
    market.birch.sell("ACME31", 1_000_000, limit=sell_limit)
    assert bool(market.alder.match) is matches


def test_n4_equity_limits_must_allow_the_mid(market):
    market.quote("MAPL", "50.00", "50.03")
    market.alder.buy("MAPL", 50_000, limit="50.01")
    market.birch.sell("MAPL", 50_000, limit="49.00")
    assert market.alder.match is None
    market.quote("MAPL", "50.00", "50.02")
    assert market.alder.match
    market.quote("MAPL", "50.01", "50.02")
    assert market.alder.match is None


def test_n4_one_match_at_a_time_and_the_oldest_contra_first(market):
    for seller in (market.cedar, market.birch, market.dogwood):
        seller.sell("ACME31", 1_000_000)
    market.alder.buy("ACME31", 9_000_000)
    assert [bool(each.match) for each in (market.cedar, market.birch, market.dogwood)] == [True, False, False]
    market.alder.negotiate("end")
    assert [bool(each.match) for each in (market.cedar, market.birch, market.dogwood)] == [False, True, False]


def test_n5_the_contra_sees_the_price_and_the_time_but_not_the_quantity(market):
    market.matched()
    mine = market.alder.propose(1_500_000, 99.5)["proposal"]
    assert (mine["mine"], mine["quantity"]) == (True, 1_500_000)
    assert market.birch.match["proposal"] == {
        "mine": False,
        "price": "99.50",
        "expires_at": mine["expires_at"],
    }
    assert "1500000" not in str(market.birch.rows("events/"))


def test_n5_from_the_tolerance_up_to_available(market):
    market.alder.buy("ACME31", 2_000_000, tolerance=500_000)
    market.birch.sell("ACME31", 3_000_000)
    with refused("quantity_too_small", rule="N5", field="quantity", saying="500,000"):
        market.alder.propose(499_999, "99.5")
    with refused("quantity_too_large", rule="N5", field="quantity", saying="2,000,000"):
        market.alder.propose(2_000_001, "99.5")
    assert market.alder.propose(500_000, "99.5")["proposal"]


def test_n5_or_all_that_is_left(market):
    market.alder.buy("ACME31", 300_000, tolerance=500_000)
    market.birch.sell("ACME31", 3_000_000)
    with refused("quantity_too_small", saying="all that you have left"):
        market.alder.propose(299_999, "99.5")
    assert market.alder.propose(300_000, "99.5")["proposal"]


def test_n5_a_bond_price_is_on_a_tick_and_within_ones_own_limit(market):
    market.alder.buy("ACME31", 1_000_000, limit="99.5")
    market.birch.sell("ACME31", 1_000_000)
    for price, code in [("mid", "no_mid"), ("99.1005", "off_tick"), ("99.501", "outside_limit")]:
        with refused(code, rule="N5", field="price"):
            market.alder.propose(1_000_000, price)


def test_n5_an_equity_price_is_the_mid_or_at_or_within_the_nbbo(market):
    market.matched("MAPL")
    with refused("no_nbbo", rule="G5"):
        market.alder.propose(5_000, "50.00")
    market.quote("MAPL", "49.98", "50.02")
    for outside in ("49.97", "50.03"):
        with refused("outside_nbbo", rule="N5", field="price"):
            market.alder.propose(5_000, outside)
    for price in ("49.98", "50.02", "mid"):
        assert market.alder.propose(5_000, price)["proposal"]["price"] == price
        market.alder.negotiate("withdraw")


@pytest.mark.parametrize(
    ("symbol", "price", "counter", "seconds"),
    [
        ("MAPL", "mid", False, 30),
        ("MAPL", "mid", True, 20),
        ("ACME31", "99", False, 120),
        ("ACME31", "99", True, 120),
    ],
)
def test_n5_how_long_a_proposal_lasts(market, symbol, price, counter, seconds):
    buy, _ = market.matched(symbol)
    if counter:
        market.birch.propose(200_000, price)
        market.advance(seconds=5)
    market.alder.propose(200_000, price)
    market.advance(seconds=seconds, microseconds=-1)
    assert market.birch.match["proposal"]
    market.advance(microseconds=1)
    assert market.birch.match["proposal"] is None
    assert market.alder.reread(buy)["available_quantity"] == 2_000_000


def test_n5_the_proposer_withdraws_and_the_contra_counters_or_declines(market):
    buy, sell = market.matched()
    market.alder.propose(1_000_000, "99")
    for trader, verb, terms in [
        (market.alder, "decline", {}),
        (market.birch, "withdraw", {}),
        (market.alder, "accept", {"quantity": 500_000}),
    ]:
        with refused("wrong_side", rule="N5"):
            trader.negotiate(verb, **terms)
    with refused("proposal_live"):
        market.alder.propose(1_000_000, "99.1")
    market.birch.propose(3_000_000, "99.4")
    assert market.alder.reread(buy)["available_quantity"] == 2_000_000
    assert market.alder.negotiate("decline")["proposal"] is None
    assert market.birch.reread(sell)["available_quantity"] == 3_000_000
    assert market.birch.events("match")[1:] == [
        "match.proposed",
        "match.countered",
        "match.proposal_declined",
    ]


@pytest.mark.parametrize(("proposed", "accepted"), [(700_000, 2_500_000), (2_000_000, 700_000)])
def test_n6_the_trade_is_the_smaller_of_the_two(market, proposed, accepted):
    market.matched()
    market.alder.propose(proposed, "99.125")
    market.birch.accept(accepted)
    for trader, side in [(market.alder, "buy"), (market.birch, "sell")]:
        (fill,) = trader.rows("trades/")
        assert (fill["side"], fill["quantity"], fill["price"], fill["source"]) == (
            side,
            700_000,
            "99.125",
            "negotiation",
        )
    assert market.alder.match["proposal"] is None


def test_n6_mid_is_the_mid_at_that_moment(market):
    market.quote("MAPL", "49.98", "50.02")
    market.matched("MAPL")
    market.alder.propose(10_000, "mid")
    market.quote("MAPL", "50.10", "50.11")
    market.birch.accept(10_000)
    assert market.alder.rows("trades/")[0]["price"] == "50.105"


def test_n6_tolerance_bounds_what_one_offers_not_what_the_contra_offers(market):
    market.alder.buy("ACME31", 2_000_000)
    market.birch.sell("ACME31", 3_000_000, tolerance=1_000_000)
    market.alder.propose(100_000, "99")
    for quantity, code in [(999_999, "quantity_too_small"), (3_000_001, "quantity_too_large")]:
        with refused(code, rule="N6"):
            market.birch.accept(quantity)
    market.birch.accept(1_000_000)
    assert market.birch.rows("trades/")[0]["quantity"] == 100_000


def test_n6_a_price_outside_either_limit_does_not_trade(market):
    buy, sell = market.matched()
    market.alder.propose(1_000_000, "99")
    market.birch.change(sell, limit="99.001")
    with refused("outside_limit", rule="N6"):
        market.birch.accept(1_000_000)
    market.birch.change(sell, limit=None)
    market.alder.change(buy, limit="98.999")
    with refused("outside_limit", rule="N6"):
        market.birch.accept(1_000_000)
    assert market.alder.rows("tape/") == []


def test_n6_a_price_that_the_nbbo_has_left_does_not_trade(market):
    market.quote("MAPL", "49.98", "50.02")
    market.matched("MAPL")
    market.alder.propose(10_000, "49.98")
    market.quote("MAPL", "49.99", "50.02")
    with refused("outside_nbbo", rule="N6"):
        market.birch.accept(10_000)
    assert market.birch.match["proposal"] and market.alder.rows("tape/") == []


def test_n6_accepting_a_price_that_has_been_replaced_is_refused(market):
    market.matched()
    market.alder.propose(1_000_000, "99")
    market.alder.negotiate("withdraw")
    market.alder.propose(1_000_000, "90")
    with refused("price_changed", saying="90.00"):
        market.birch.accept(1_000_000, price="99")


def test_n7_ten_minutes_without_a_proposal_end_a_match(market):
    market.matched()
    market.advance(minutes=9, seconds=59)
    market.alder.propose(1_000_000, "99")
    market.advance(minutes=1)
    assert at(market.birch.negotiate("decline")["idle_until"]) == market.now + timedelta(minutes=10)
    market.advance(minutes=9, seconds=59)
    match = market.alder.match
    market.advance(seconds=1)
    assert market.alder.match is None
    with refused("match_ended", rule="N7"):
        market.alder.post(f"matches/{match['id']}/propose/", quantity=1_000_000, price="99")


ENDINGS = {
    "ended": lambda market, sell: market.birch.negotiate("end"),
    "tolerance": lambda market, sell: [
        market.birch.change(sell, tolerance=size) for size in (2_000_001, None)
    ],
    "pool": lambda market, sell: [market.birch.change(sell, in_pool=flag) for flag in (False, True)],
    "entered anew": lambda market, sell: [market.birch.cancel(sell), market.birch.sell("ACME31", 3_000_000)],
    "idle": lambda market, sell: market.advance(minutes=10),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_n7_however_it_ended_the_pair_stays_apart_for_thirty_minutes(market, ending):
    _, sell = market.matched()
    ENDINGS[ending](market, sell)
    market.advance(minutes=29, seconds=59)
    assert market.alder.events("match") == ["match.opened", "match.ended"]
    market.advance(seconds=1)
    assert market.alder.match


def test_n7_the_pair_can_still_match_in_other_instruments(market):
    market.matched()
    market.alder.negotiate("end")
    market.matched("ACME35")
    assert market.alder.match["symbol"] == "ACME35"


@pytest.mark.parametrize(("traded", "matches_again"), [(2_000_000, True), (1_950_000, False)])
def test_n7_unless_a_trade_used_up_one_side(market, traded, matches_again):
    buy, _ = market.matched()
    market.alder.propose(traded, "99")
    assert market.birch.accept(traded)["status"] == "ended"
    market.alder.change(buy, quantity=3_000_000)
    assert bool(market.alder.match) is matches_again


def test_n7_or_a_ti_between_them_is_accepted(market):
    buy, _ = market.matched()
    market.alder.negotiate("end")
    market.log_in("birch")
    market.alder.invite(buy)
    market.birch.respond("accept", quantity=3_000_000)
    assert market.alder.match["from_invitation"]


def test_n7_ending_a_match_releases_its_proposal(market):
    buy, _ = market.matched()
    market.alder.propose(2_000_000, "99")
    market.birch.negotiate("end")
    assert market.alder.reread(buy)["available_quantity"] == 2_000_000
