"""G8 and G9, on every path that makes something firm."""

from decimal import Decimal

import pytest

from tests.scenes import MM, refused, some


@pytest.fixture
def supervisor(quoted):
    return quoted.add_user("alder-risk", "supervisor", "alder")


def use(supervisor, member="alder"):
    controls = supervisor.get(f"risk-controls/{member}/")
    return tuple(Decimal(value) for value in some(controls, "open_notional", "executed_notional"))


def test_g9_every_path_is_checked_before_it_becomes_firm(quoted, supervisor):
    alder = quoted.alder
    supervisor.set_controls("alder", order_notional=1_500_000)
    quoted.elm.had("sell", "MAPL", 50_000)
    mine = alder.buy("MAPL", 100_000, ioi=True)
    resting, in_pool = alder.bid(100, "49.00"), alder.mid("buy", 100, price="49")
    closing = alder.closing("buy", MM, "100.00")
    conditional = alder.mid("buy", 50_000, "LOON", conditional=True, price="10")
    alder.amend(conditional, quantity=150_001)
    quoted.quote("LOON", "9.99", "10.01")
    quoted.south.mid("sell", 1_000, "LOON", conditional=True)

    def negotiating(act):
        quoted.birch.sell("MAPL", 50_000) if not alder.match else quoted.birch.propose(5_000, "mid")
        act()

    for too_much in (
        lambda: alder.bid(30_100, "50.00"),
        lambda: alder.offer(30_100, "0.01"),  # It would fetch the market's price.
        lambda: alder.amend(resting, quantity=30_700),
        lambda: alder.mid("buy", 30_001),
        lambda: alder.amend(in_pool, quantity=30_001),
        lambda: quoted.desk.mid("buy", 30_001, customer="alder"),
        lambda: alder.firm_up(conditional),
        lambda: alder.closing("buy", 2 * MM, "100.00"),
        lambda: alder.amend(closing, quantity=2 * MM),
        lambda: alder.invite(mine, limit="51"),
        lambda: alder.firm_up_ioi(quoted.north.send_ioi(30_001)),
        lambda: negotiating(lambda: alder.propose(30_001, "mid")),
        lambda: negotiating(lambda: alder.accept(30_001)),
    ):
        with refused("over_order_limit", rule="G9", saying="1,500,000"):
            too_much()
    assert alder.bid(30_000, "50.00")["status"] == "open"

    quoted.north_risk.set_controls("north", order_notional=100_000)
    alder.firm_up_ioi(ioi := quoted.north.send_ioi())
    with refused("over_order_limit"):
        quoted.north.firm_up_ioi(ioi)


def test_g9_the_day_counts_executed_plus_open_over_all_instruments(quoted, supervisor):
    supervisor.set_controls("alder", daily_notional=2_000_000)
    resting = quoted.alder.bid(10_000, "50.00")
    quoted.south.offer(4_000, "50.00")
    quoted.alder2.bid(MM, "100.00", "USTX", time_in_force="gtc")
    assert use(supervisor) == (1_650_000, 200_000)

    new = {"action": "new", "side": "buy", "price": "10.00", "symbol": "LOON", "quantity": 10_000}
    results = quoted.alder.batch(
        new, {**new, "symbol": "MAPL", "quantity": 5_100}, {**new, "quantity": 5_000}
    )
    assert [each.get("error", {}).get("code") for each in results] == [None, "over_daily_limit", None]

    quoted.alder.amend(resting, quantity=5_000)  # Less passes, though the limit is used up.
    quoted.compliance.post(
        f"tape/{quoted.feed.rows('tape/')[0]['id']}/correct/", quantity=1_000, reason="Size"
    )
    assert use(supervisor) == (1_550_000, 50_000)
    quoted.advance(days=1)
    assert use(supervisor) == (1_350_000, 0)


def test_g9_holds_and_queued_amendments_count_until_they_end(quoted, supervisor):
    quoted.alder.buy("MAPL", 100_000, ioi=True)
    quoted.birch.sell("MAPL", 10_000)
    quoted.alder.propose(20_000, "mid")
    quoted.alder.firm_up_ioi(quoted.north.send_ioi(4_000))
    quoted.alder.amend(quoted.alder.bid(100, "49.00", long_life=True), quantity=1_000)
    assert use(supervisor) == (1_249_000, 0)
    quoted.advance(seconds=2)
    quoted.birch.accept(10_000)
    assert use(supervisor) == (49_000, 500_000)


def test_g9_g12_a_sponsors_limits_count_and_show_only_business_under_its_number(quoted):
    quoted.north_risk.set_controls("alder", daily_notional=100_000, restricted=["loon"], price_band_percent=2)
    quoted.alder.mid("buy", 1_000_000, price="49")
    quoted.alder.mid("buy", 1_000, "LOON")
    quoted.alder.bid(2_000, "49.00")
    assert use(quoted.north_risk) == (98_000, 0)
    for code, order in [
        ("over_daily_limit", (100, "49.00")),
        ("outside_price_band", (1, "48.99")),
        ("restricted", (100, "10.00", "LOON")),
    ]:
        with refused(code, saying="Your sponsor north's"):
            quoted.alder.bid(*order)
    assert [each["id"] for each in quoted.north_risk.get("risk-controls/")["results"]][:2] == [
        "north",
        "alder",
    ]
    with refused("forbidden"):
        quoted.north.get("risk-controls/")


