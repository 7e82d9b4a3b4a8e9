from decimal import Decimal

import pytest

from invitations.iois import rules
from invitations.iois.rules import Bound
from tests.scenes import refused, some


@pytest.fixture
def buying(quoted):
    """alder shows 100,000 MAPL, with the IOI box ticked."""
    return quoted.alder.buy("MAPL", 100_000, ioi=True, in_pool=False)


def sees(trader):
    return [each["quantity"] for each in trader.rows("iois/?status=live")]


def rates(user):
    return {
        each["dealer"]: some(each, "asked", "firmed_up") for each in user.get("firm-up-rates/")["results"]
    }


def test_d1_only_an_onboarded_dealer_and_only_to_clients_that_it_has_designated(quoted, buying):
    for sender in (quoted.maker, quoted.birch, quoted.desk):
        with refused("not_onboarded", rule="D1"):
            sender.send_ioi()
    for name in ("cedar", "fir", "nobody"):
        with refused("not_designated", rule="D1", saying=f"'{name}' is not a client"):
            quoted.south.send_ioi(recipients=["alder", name])
    with refused("invalid", field="recipients"):
        quoted.south.send_ioi(recipients=[])

    quoted.north.send_ioi()
    quoted.north_risk.set_controls("alder", receives_iois=False)
    assert sees(quoted.alder) == []
    with refused("not_designated"):
        quoted.north.send_ioi()
    with refused("not_found"):
        quoted.north_risk.set_controls("fir", receives_iois=True)


def test_d2_exactly_100_000_of_notional_is_refused(quoted):
    for terms in ({"quantity": 2_000}, {"quantity": 2_500, "limit": "40"}):
        with refused("below_threshold", rule="D2", saying="CAD 100,000.00"):
            quoted.north.send_ioi(**terms)
    with refused("below_threshold", saying="The least is 371 shares"):
        quoted.north.send_ioi(370, "FLOW")  # In US dollars, at the previous close.
    with refused("wrong_instrument_kind"):
        quoted.north.send_ioi(1_000_000, "ACME31")

    assert (
        quoted.north.send_ioi(2_001, expires_at="2026-03-09T10:00:00Z")["expires_at"]
        == "2026-03-02T16:00:00-05:00"
    )
    brief = quoted.north.send_ioi(2_000, limit="50.01", expires_at="2026-03-02T10:01:00-05:00")
    quoted.advance(minutes=1)
    assert quoted.north.ioi(brief)["status"] == "expired"
    quoted.advance(hours=6)
    assert {each["status"] for each in quoted.north.rows("iois/")} == {"expired"}
    with refused("market_closed"):
        quoted.north.send_ioi()


def test_d3_a_trader_filters_by_liquidity_and_blocks_dealers(quoted, buying):
    assert quoted.north.send_ioi(10_000)["liquidity"] == "potential"
    quoted.south.send_ioi(20_000, liquidity="client_natural")
    quoted.alder.patch("me/", ioi_liquidity=["client_natural", "house_unwind"])
    assert sees(quoted.alder) == [20_000]
    quoted.alder.patch("me/", ioi_liquidity=["client_natural", "potential"], ioi_blocked=["south"])
    assert sees(quoted.alder) == [10_000]
    with refused("unknown_dealer", saying="north, south"):
        quoted.alder.patch("me/", ioi_blocked=["birch"])


def test_d4_what_a_trader_sees_is_kept_up_to_date_both_ways(quoted, buying):
    quoted.birch.buy("MAPL", 100_000, ioi=True)
    quoted.alder2.sell("MAPL", 100_000, ioi=True, in_pool=False)
    ioi = quoted.north.send_ioi(limit="50.01", peg="mid", note="<b>Natural</b>")
    seen = quoted.alder.ioi(ioi)
    assert some(seen, "dealer", "side", "quantity", "limit", "peg", "note", "indication", "pop_up_until") == (
        *("north", "sell", 20_000, "50.01", "mid", "<b>Natural</b>"),
        *(buying["id"], "2026-03-02T10:00:30-05:00"),
    )
    assert not {"recipients", "expires_at", "client_id"} & set(seen)
    assert sees(quoted.birch) == sees(quoted.alder2) == []

    for hiding, showing in [
        ({"ioi": False}, {"ioi": True}),
        ({"placed_away": 80_001}, {"placed_away": 80_000}),
        ({"limit": "50.00"}, {"limit": "50.01"}),
    ]:
        quoted.alder.change(buying, **hiding)
        with refused("not_found"):
            quoted.alder.ioi(ioi)
        quoted.alder.change(buying, **showing)
    quoted.quote("MAPL", "49.98", "50.00")
    quoted.quote("MAPL", "49.98", "50.02")
    assert quoted.alder.events("ioi.") == ["ioi.received", *["ioi.gone", "ioi.received"] * 4]


