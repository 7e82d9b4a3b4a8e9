import logging

import pytest

from tests.scenes import some
from tests.upstairs.feed.vendors import halted, mid, socket_vendor, soon, why_down
from venue.models import Halt, NamedSource

AT = "2026-03-02T14:59:59.123456789Z"


def settings(vendor, name="us", symbols='{ "MPL" = "MAPL", "GONE" = "UNLISTED" }', more="max_delay = inf"):
    return f"""
        [sources.{name}]
        kind = "alpaca"
        url = "{vendor.url}"
        key = {{ env = "VENDOR_KEY" }}
        secret = {{ env = "VENDOR_SECRET" }}
        symbols = {symbols}
        interval = 0.02
        {more}
    """


def quote(bid, ask, symbol="MPL", **more):
    return {"T": "q", "S": symbol, "bp": bid, "bs": 1, "ap": ask, "as": 4, "c": ["R"], "t": AT, **more}


def status(code):
    return {"T": "s", "S": "MPL", "sc": code, "sm": "Trading Halt", "rm": "News", "t": "2026-03-02T15:00:00Z"}


@pytest.fixture
def vendor(monkeypatch):
    monkeypatch.setenv("VENDOR_KEY", "id")
    monkeypatch.setenv("VENDOR_SECRET", "hunter2")
    with socket_vendor() as vendor:
        yield vendor


def test_g23_quotes_sales_and_statuses_reach_the_venue_under_its_own_symbols(market, vendor, run_feed):
    run_feed(settings(vendor))
    vendor.await_subscription()
    channels = {name: ["MPL", "GONE"] for name in ("quotes", "trades", "statuses")}
    assert vendor.subscribed == {"action": "subscribe", **channels}
    trade = {"T": "t", "S": "MPL", "p": 50.01, "s": 100, "c": ["@"], "t": AT}
    vendor.send(trade, trade | {"p": 60, "c": ["@", "I"]}, quote(1, 2, "GONE"), quote(1, 2, "LOON"))
    vendor.send(quote(49.98, 50.02), quote(40, 41, t="2026-03-02T14:59:00Z"))
    soon(lambda: mid(market) == "50.00")
    shown = some(market.alder.get("quotes/MAPL/"), "at", "last_sale")
    assert (shown, mid(market, "LOON")) == (("2026-03-02T09:59:59.123456-05:00", "50.01"), None)

    vendor.send(status("H"), status("Q"), status("E"))
    soon(lambda: halted(market))
    vendor.send(status("T"), status("2"), status("3"), quote(50, 0, t="2026-03-02T15:00:01Z"))
    soon(lambda: some(market.alder.get("quotes/MAPL/"), "bid", "ask") == ("50.00", None))
    assert not halted(market)
    assert list(Halt.objects.values_list("source", "reason")) == 2 * [("us", "Trading Halt: News")]


def test_g24_a_silent_source_is_down_at_once_while_a_quiet_one_in_the_same_feed_stays(
    market, vendor, run_feed
):
    with socket_vendor() as other:
        patience = "max_delay = inf\nsilence = 1"
        run_feed(settings(vendor, more=patience) + settings(other, "quiet", '["LOON"]', patience))
        for each, symbol in ((vendor, "MPL"), (other, "LOON")):
            each.await_subscription()
            each.send(quote(49, 51, symbol))
        soon(lambda: mid(market) and mid(market, "LOON"))

        with vendor.line.protocol_mutex:  # The line stays open, but no ping is answered.
            soon(lambda: mid(market) is None)
        assert mid(market, "LOON") and other.lines.empty()
        vendor.await_subscription()
        vendor.send(quote(49, 53))
        soon(lambda: mid(market) == "51.00")


def test_g24_what_is_said_while_the_venue_is_away_is_conflated_and_no_halt_is_lost(
    market, vendor, run_feed, door
):
    run_feed(settings(vendor, symbols='{ "MPL" = "MAPL", "LOON" = "LOON" }'))
    vendor.await_subscription()
    door.closed = True
    vendor.send(*(quote(19, 20 + step, "LOON") for step in range(500)), status("H"))
    soon(lambda: door.turned_away)
    door.closed = False
    soon(lambda: mid(market, "LOON") == "269.00")
    assert halted(market)
    assert NamedSource.objects.get().rows_in_window == 1


@pytest.mark.parametrize(
    ("message", "more", "reason"),
    [
        (quote(49, 51), "", "s late"),
        (quote(49, 51, t="2026-03-02T15:01:00Z"), "max_delay = inf", "ahead of our clock"),
        ({"T": "q", "S": "MPL"}, "", "cannot be read"),
        ({"T": "error", "code": 407, "msg": "slow client"}, "", "407: slow client"),
    ],
)
def test_g24_a_source_that_cannot_be_believed_is_down_with_its_reason(
    market, vendor, run_feed, monkeypatch, message, more, reason
):
    monkeypatch.setattr("upstairs.feed.relay.FIRST_PAUSE_S", 30)
    run_feed(settings(vendor, more=more))
    vendor.await_subscription()
    vendor.send(message)
    soon(lambda: reason in why_down("us"))
    assert mid(market) is None


def test_a_refused_secret_is_never_shown(vendor, run_feed, monkeypatch, caplog):
    monkeypatch.setenv("VENDOR_SECRET", "mistyped")
    caplog.set_level(logging.INFO, "upstairs.feed")
    run_feed(settings(vendor))
    soon(lambda: "402: auth failed: ***" in why_down("us"))
    assert "auth failed" in caplog.text and "mistyped" not in caplog.text
