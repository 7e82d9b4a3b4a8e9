"""G6, G14-G16: what a change of facts does to auctions that are due, and to whatever is waiting."""

from importlib import import_module

import pytest
from django.apps import apps

from tests.scenes import MM, refused, some
from venue.core.runner import run
from venue.models import Instrument, Member, Sponsorship

PRE_OPEN, OPEN = "2026-03-03T09:00:00-05:00", "2026-03-03T09:30:00-05:00"


@pytest.fixture
def limits(market):
    supervisor = market.add_user("alder-risk", "supervisor", "alder")
    return lambda **limits: supervisor.set_controls("alder", **limits)


def import_members(market, text):
    market.compliance.call("POST", "members/import/", text.encode())


# Auctions

LATER_FACTS = {
    "user": lambda market: market.disable("cedar"),
    "kill switch": lambda market: market.act_on("cedar", "stop"),
    "sponsor's kill switch": lambda market: market.north_risk.post("kill-switch/", on=True, reason="A fault"),
    "sponsorship edited": lambda market: market.edit(
        Sponsorship.objects.get(client__name="cedar"), carries_orders=False
    ),
    "sponsorship ended": lambda market: market.north_risk.delete("risk-controls/cedar/"),
    "limit": lambda market: market.north_risk.set_controls("cedar", order_notional=1),
}


@pytest.mark.parametrize("fact", LATER_FACTS)
def test_g6_g14_an_overdue_auction_runs_under_the_facts_of_its_own_time(market, fact):
    market.go_to(PRE_OPEN)
    market.cedar.bid(1_000, "50.00")
    market.south.offer(1_000, "50.00")
    market.pass_unattended(minutes=31)
    LATER_FACTS[fact](market)
    market.advance(seconds=1)
    assert market.prints() == [(1_000, "50.00")]


def test_l10_g15_the_opening_and_its_indicative_price_follow_a_fresh_quote(quoted):
    quoted.go_to(PRE_OPEN)
    quoted.quote("MAPL", "39.99", "40.01")
    quoted.north.bid(1_000, None)
    quoted.south.offer(1_000, None)
    assert quoted.north.get("books/MAPL/")["indicative_price"] == "40.00"

    quoted.go_to(OPEN)
    assert quoted.prints() == [(1_000, "40.00")]


def test_l10_g14_a_price_that_the_opening_discards_uses_up_no_limit(market, limits):
    """At 52.00 both of alder's orders would trade, but north may not. At 53.00 only the first does."""
    limits(daily_notional=131_500)
    market.north_risk.set_controls("north", order_notional=75_000)
    market.go_to(PRE_OPEN)
    market.alder.bid(2_000, None)
    market.alder.bid(500, None)
    market.north.offer(1_500, "50.00")
    market.south.offer(1_000, "52.00")
    market.south.offer(1_000, "53.00")
    market.go_to(OPEN)
    assert market.prints() == [(1_000, "53.00"), (1_000, "53.00")]


# A new tick or lot


@pytest.mark.parametrize(("price", "stays"), [("99.543", False), ("99.55", True)])
def test_g16_a_proposal_off_the_new_tick_is_withdrawn(market, price, stays):
    market.matched()
    market.alder.propose(MM, price)
    market.edit_instrument("ACME31", own_tick="0.05")
    assert (market.birch.match["proposal"] is not None) == stays


def test_g16_n8_a_counter_that_was_made_at_the_mid_outlives_another_change(market):
    market.quote("MAPL", "50.00", "50.01")
    market.matched("MAPL", 50_000, 50_000)
    market.birch.propose(50_000, "mid")
    market.alder.propose(50_000, "50.01")
    market.edit_instrument("MAPL", name="Maple Inc.")
    assert market.birch.match["proposal"]["price"] == "50.005"