def test_d5_the_dealer_may_cancel_until_somebody_firms_up(quoted, buying):
    first, second = quoted.north.send_ioi(), quoted.north.send_ioi()
    with refused("not_asked", rule="D7"):
        quoted.north.firm_up_ioi(first)
    assert quoted.north.delete(f"iois/{first['id']}/")["status"] == "cancelled"
    quoted.alder.firm_up_ioi(second)
    with refused("too_late", rule="D5"):
        quoted.north.delete(f"iois/{second['id']}/")

    quoted.north.send_ioi(), quoted.south.send_ioi()
    assert len(quoted.alder.post("iois/decline-all/")["results"]) == 2
    quoted.alder.change(buying, quantity=200_000)
    assert sees(quoted.alder) == [] and len(sees(quoted.south)) == 1


def test_d6_a_human_firms_up_within_the_bounds_and_the_first_wins(quoted, buying):
    quoted.birch.buy("MAPL", 100_000, ioi=True)
    ioi = quoted.north.send_ioi(recipients=["alder", "birch"])
    with refused("missing_scope", saying="human"):
        quoted.person("alder", quoted.issue_key("alder", "read", "trade")).firm_up_ioi(ioi)
    for code, terms in [
        ("below_threshold", {"quantity": 2_000}),
        ("quantity_too_large", {"quantity": 100_001}),
        ("no_price", {"limit": "49.97"}),
    ]:
        with refused(code):
            quoted.alder.firm_up_ioi(ioi, **terms)
    quoted.advance(minutes=5)  # Long after the pop-up.

    assert quoted.alder.firm_up_ioi(ioi, quantity=90_000, limit="50.01")["status"] == "firming"

    assert quoted.alder.reread(buying)["available_quantity"] == 10_000
    with refused("not_found"):
        quoted.birch.firm_up_ioi(ioi)
    asked = quoted.north.rows("events/")[-1]
    assert (asked["type"], *some(asked["data"]["firm_up"], "client", "quantity")) == (
        *("ioi.firm_up_requested", "alder", 90_000),
    )
    assert "50.01" not in str(asked)
    assert quoted.alder.delete(f"iois/{ioi['id']}/")["status"] == "cancelled"
    assert quoted.alder.reread(buying)["available_quantity"] == 100_000


def test_d7_a_dealer_cannot_worsen_the_terms_that_it_showed(quoted, buying):
    quoted.alder.firm_up_ioi(ioi := quoted.north.send_ioi(limit="49.99", peg="mid"))
    for field, worse in {"limit": "50.00", "peg": "near"}.items():
        with refused("worse_terms", field=field):
            quoted.north.firm_up_ioi(ioi, **{field: worse})
    assert quoted.north.firm_up_ioi(ioi, limit="49.98", peg="far")["firm_up"]["price"] == "50.00"


def test_d7_g12_a_dealer_has_one_try_at_the_clients_limit_and_a_miss_is_a_fade(quoted, buying):
    quoted.alder.firm_up_ioi(ioi := quoted.north.send_ioi(), limit="50.01")
    assert some(quoted.north.firm_up_ioi(ioi, limit="50.02"), "status", "reason") == ("cancelled", "declined")
    with refused("too_late"):
        quoted.north.firm_up_ioi(ioi, limit="50.01")
    assert rates(quoted.alder)["north"] == (1, 0)


def test_d7_g6_at_0_999_s_it_trades_and_at_1_000_s_it_does_not(quoted, buying):
    quoted.alder.firm_up_ioi(ioi := quoted.north.send_ioi())
    with refused("below_threshold", rule="D7"):
        quoted.north.firm_up_ioi(ioi, quantity=2_000)
    with refused("no_price", field="limit"):
        quoted.north.firm_up_ioi(ioi, limit="50.03")
    quoted.pass_unattended(milliseconds=999)
    done = quoted.north.firm_up_ioi(ioi, quantity=15_000)
    assert (done["status"], *some(done["firm_up"], "executed_quantity", "price")) == (
        "filled",
        15_000,
        "50.00",
    )
    assert some(quoted.feed.rows("tape/")[0], "buy_broker", "sell_broker") == ("011", "011")
    sponsored = [some(each, "trader", "source", "indication") for each in quoted.north_risk.rows("trades/")]
    assert sponsored == [("alder", "ioi", None), ("north", "ioi", None)]

    quoted.alder.firm_up_ioi(late := quoted.north.send_ioi())
    quoted.pass_unattended(seconds=1)
    with refused("too_late", rule="D7"):
        quoted.north.firm_up_ioi(late)
    assert some(quoted.alder.ioi(late), "status", "reason") == ("cancelled", "no_answer")
    assert quoted.alder.reread(buying)["available_quantity"] == 85_000 and len(quoted.prints()) == 1