def live_everywhere(market):
    """alder has something in each mechanism. Returns the indication in MAPL."""
    mine, _ = market.equity_invitation("birch")
    market.cedar.sell("MAPL", 10_000)
    market.alder.propose(10_000, "50.00")
    market.alder.change(mine, ioi=True)
    market.alder.firm_up_ioi(market.north.send_ioi())
    market.alder.bid(100, "49.99", long_life=True)
    market.alder.mid("buy", 100, conditional=True)
    market.south.mid("sell", 100, conditional=True)
    market.bond_invitation("elm")
    return mine


def test_g9_l16_the_kill_switch_ends_all_that_is_live_and_blocks_entry(quoted, supervisor):
    mine = live_everywhere(quoted)
    quoted.alder.closing("buy", MM, "100.00")

    assert supervisor.post("kill-switch/", on=True, reason="A runaway OMS")["stopped"]

    assert (
        quoted.alder.rows("orders/?status=open")
        == quoted.alder.rows("targeted-invitations/?status=active")
        == []
    )
    assert quoted.cedar.match is None and quoted.birch.invitation["status"] == "unavailable"
    assert use(supervisor) == (0, 0) and "member.stopped" in quoted.alder2.events()
    for entry in (lambda: quoted.alder2.bid(100, "49.00"), lambda: quoted.alder.invite(mine, limit="51")):
        with refused("kill_switch", rule="G9"):
            entry()
    assert quoted.alder.change(mine, quantity=90_000)["available_quantity"] == 90_000
    quoted.dogwood.sell("MAPL", 10_000)
    assert quoted.dogwood.match is None

    quoted.act_on("alder", "stop")
    with refused("stopped_by_compliance"):
        supervisor.post("kill-switch/", on=False, reason="Mended")
    quoted.act_on("alder", "release")
    assert quoted.dogwood.match


def test_g8_a_halt_ends_proposals_invitations_iois_and_firm_ups_and_takes_only_cancels(quoted):
    mine = live_everywhere(quoted)
    quoted.alder.firm_up_ioi(quoted.north.send_ioi())
    waiting = quoted.south.mid("sell", 100, conditional=True)
    quoted.halt()
    quoted.halt("ACME31")

    assert quoted.alder.match["proposal"] is None and quoted.alder.rows("iois/")[-1]["reason"] == "halted"
    assert quoted.birch.invitation["status"] == quoted.elm.invitation["status"] == "unavailable"
    assert some(quoted.south.order(waiting), "status", "firm_up_by") == ("open", None)
    assert quoted.feed.get("books/MAPL/")["phase"] == "halted"
    (lit,) = quoted.alder.rows("orders/?book=lit")
    for entry in (
        lambda: quoted.north.offer(100, "49.99"),
        lambda: quoted.alder.amend(lit, quantity=200),
        lambda: quoted.birch.mid("sell", 100),
        lambda: quoted.alder.propose(10_000, "mid"),
        lambda: quoted.alder.invite(mine, limit="51"),
        lambda: quoted.north.send_ioi(),
    ):
        with refused("halted", rule="G8"):
            entry()
    assert quoted.alder.change(mine, quantity=90_000)["available_quantity"] == 90_000
    assert quoted.alder.pull(lit)["status"] == "cancelled"
    quoted.halt(resume=True)
    quoted.quote("MAPL", "49.98", "50.02")
    assert quoted.south.order(waiting)["firm_up_by"]


def test_g8_l10_an_equity_reopens_by_auction(quoted):
    quoted.go_to("2026-03-03T09:00:00-05:00")
    quoted.north.bid(100, "50.01"), quoted.south.offer(100, "49.99")
    quoted.alder.mid("buy", 500), quoted.birch.mid("sell", 500)
    quoted.halt()
    quoted.advance(hours=1)
    assert quoted.prints() == []
    quoted.halt(resume=True)
    assert quoted.prints() == [(100, "50.00")]
    quoted.quote("MAPL", "49.98", "50.02")  # G15: the mid pool waits for a quote.
    assert quoted.prints() == [(100, "50.00"), (500, "50.00")]
    assert quoted.north.rows("trades/")[0]["source"] == "opening"


def test_c8_in_a_halt_the_cross_is_cancelled_with_its_orders(market):
    order = market.alder.closing("buy", MM, "100.00")
    market.birch.closing("sell", MM, "100.00")
    market.halt("USTX")
    market.go_to("2026-03-02T15:00:00-05:00")
    assert some(market.alder.order(order), "status", "reason") == ("cancelled", "halted")
    assert market.prints("USTX") == []
