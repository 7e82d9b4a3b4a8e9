import pytest
from django.test import override_settings

from tests.scenes import refused

BAD_QUOTES = {"one-sided": ("50.00", None), "locked": ("50.00", "50.00"), "crossed": ("50.02", "50.00")}


def nbbo(market):
    return market.north.get("books/mapl/")["nbbo"]


def test_g5_the_mid_may_fall_on_half_a_tick(market):
    assert nbbo(market) == {"bid": None, "ask": None, "mid": None}
    market.feed.call(
        "POST",
        "quotes/",
        [{"symbol": "MAPL", "bid": 49, "ask": 51}, {"symbol": "MAPL", "bid": 50, "ask": 50.01}],
    )
    assert nbbo(market) == {"bid": "50.00", "ask": "50.01", "mid": "50.005"}


def test_g5_only_the_feed_posts_quotes(market):
    with refused("forbidden", status=403):
        market.north.post("quotes/", symbol="MAPL", bid="1", ask="2")


@pytest.mark.parametrize("state", BAD_QUOTES)
def test_g5_on_a_bad_nbbo_matches_stay_and_nothing_trades(market, state):
    market.quote("MAPL", "51.00", "51.02")
    market.quote("MAPL", *BAD_QUOTES[state])
    market.alder.buy("MAPL", 50_000)
    market.birch.sell("MAPL", 50_000, limit="51.01")  # Judged at the last good mid.
    market.alder.propose(50_000, "mid")
    with refused("no_nbbo", rule="G5"):
        market.birch.accept(50_000)
    market.quote("MAPL", "51.00", "51.04")
    market.birch.accept(50_000)
    assert market.alder.rows("trades/")[0]["price"] == "51.02"


@pytest.mark.parametrize(("limit", "matches"), [("50.00", True), ("49.99", False)])
def test_g5_with_no_quote_a_match_is_judged_at_the_previous_close(market, limit, matches):
    market.alder.buy("MAPL", 50_000, limit=limit)
    market.birch.sell("MAPL", 50_000)
    assert bool(market.alder.match) is matches


def test_g5_after_thirty_silent_seconds_the_feeds_quotes_stop_counting(market):
    market.matched("MAPL")
    market.quote("MAPL", "50.00", "50.02")
    market.advance(seconds=29.999)
    market.alder.propose(50_000, "mid")
    with override_settings(VENUE_MODE="serve"):
        assert nbbo(market)["mid"] == "50.01"
        market.advance(milliseconds=1)
        assert nbbo(market)["bid"] is None
        with refused("no_nbbo", rule="G5"):
            market.birch.accept(50_000)
        market.feed.call("POST", "quotes/", [])
        market.birch.accept(50_000)


def test_g5_the_sandboxs_feed_never_goes_stale(market):
    market.quote("MAPL", "50.00", "50.02")
    market.advance(hours=2)
    assert nbbo(market)["mid"] == "50.01"
