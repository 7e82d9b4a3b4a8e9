"""G24: each source is judged by itself; and what users see of the feed's sales and closes."""

import re

import pytest
from django.test import override_settings
from django.utils.html import strip_tags

from tests.scenes import refused, some
from tests.screens import OpenScreen
from trading.market.sockets import Watch


def post(market, source, *symbols):
    rows = [{"symbol": symbol, "bid": "49.98", "ask": "50.02"} for symbol in symbols]
    market.feed.call("POST", f"quotes/?source={source}", rows)


def priced(market):
    return [symbol for symbol in ("MAPL", "LOON") if market.alder.get(f"books/{symbol}/")["nbbo"]["mid"]]


def text_of(response):
    return re.sub(r"\s+", " ", strip_tags(response.content.decode()))


@pytest.mark.parametrize(("dead", "live"), [("a", "b"), ("", "b"), ("a", "")])
def test_g24_a_dead_source_does_not_hide_behind_another_of_the_same_user(market, dead, live):
    post(market, dead, "MAPL")
    post(market, live, "LOON")
    market.advance(seconds=30)
    with override_settings(VENUE_MODE="serve"):
        post(market, live)
        assert priced(market) == ["LOON"]
        post(market, dead)
        assert priced(market) == ["MAPL", "LOON"]


@pytest.mark.parametrize("source", ["a", ""])
def test_g24_a_source_that_is_down_stops_trading_at_once_until_it_quotes_again(market, source):
    post(market, source, "MAPL")
    post(market, "b", "LOON")
    for _ in range(2):
        market.feed.post("feed/down/", source=source, reason="The line dropped")
    market.alder.mid("buy", 25_000)
    market.birch.mid("sell", 25_000)
    post(market, source)  # It is back, but may have missed a change.
    assert (priced(market), market.prints()) == (["LOON"], [])
    assert market.alder.get("quotes/MAPL/")["stale"]

    post(market, source, "MAPL")
    assert market.prints() == [(25_000, "50.00")]


def test_g24_another_source_can_take_an_instrument_over(market):
    post(market, "a", "MAPL")
    market.feed.post("feed/down/", source="a", reason="Gone")
    post(market, "b", "MAPL")
    market.feed.post("feed/down/", source="a", reason="Still gone")
    assert priced(market) == ["MAPL"]
    with refused("invalid", field="source"):
        post(market, "a%20b")


def test_g24_the_console_shows_each_sources_age_and_rate(market):
    post(market, "tsx", *25 * ["MAPL"])
    market.feed.post("feed/down/", source="bonds", reason="<b>Lost</b>")
    market.advance(seconds=12)
    post(market, "tsx")
    staff = market.browser("compliance")
    for page in ("/console/", "/console/venue/feed/"):
        shown = text_of(staff.get(page))
        assert "tsx (feed) Live 0 s ago 12 s ago 2.5" in shown
        assert "bonds (feed) Down: &lt;b&gt;Lost&lt;/b&gt; 12 s ago never 0.0" in shown
    market.advance(seconds=30)
    with override_settings(VENUE_MODE="serve"):
        assert "tsx (feed) Silent 30 s ago 42 s ago 0.0" in text_of(staff.get("/console/venue/feed/"))


def test_g17_last_sales_and_official_closes_are_shown_and_pushed_until_a_split_voids_them(quoted):
    watch = Watch(["MAPL"], 10)
    watch.news(None)
    for field, shown, price in [("last", "last_sale", "50.01"), ("close", "official_close", "50.03")]:
        quoted.feed.post("quotes/", symbol="MAPL", **{field: price})
        ((kind, book),), _ = watch.news(None)
        assert (kind, book[shown]) == ("book.updated", price)
    quoted.quote("LOON", "19", "21")
    page = quoted.alder.get("quotes/?limit=1&symbol=MAPL")
    assert some(page["results"][0], "bid", "last_sale", "official_close_day") == (
        "49.98",
        "50.01",
        "2026-03-02",
    )
    following = quoted.alder.get("quotes/?limit=1")["next"].rpartition("/api/v1/")[2]
    assert len(quoted.alder.get(following)["results"]) == 1
    shown = OpenScreen("alder").tables["quotes"]["MAPL"]
    assert some(shown, "last_sale", "official_close") == ("50.01", "50.03")

    quoted.split(ex_date="2026-03-02")
    assert some(quoted.alder.get("quotes/mapl/"), "last_sale", "official_close") == (None, None)
    with refused("not_found"):
        quoted.alder.get("quotes/NONE/")
