import pytest
from django.test import override_settings

from tests.scenes import refused
from venue.models import Instrument


@pytest.fixture
def market(market):
    market.quote("MAPL", "49.95", "50.05")
    return market


def test_l18_the_market_maker_fills_an_odd_lot_whole_at_the_nbbo(market):
    market.south.offer(100, "50.02")
    assert market.north.bid(75, "50.50")["average_price"] == "50.02"
    (fill,) = market.maker.rows("trades/")
    assert (fill["side"], fill["quantity"], fill["source"], fill["order"]) == ("sell", 75, "odd_lot", None)
    assert (market.fir.rows("tape/")[0]["sell_broker"], market.depth()[1]) == ("033", [(100, "50.02")])


def test_l18_a_mixed_lots_odd_part_fills_at_the_nbbo_as_it_stood_on_arrival(market):
    market.south.offer(100, "50.01")
    market.south.offer(100, "50.03")
    assert market.north.bid(250, None)["status"] == "filled"
    assert market.prints() == [(100, "50.01"), (100, "50.03"), (50, "50.01")]


def test_l18_an_odd_lot_stays_out_of_the_book_and_meets_no_order(market):
    market.north.bid(150, "50.00")
    assert market.depth() == ([(100, "50.00")], [])
    assert market.south.offer(200, "50.00", time_in_force="ioc")["filled_quantity"] == 100


def test_l18_with_no_market_maker_it_is_refused(market):
    market.compliance.call("POST", "instruments/import/?kind=equity", b"Symbol,Price\nNEWCO,5")
    with refused("no_market_maker", rule="L18", field="quantity"):
        market.north.bid(150, "5.00", "NEWCO")
    with refused("no_market_maker"):
        market.north.amend(market.north.bid(100, "5.00", "NEWCO"), quantity=150)


@pytest.mark.parametrize(
    "move",
    [lambda market: market.quote("MAPL", "49.90", "49.97"), lambda market: market.south.offer(100, "49.97")],
    ids=["away", "ours"],
)
def test_l19_a_booked_odd_lot_fills_at_the_nbbo_not_at_its_own_limit(market, move):
    order = market.north.bid(40, "50.00")
    assert order["status"] == "open"
    move(market)
    assert market.north.order(order)["average_price"] == "49.97"


def test_g5_no_odd_lot_fills_on_a_locked_nbbo_or_while_the_feed_is_silent(market):
    market.quote("MAPL", "50.00", "50.00")
    order = market.north.bid(40, "50.10")
    with override_settings(VENUE_MODE="serve"):
        market.advance(seconds=30)
        market.south.bid(100, "49.00")
        market.south.offer(100, "50.02")
        assert market.north.order(order)["status"] == "open"
        market.quote("MAPL", "50.00", "50.05")
    assert market.prints() == [(40, "50.02")]


def test_g5_it_fills_when_the_feed_is_back_though_the_quote_is_the_same(market):
    with override_settings(VENUE_MODE="serve"):
        market.advance(seconds=30)
        assert market.north.bid(40, "50.10")["status"] == "open"
        market.feed.call("POST", "quotes/", [])
    assert market.prints() == [(40, "50.05")]


def test_l21_with_consent_the_market_maker_quotes_odd_lots_at_other_prices(market):
    quote = {"symbol": "MAPL", "bid": "49.50", "ask": "50.50"}
    with refused("no_consent", rule="L21"):
        market.maker.post("odd-lot-quotes/", **quote)
    mapl = Instrument.objects.get(symbol="MAPL").pk
    market.console("trading/oddlotmarket/add/", instrument=mapl, reason="A thin market")
    with refused("not_market_maker", rule="L21"):
        market.north.post("odd-lot-quotes/", **quote)
    market.maker.post("odd-lot-quotes/", **quote)
    market.north.bid(10, None)
    market.north.bid(20, "50.10")
    market.console(f"trading/oddlotmarket/{mapl}/delete/", post="yes")
    assert market.prints() == [(10, "50.50"), (20, "50.05")]


@pytest.mark.parametrize(
    ("orders", "alerts"),
    [
        ([("a", 40), ("b", 40), ("c", 150), ("c", 150)], []),
        ([("a", 40), ("a", 40)], ["several_odd_lots"]),
        ([("a", 60), ("a", 40), ("a", 10)], ["several_odd_lots", "split_order"]),
        ([("a", 40), 60, ("a", 200)], ["odd_part_first"]),
        ([("a", 40), 61, ("a", 200)], []),
        ([("a", 40), 86_400, ("a", 70)], []),
    ],
)
def test_l22_each_pattern_alerts_compliance_once_and_a_near_miss_does_not(market, orders, alerts):
    for step in orders:
        if isinstance(step, int):
            market.advance(seconds=step)
        else:
            assert market.north.bid(step[1], "49.00", account=step[0])["status"] == "open"
    assert market.alerts() == alerts
    page = market.browser("compliance").get("/console/venue/alert/").content.decode()
    assert all(kind.replace("_", " ") in page.lower() for kind in alerts) and "alert" not in str(
        market.north.rows("events/")
    )


def test_l22_an_order_amended_down_to_an_odd_lot_counts_as_one(market):
    for _ in range(2):
        market.north.amend(market.north.bid(100, "49.00"), quantity=30)
        market.advance(minutes=2)
    assert market.alerts() == ["several_odd_lots"]
