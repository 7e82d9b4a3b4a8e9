"""What a sharp member does, beside the honest business that looks most like it."""

from contextlib import suppress

import pytest

from tests.scenes import MM, Refusal, refused, some


def found(market):
    """Straight after the deed, with no worker."""
    return [some(alert, "kind", "member") for alert in market.compliance.rows("alerts/")]


def alert(market):
    (only,) = market.compliance.rows("alerts/")
    return only


def fade(market, quantity=400_000):
    market.alder.buy("MAPL", MM, ioi=True)
    market.alder.firm_up_ioi(ioi := market.north.send_ioi(quantity))
    market.north.post(f"iois/{ioi['id']}/decline/")
    return ioi


def test_d7_a_dealer_that_fades_and_lifts_the_offer_is_flagged_and_only_compliance_sees_it(quoted):
    quoted.south.offer(60_000, "50.02")
    quoted.maker.bid(10_000, "49.98")
    ioi = fade(quoted)
    quoted.advance(seconds=2)
    quoted.north.offer(10_000, "49.98")  # The buyer loses nothing by this.
    quoted.maker.bid(10_000, "50.02")  # It knew nothing.
    quoted.north.offer(1_000, "50.03")
    quoted.north.bid(1_000, "49.99")  # It goes on quoting both sides, and is hit.
    quoted.birch.offer(1_000, "49.99")
    assert found(quoted) == []
    quoted.north.bid(50_000, "50.02")
    shown = alert(quoted)
    assert (
        shown["summary"] == "north faded on 400,000 MAPL, and then bought 50,000 at 50.02 ahead of the buyer."
    )
    assert some(shown, "kind", "severity", "symbol") == ("trading_after_fading", "high", "MAPL")
    assert shown["evidence"][0] == ioi["id"]
    assert [some(each, "value", "threshold") for each in shown["figures"]] == [("2 s", "5 min")]
    for route in ("alerts/", f"alerts/{shown['id']}/", "alerts/nothing/"):
        with refused("forbidden", status=403):
            quoted.north_risk.get(route)

    route = f"alerts/{shown['id']}"
    assert quoted.compliance.post(f"{route}/assign/", to="compliance")["assigned_to"] == "compliance"
    closed = quoted.compliance.post(f"{route}/close/", resolution="member_warned", note="Called them.")
    assert closed["notes"][-1]["text"] == "Closed: Member warned. Called them."
    assert (
        quoted.compliance.rows("alerts/?status=open")
        == quoted.compliance.rows("alerts/?severity=medium")
        == []
    )


def test_two_traders_who_ignore_a_match_all_day_are_not_fishing(market):
    market.go_to("2026-03-03T08:00:00-05:00")
    market.matched()
    market.advance(hours=8)
    assert market.alder.events("match.opened").count("match.opened") >= 10
    assert found(market) == []


def test_thirteen_quick_cuts_of_a_tolerance_are_probing_and_more_reopen_the_alert(quoted):
    mine = quoted.alder.buy("MAPL", 500_000, tolerance=200_000)
    for tolerance in range(195_000, 130_000, -5_000):
        quoted.alder.change(mine, tolerance=tolerance)
    shown = alert(quoted)
    assert shown["summary"] == "alder changed an indication's tolerance 13 times at once, in MAPL."
    assert shown["steps"][-1]["text"] == "alder, to buy: tolerance 140,000 → 135,000"
    quoted.compliance.post(f"alerts/{shown['id']}/close/", resolution="no_breach")
    assert alert(quoted)["status"] == "closed"
    with refused("tolerance_too_low"):
        quoted.alder.change(mine, tolerance=1)
    assert alert(quoted)["status"] == "open"


def test_every_kind_of_ladder_is_probing_whether_it_is_taken_or_refused(quoted):
    bond, stock = quoted.alder.buy("ACME31", MM, limit="98"), quoted.birch.buy("MAPL", 10_000)
    quoted.cedar.had("buy", "LOON", 50_000)
    quoted.go_to("2026-03-02T14:56:00-05:00")
    for step in range(1, 9):
        quoted.alder.change(bond, limit=f"98.{step}")
        quoted.birch.change(stock, quantity=10_000 + 1_000 * step)
        quoted.cedar.cancel(quoted.cedar.buy("LOON", 50_000))
        quoted.south.mid("buy", 100, time_in_force="ioc")
        quoted.north.bid(100, "50.00", time_in_force="ioc")
        quoted.maker.closing("buy", MM, f"99.9{step}")
        with suppress(Refusal):
            quoted.fir.bid(100, "50.00", time_in_force="ioc")  # It has no sponsor.
        if step == 7:
            assert found(quoted) == []
    members = ["alder", "birch", "cedar", "fir", "maker", "north", "south"]
    assert sorted(found(quoted)) == [("probing", member) for member in members]