def test_d7_d10_only_the_dealers_own_silence_or_refusal_counts_against_it(quoted, buying):
    def firmed_up():
        quoted.alder.firm_up_ioi(ioi := quoted.north.send_ioi())
        return ioi

    quoted.alder.post(f"iois/{firmed_up()['id']}/decline/")
    cut = firmed_up()
    quoted.alder.change(buying, quantity=19_999)
    assert (quoted.alder.ioi(cut)["reason"], quoted.north.ioi(cut)["reason"]) == (
        "oms_cut",
        "client_cancelled",
    )
    quoted.alder.change(buying, quantity=100_000)
    locked, _ = firmed_up(), firmed_up()
    quoted.quote("MAPL", "50.00", "50.00")
    assert some(quoted.north.firm_up_ioi(locked), "status", "reason") == ("cancelled", "no_price")
    quoted.advance(seconds=1)
    assert rates(quoted.alder) == {"north": (0, 0), "south": (0, 0)}

    quoted.quote("MAPL", "49.98", "50.02")
    quoted.north.firm_up_ioi(firmed_up())
    quoted.north.post(f"iois/{firmed_up()['id']}/decline/")
    firmed_up()
    quoted.advance(seconds=1)
    assert rates(quoted.alder2)["north"] == rates(quoted.north)["north"] == (3, 1)
    assert rates(quoted.birch)["north"] == (0, 0) and list(rates(quoted.cedar)) == ["north"]


def test_n2_an_oms_cut_withdraws_holds_newest_first(quoted, buying):
    quoted.alder.change(buying, in_pool=True)
    quoted.birch.sell("MAPL", 50_000)
    quoted.alder.firm_up_ioi(oldest := quoted.north.send_ioi(20_000))
    quoted.alder.propose(50_000, "mid")
    quoted.alder.firm_up_ioi(newest := quoted.south.send_ioi(10_000))

    quoted.alder.change(buying, quantity=69_999)

    assert [quoted.alder.ioi(each)["status"] for each in (oldest, newest)] == ["firming", "cancelled"]
    assert quoted.alder.match["proposal"] is None
    assert quoted.alder.reread(buying)["available_quantity"] == 49_999


@pytest.mark.parametrize(
    ("buyer", "seller", "expected"),
    [
        ((None, ""), (None, ""), "10.05"),
        (("10.02", ""), (None, ""), "10.02"),
        ((None, "far"), ("10.08", "mid"), "10.08"),
        ((None, "near"), (None, "far"), "10.00"),
        ((None, ""), (None, "near"), "10.10"),
        ((None, "mid"), (None, "mid"), "10.05"),
        ((None, "near"), (None, "mid"), None),
        (("11", ""), ("10.11", ""), None),
        (("10.04", ""), ("10.05", ""), None),
    ],
)
def test_d8_the_price_is_as_close_to_the_mid_as_limits_and_pegs_allow(buyer, seller, expected):
    bounds = [
        Bound(side, limit and Decimal(limit), peg)
        for side, (limit, peg) in (("buy", buyer), ("sell", seller))
    ]
    assert rules.price(Decimal("10.00"), Decimal("10.10"), bounds) == (expected and Decimal(expected))


def test_d9_no_mid_order_or_lit_order_at_a_better_price_ever_touches_an_ioi(quoted, buying):
    ioi = quoted.north.send_ioi(peg="near")
    assert quoted.north.rows("orders/") == []
    others = [quoted.birch.mid("buy", 50_000), quoted.south.offer(50_000, "50.01", display_quantity=0)]
    quoted.alder.firm_up_ioi(ioi)
    assert quoted.prints() == []
    quoted.north.firm_up_ioi(ioi)
    assert quoted.prints() == [(20_000, "50.02")]
    assert (
        quoted.birch.order(others[0])["filled_quantity"]
        == quoted.south.order(others[1])["filled_quantity"]
        == 0
    )
