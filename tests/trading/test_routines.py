import pytest

from tests.scenes import MM, refused, some


@pytest.fixture
def automatic(quoted):
    quoted.alder.patch("routines/", auto_firm_up=True, auto_firm_up_quantity=30_000)
    return quoted


def test_t1_each_routine_is_off_until_it_is_turned_on_with_a_size(quoted):
    assert not any(quoted.alder.get("routines/").values())
    order = quoted.alder.mid("buy", 50_000, price="50.10", conditional=True)
    quoted.birch.mid("sell", 50_000, meets_conditionals=True)
    assert quoted.alder.order(order)["firm_up_by"] and quoted.prints() == []
    with refused("routine_off", rule="T3"):
        quoted.alder.post(f"orders/{order['id']}/quick/")
    with refused("required", field="auto_firm_up_quantity"):
        quoted.alder.patch("routines/", auto_firm_up=True)


def test_t1_it_firms_up_no_more_than_its_size_in_all_and_leaves_the_rest_to_the_trader(automatic):
    order = automatic.alder.mid("buy", 50_000, price="50.10", conditional=True)
    contra = automatic.birch.mid("sell", 80_000, meets_conditionals=True)
    assert contra["filled_quantity"] == 0  # The contra's own answer shows nothing of it.
    assert automatic.prints() == [(30_000, "50.00")]
    left = automatic.alder.order(order)
    assert some(left, "leaves_quantity", "firm_quantity") == (20_000, 0) and left["firm_up_by"]


def test_t1_d6_it_leaves_an_order_without_a_limit_and_every_ioi_to_a_human(automatic):
    automatic.alder.mid("buy", 20_000, conditional=True)
    automatic.birch.mid("sell", 20_000, meets_conditionals=True)
    automatic.alder.buy("MAPL", 100_000, ioi=True, limit="50.10", in_pool=False)
    ioi = automatic.north.send_ioi()
    assert automatic.prints() == [] and automatic.alder.ioi(ioi)["status"] == "live"


def test_t1_g9_a_firm_up_that_the_gate_refuses_harms_nobody(automatic):
    risk = automatic.add_user("alder-risk", "supervisor", "alder")
    risk.set_controls("alder", order_notional=100_000)
    order = automatic.alder.mid("buy", 20_000, price="50.10", conditional=True)
    assert automatic.birch.mid("sell", 20_000, meets_conditionals=True)["status"] == "open"
    assert some(automatic.alder.order(order), "status", "firm_quantity") == ("open", 0)
    assert not automatic.alder.get("instruments/MAPL/")["halted"]


def traded_down_to_a_rest(market):
    own = market.alder.buy("MAPL", 108_000, tolerance=50_000, limit="50.05")
    market.birch.sell("MAPL", 100_000)
    market.birch.propose(100_000, "mid")
    market.alder.accept(100_000)
    return own


@pytest.mark.parametrize("on", [False, True])
def test_t2_n4_with_clean_up_the_rest_meets_a_contra_of_its_own_size(quoted, on):
    quoted.alder.patch("routines/", clean_up=on)
    own = traded_down_to_a_rest(quoted)
    quoted.cedar.sell("MAPL", 9_000)
    assert quoted.alder.reread(own)["tolerance"] == (8_000 if on else 50_000)
    assert bool(quoted.alder.match) == on


def test_t2_m6_the_rest_goes_to_the_mid_pool_once_and_as_it_was_seen(quoted):
    quoted.alder.patch("routines/", clean_up=True)
    whole = quoted.alder.buy("LOON", 90_000)
    with refused("not_a_rest"):
        quoted.alder.post(f"indications/{whole['id']}/clean-up/")
    route = f"indications/{traded_down_to_a_rest(quoted)['id']}/clean-up/"
    with refused("not_a_rest", field="quantity"):
        quoted.alder.post(route, quantity=7_000)
    with refused("not_found"):
        quoted.birch.post(route)
    order = quoted.alder.post(route, quantity=8_000)
    with refused("not_a_rest", saying="already"):
        quoted.alder.post(route)
    quoted.cedar.mid("sell", 20_000)
    assert some(quoted.alder.order(order), "status", "filled_quantity") == ("filled", 8_000)


def test_t3_quick_firms_up_and_proposes_the_saved_size(quoted):
    quoted.quote("LOON", "9.99", "10.01")
    quoted.alder.patch("routines/", quick=True, quick_quantity=25_000)
    order = quoted.alder.mid("buy", 20_000, "LOON", conditional=True)
    quoted.birch.mid("sell", 90_000, "LOON", meets_conditionals=True)
    assert quoted.alder.post(f"orders/{order['id']}/quick/")["filled_quantity"] == 20_000
    quoted.matched("MAPL", 100_000, 100_000)
    assert some(quoted.alder.negotiate("quick")["proposal"], "quantity", "price") == (25_000, "mid")


def test_t4_my_day_measures_fills_against_the_touch_and_the_arrival_mid(quoted):
    quoted.alder.buy("MAPL", 100_000)
    quoted.advance(minutes=5)
    quoted.quote("MAPL", "50.08", "50.12")
    quoted.birch.sell("MAPL", 40_000)
    quoted.birch.propose(40_000, "mid")
    quoted.alder.accept(40_000)

    figures = ("quantity", "average_price", "arrival_mid", "saved_against_touch", "saved_against_arrival")
    (bought,), (sold,) = (trader.get("my-day/")["traded"] for trader in (quoted.alder, quoted.birch))
    assert some(bought, *figures) == (40_000, "50.10", "50.00", "800.00", "-4000.00")
    assert some(sold, *figures) == (40_000, "50.10", "50.10", "800.00", "0.00")
    chart = quoted.alder.get("my-day/mapl/")
    assert [each["bid"] for each in chart["prices"]] == ["49.98", "50.08"] and len(chart["fills"]) == 1
    assert quoted.alder2.get("my-day/")["traded"] == quoted.alder2.get("my-day/MAPL/")["fills"] == []

    quoted.compliance.post(f"tape/{quoted.feed.rows('tape/')[0]['id']}/bust/", reason="A mistake")
    assert quoted.alder.get("my-day/")["totals"] == []


def test_t4_it_lists_the_alerts_that_were_missed_and_not_those_that_were_answered(quoted):
    quoted.bond_invitation("birch")
    quoted.birch.buy("MAPL", 100_000, ioi=True, in_pool=False)
    quoted.north.delete(f"iois/{quoted.north.send_ioi(recipients=['birch'])['id']}/")
    quoted.birch.firm_up_ioi(quoted.north.send_ioi(recipients=["birch"]))
    quoted.birch.mid("buy", 20_000, conditional=True)
    quoted.cedar.mid("sell", 20_000, meets_conditionals=True)
    quoted.birch.buy("BOLT29", MM), quoted.cedar.sell("BOLT29", MM)
    quoted.cedar.propose(MM, "99")
    quoted.advance(minutes=6)

    assert [each["kind"] for each in quoted.birch.get("my-day/")["missed"]] == [
        "ioi",
        "firm_up",
        "proposal",
        "invitation",
    ]
    assert quoted.cedar.get("my-day/")["missed"] == []
    quoted.advance(days=1)
    assert quoted.birch.get("my-day/")["missed"] == []
