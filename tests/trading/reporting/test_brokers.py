"""R3: the dealer that clears a fill. R7: the venue's own limits."""

import pytest

from tests.scenes import MM, refused, some


def in_the_pool(m, user, **terms):
    user.mid("buy", 30_000, **terms)
    m.cedar.mid("sell", 30_000)


def by_proposing(m, user, **terms):
    user.buy("MAPL", 30_000, **terms)
    m.cedar.sell("MAPL", 30_000)
    user.propose(30_000, "mid")
    m.cedar.accept(30_000)


def by_accepting(m, user, **terms):
    user.buy("ACME31", MM, **terms)
    m.cedar.sell("ACME31", MM)
    m.cedar.propose(MM, "100")
    user.accept(MM)


def in_a_treasury(m, user, **terms):
    user.bid(MM, "100", "USTX", **terms)
    m.cedar.offer(MM, "100", "USTX")


WAYS = pytest.mark.parametrize("trade", [in_the_pool, by_proposing, by_accepting, in_a_treasury])


@WAYS
def test_r3_the_named_sponsor_clears_and_learns_only_of_the_fill(quoted, trade):
    south = quoted.add_user("south-risk", "supervisor", "south")
    with refused("no_sponsor", field="broker", saying="011, 022"):
        trade(quoted, quoted.alder, broker="033")
    trade(quoted, quoted.alder, broker="022", client_id="secret")

    (fill,), (printed,) = south.rows("trades/"), south.rows("tape/")
    assert some(fill, "trader", "broker", "indication", "order", "client_id") == ("alder", "022", *[None] * 3)
    assert some(printed, "buy_broker", "sell_broker") == ("001", "001")
    assert south.rows("orders/") == south.rows("indications/") == south.rows("events/") == []
    assert [some(each, "trader", "broker") for each in quoted.north_risk.rows("trades/")] == [
        ("cedar", "011")
    ]
    assert south.get("risk-controls/alder/")["executed_notional"] != "0.00"
    quoted.compliance.post(f"tape/{printed['id']}/bust/", reason="Wrong")
    assert south.get("risk-controls/alder/")["executed_notional"] == "0.00"


@WAYS
def test_r3_the_default_sponsors_limits_bind_and_one_is_needed_only_with_the_setting(new_market, trade):
    def venue(*, strict):
        (m := new_market()).quote("MAPL", "49.98", "50.02")
        m.north_risk.set_controls("alder", order_notional=1)
        if strict:
            m.strict()
        return m

    m = venue(strict=False)
    trade(m, m.alder)
    assert m.alder.rows("trades/")[0]["broker"] == "011"
    for name, code in [("alder", "over_order_limit"), ("fir", "no_sponsor")]:
        with refused(code):
            trade(m := venue(strict=True), getattr(m, name))


def test_r3_a_lit_order_goes_under_the_sponsor_that_it_names(quoted):
    south = quoted.add_user("south-risk", "supervisor", "south")
    order = quoted.alder.bid(200, "50.00", broker=22)
    quoted.maker.offer(100, "50.00")
    assert quoted.feed.rows("tape/")[0]["buy_broker"] == order["broker"] == "022"

    quoted.north_risk.delete("risk-controls/alder/")
    assert quoted.alder.order(order)["status"] == "open"
    south.delete("risk-controls/alder/")
    assert quoted.alder.order(order)["reason"] == "no_sponsor"
    with refused("no_sponsor", field="broker"):
        quoted.north.bid(100, "50.00", broker="022")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda m: m.north_risk.delete("risk-controls/alder/"), "no_sponsor"),
        (lambda m: m.act_on("north", "stop"), "sponsor_stopped"),
        (lambda m: m.north_risk.set_controls("alder", restricted=["MAPL", "ACME31"]), "restricted"),
        (lambda m: m.north_risk.set_controls("alder", daily_notional=1), "over_daily_limit"),
    ],
)
def test_r3_g14_what_a_sponsor_clears_ends_when_it_no_longer_permits_it(quoted, change, reason):
    quoted.strict()
    order = quoted.alder.mid("buy", 30_000)
    quoted.alder.buy("ACME31", MM)
    quoted.birch.sell("ACME31", MM)
    quoted.alder.propose(MM, "100")
    change(quoted)

    assert quoted.alder.order(order)["reason"] == reason
    assert quoted.alder.match["proposal"] is None


def test_r3_g12_a_sponsor_cannot_measure_what_it_only_clears(quoted):
    quoted.strict()
    lit, mid = quoted.alder.bid(1_000, "9.90", "LOON"), quoted.alder.mid("buy", 30_000)
    assert quoted.north_risk.get("risk-controls/alder/")["open_notional"] == "9900.00"
    quoted.north_risk.set_controls("alder", daily_notional=1_600_000)
    with refused("over_daily_limit"):
        quoted.alder.mid("buy", 30_000)

    later = quoted.alder.bid(100, "49.90")
    quoted.north_risk.set_controls("alder", daily_notional=20_000)
    assert [quoted.alder.order(each)["status"] for each in (lit, later, mid)] == ["open", "open", "cancelled"]


def test_r7_the_venues_thresholds_bind_everybody_and_an_instruments_own_come_first(quoted):
    assert {each["order_notional"] for each in quoted.fir.get("thresholds/")["results"]} == {None}
    far, near = quoted.north.bid(100, "40"), quoted.north.bid(100, "46")
    quoted.compliance.patch("thresholds/equity/", price_band_percent="10", order_notional=MM)
    quoted.compliance.patch("thresholds/mapl/", order_notional=2 * MM)

    assert quoted.north.order(far)["reason"] == "outside_price_band"
    with refused("outside_price_band", saying="The venue's"):
        quoted.north.bid(100, "44")
    with refused("over_order_limit", saying="2,000,000"):
        quoted.fir.mid("buy", 50_000)
    with refused("over_order_limit", saying="1,000,000"):
        quoted.fir.mid("buy", 110_000, "LOON")
    quoted.north.bid(50 * MM, "50", "USTX")
    quoted.quote("MAPL", "54.98", "55.02")
    assert quoted.north.order(near)["reason"] == "outside_price_band"
    with refused("not_found"):
        quoted.compliance.patch("thresholds/NONE/", order_notional=1)