def test_an_oms_that_works_its_orders_down_is_not_probing_but_a_slow_ladder_in_its_list_is(quoted):
    for step in range(14):
        left = 500_000 - 20_000 * step
        quoted.alder.sync(
            {"symbol": "MAPL", "side": "buy", "quantity": left, "tolerance": left // 10},
            {"symbol": "ACME31", "side": "buy", "quantity": 10 * left, "limit": f"99.{step:02}"},
        )
        quoted.birch.sync({"symbol": "LOON", "side": "buy", "quantity": MM, "tolerance": left})
        quoted.advance(seconds=30)
    assert found(quoted) == [("probing", "birch")]


def test_small_immediate_orders_that_take_what_is_displayed_are_not_probing(quoted):
    quoted.south.offer(10_000, "50.01")
    order = {"action": "new", "symbol": "MAPL", "side": "buy", "quantity": 100, "price": "50.01"}
    quoted.north.batch(*[order | {"time_in_force": "ioc"}] * 10)
    assert found(quoted) == []


def test_moving_the_quote_before_a_mid_trade_in_one_batch(market):
    market.quote("MAPL", "49.90", "50.10")
    market.alder.mid("sell", 200_000)
    market.north.offer(100, "50.10")  # It joins the offer, and moves nothing.
    market.north.mid("buy", 100_000, time_in_force="ioc")
    assert found(market) == []
    new = {"action": "new", "symbol": "MAPL"}
    market.south.batch(
        new | {"side": "sell", "quantity": 100, "price": "49.91", "client_id": "bait"},
        new | {"side": "buy", "quantity": 100_000, "book": "mid", "time_in_force": "ioc"},
        {"action": "cancel", "client_id": "bait"},
    )
    shown = alert(market)
    assert some(shown, "kind", "member") == ("moving_the_quote", "south")
    paid = [50 - float(fill["price"]) for fill in market.south.rows("trades/")]
    assert float(shown["gain"]) == pytest.approx(100_000 * sum(paid))


def test_layering_is_flagged_and_a_market_maker_that_moves_both_sides_is_not(market):
    market.quote("MAPL", "49.90", "50.10")
    quotes = [market.maker.bid(5_000, "49.91"), market.maker.offer(5_000, "50.09")]
    market.alder.bid(100, "50.09")
    for order in quotes:
        market.maker.pull(order)
    layers = [market.south.bid(20_000, price) for price in ("49.95", "49.96", "49.97")]
    market.south.offer(2_000, "50.05")
    market.advance(seconds=5)
    market.birch.bid(2_000, "50.05")
    assert found(market) == []
    for order in layers:
        market.south.pull(order)
    assert alert(market)["summary"] == (
        "south showed 60,000 MAPL to buy at 3 prices, sold 2,000, and pulled what it had shown."
    )


def test_marking_the_close_in_the_lit_book_and_by_dragging_a_collar(market):
    market.quote("MAPL", "49.00", "51.00")
    market.north.offer(1_000, "50.90")
    market.birch.bid(100, "50.90")  # The same trade, far from the close.
    market.south.closing("buy", 50 * MM, None)
    market.cedar.closing("sell", 50 * MM, None)
    market.go_to("2026-03-02T14:59:59-05:00")
    market.south.bid(MM, "97.00", "USTX")
    market.go_to("2026-03-02T15:59:00-05:00")
    market.alder.bid(100, "50.90")
    marking = [member for kind, member in found(market) if kind == "marking_the_close"]
    assert sorted(marking) == ["alder", "south"]


@pytest.mark.parametrize(("price", "alerts"), [("98.5", []), ("94", [("off_market_price", "alder")])])
def test_an_off_market_bond_price_is_found_even_after_the_close_has_rolled(market, price, alerts):
    market.matched()
    market.birch.propose(MM, price)
    market.alder.accept(MM)
    market.alerts() if not alerts else market.advance(hours=8)
    assert found(market) == alerts
    assert not alerts or alert(market)["gain"] == "60000.00"


def test_c2_l13_a_firm_order_taken_out_by_the_members_own_controls(quoted):
    quoted.north.bid(1_000, "49.99", long_life=True)
    quoted.alder.bid(1_000, "49.99", long_life=True)
    quoted.south.bid(1_000, "49.99", long_life=True)
    quoted.north_risk.set_controls("alder", restricted=["MAPL"])  # Its sponsor's doing,
    quoted.act_on("south", "stop")  # and compliance's.
    assert found(quoted) == []
    quoted.north_risk.set_controls("north", restricted=["MAPL"])
    assert alert(quoted)["summary"] == (
        "north's own restricted list took out firm Long Life orders for 1,000, in MAPL."
    )
    quoted.north.closing("buy", MM, "100.00")
    quoted.go_to("2026-03-02T14:56:00-05:00")
    quoted.north_risk.post("kill-switch/", on=True, reason="A fault")
    assert found(quoted) == [("firm_order_escaped", "north")] * 2


def test_mark_outs_by_member_and_mechanism_and_g12_a_firm_sees_only_its_own(quoted):
    quoted.birch.mid("sell", 10_000)
    quoted.south.mid("buy", 10_000, time_in_force="ioc")
    fade(quoted, 100_000)
    quoted.advance(seconds=30)
    quoted.quote("MAPL", "50.08", "50.12")
    quoted.advance(seconds=30)

    def rows(person, query=""):
        return {
            some(row, "member", "mechanism", "event"): [each["bp"] for each in row["after"].values()]
            for row in person.rows(f"mark-outs/{query}")
        }

    assert rows(quoted.compliance) == {
        ("birch", "mid", "fill"): ["0.00", "-20.00", None],
        ("north", "ioi", "fade"): ["0.00", "-20.00", None],
        ("south", "mid", "fill"): ["0.00", "20.00", None],
    }
    assert quoted.south.rows("mark-outs/")[0]["after"]["1m"] == {
        "measured": 1,
        "bp": "20.00",
        "cad": "1000.00",
    }
    assert list(rows(quoted.north_risk)) == [("north", "ioi", "fade")]  # Not its client birch's.
    assert rows(quoted.alder) == rows(quoted.desk) == rows(quoted.south, "?member=birch") == {}
    with refused("invalid", field="since"):
        quoted.south.get("mark-outs/?since=2025-01-01")