@pytest.fixture
def quote_odd_lots(quoted):
    stock = Instrument.objects.get(symbol="MAPL")
    quoted.console("trading/oddlotmarket/add/", instrument=stock.pk, reason="Asked")
    return lambda bid, ask: quoted.maker.post("odd-lot-quotes/", symbol="MAPL", bid=bid, ask=ask)


@pytest.mark.parametrize(("ask", "fills_at"), [("50.03", "50.02"), ("50.05", "50.05")])
def test_g16_l21_a_makers_quote_off_the_new_tick_is_withdrawn(quoted, quote_odd_lots, ask, fills_at):
    quote_odd_lots("49.95", ask)
    quoted.edit_instrument("MAPL", own_tick="0.05")
    quoted.south.bid(50, "50.05")
    assert quoted.prints() == [(50, fills_at)]


def test_g15_l21_a_makers_quote_from_within_a_halt_does_not_count(quoted, quote_odd_lots):
    quoted.south.bid(50, "49.50")
    quoted.halt()
    quote_odd_lots("49.00", "49.40")
    quoted.halt(resume=True)
    assert quoted.prints() == []

    quote_odd_lots("49.00", "49.40")
    assert quoted.prints() == [(50, "49.40")]


@pytest.mark.parametrize("display", [500, 1_000])
def test_g16_l5_an_icebergs_display_is_rounded_to_the_new_lot(market, display):
    market.north.offer(2_100, "50.00", display_quantity=display)
    market.south.bid(100, "50.00")
    market.edit_instrument("MAPL", own_lot=500)
    assert market.depth()[1] == [(500, "50.00")]


# Members and limits


@pytest.mark.parametrize(("anonymous", "printed"), [(False, "044"), (True, "001")])
def test_g14_a_resting_order_prints_its_dealers_present_number(quoted, anonymous, printed):
    quoted.cedar.bid(100, "50.00", anonymous=anonymous)
    import_members(quoted, "Member,Broker number\nnorth,044\n")
    quoted.south.offer(100, "50.00")
    assert quoted.feed.rows("tape/")[0]["buy_broker"] == printed


def test_g14_a_rate_that_passes_the_days_limit_ends_orders_in_other_currencies(quoted, limits):
    limits(daily_notional=2 * MM)
    quoted.alder.bid(MM, "100.00", "USTX")
    quoted.south.offer(MM, "100.00", "USTX")
    order = quoted.alder.bid(1_000, "50.00")
    quoted.set_rate("USD", 3)
    assert quoted.alder.order(order)["reason"] == "over_daily_limit"


def test_g14_l14_a_queued_amendment_meets_the_band_of_its_own_time(quoted, limits):
    order = quoted.alder.bid(100, "49.95", long_life=True)
    quoted.alder.amend(order, price="45.00")
    limits(price_band_percent=1)
    quoted.advance(seconds=2)
    assert some(quoted.alder.order(order), "status", "reason") == ("cancelled", "outside_price_band")


def test_n4_g9_a_restricted_firm_is_matched_but_cannot_propose(quoted):
    quoted.act_on_instrument("MAPL", "restrict", member=Member.objects.get(name="alder").pk)
    quoted.matched("MAPL", 50_000, 50_000)
    assert quoted.alder.match is not None
    with refused("restricted"):
        quoted.alder.propose(50_000, "mid")


def test_g16_an_upgrade_sweeps_what_it_finds_before_an_overdue_opening(market):
    market.go_to(PRE_OPEN)
    order = market.north.bid(100, "50.00")
    market.south.offer(100, "50.00")
    stock = Instrument.objects.get(symbol="MAPL")
    stock.own_lot = 500
    run("instrument.change", None, [stock], lambda tx: (tx.save(stock), tx.drop_events()))  # As 0.2.0 did.
    market.pass_unattended(minutes=31)
    import_module("invitations.migrations.0009_sweep_what_is_live").schedule_sweeps(apps, None)
    market.advance(seconds=1)

    assert market.prints() == []
    assert market.north.order(order)["reason"] == "wrong_lot"
