"""G15: every price has an age. G17: the day rolls by itself."""

import pytest

from tests.scenes import MM, refused, some
from venue.models import Instrument

TOMORROW = "2026-03-03T10:00:00-05:00"


def close_of(market, symbol="MAPL"):
    instrument = market.feed.get(f"instruments/{symbol}/")
    return some(instrument, "previous_close", "previous_close_source", "previous_close_day")


def nbbo_of(market):
    return some(market.feed.get("books/MAPL/")["nbbo"], "bid", "ask")


def import_close(market, symbol, price):
    market.compliance.call(
        "POST", "instruments/import/", f"Symbol,Previous close\n{symbol},{price}\n".encode()
    )


def next_day(market):
    market.go_to(TOMORROW)
    market.quote("LOON", "9.99", "10.01")


def halt_and_resume(market):
    market.halt()
    market.quote("MAPL", "49.98", "50.02")
    market.halt(resume=True)


@pytest.mark.parametrize("interruption", [next_day, halt_and_resume])
def test_g15_nothing_priced_from_the_nbbo_trades_until_the_first_new_quote(quoted, interruption):
    interruption(quoted)
    quoted.alder.mid("buy", 10_000)
    quoted.birch.mid("sell", 10_000)
    quoted.south.bid(50, "50.02")
    quoted.cedar.buy("MAPL", 20_000, ioi=True, in_pool=False)
    quoted.cedar.firm_up_ioi(ioi := quoted.north.send_ioi(recipients=["cedar"]))
    assert quoted.north.firm_up_ioi(ioi)["reason"] == "no_price"
    assert quoted.prints() == [] and nbbo_of(quoted) == (None, None)

    quoted.quote("MAPL", "49.98", "50.02")  # The same prices, but new.
    assert sorted(quoted.prints()) == [(50, "50.02"), (10_000, "50.00")]


def test_g15_l4_yesterdays_quote_cancels_no_order(quoted):
    quoted.go_to(TOMORROW)

    assert quoted.north.bid(100, "51.00")["status"] == "open"


def test_g15_an_older_quote_never_replaces_a_newer(market):
    def post(bid, ask, at):
        return market.feed.post("quotes/", symbol="MAPL", bid=bid, ask=ask, at=f"2026-03-02T{at}-05:00")

    assert post("50.10", "50.12", "09:59:59.900") == {"taken": 1}
    assert post("49.00", "49.02", "09:59:59.100") == {"taken": 0, "ignored": 1}
    assert nbbo_of(market) == ("50.10", "50.12")

    with refused("invalid_time", field="at"):
        post("60.00", "60.02", "10:00:06")
    post("50.20", "50.22", "10:00:04")
    market.quote("MAPL", "50.30", "50.32")
    assert nbbo_of(market) == ("50.30", "50.32")


def test_g15_a_late_quote_from_yesterday_or_from_before_a_halt_ended_does_not_count(market):
    market.feed.post("quotes/", symbol="MAPL", bid="49.98", ask="50.02", at="2026-02-27T15:59:00-05:00")
    assert nbbo_of(market) == (None, None)

    halt_and_resume(market)
    market.feed.post("quotes/", symbol="MAPL", bid="49.98", ask="50.02", at="2026-03-02T09:59:00-05:00")
    assert nbbo_of(market) == (None, None)


def test_g15_l21_a_market_makers_own_quote_lasts_one_day(market):
    market.console(
        "trading/oddlotmarket/add/", instrument=Instrument.objects.get(symbol="MAPL").pk, reason="Asked"
    )
    market.maker.post("odd-lot-quotes/", symbol="MAPL", bid="49.00", ask="49.50")
    market.go_to(TOMORROW)
    market.quote("MAPL", "59.98", "60.02")
    market.south.bid(50, "61.00")

    assert market.prints() == [(50, "60.02")]


def test_g15_c6_the_collar_follows_a_close_that_is_newer_than_the_last_trade(market):
    market.north.bid(MM, "100.00", "USTX")
    market.south.offer(MM, "100.00", "USTX")
    market.go_to("2026-03-05T18:00:00-05:00")
    import_close(market, "USTX", 97)
    market.go_to("2026-03-06T10:00:00-05:00")
    market.alder.closing("buy", MM, None)
    market.birch.closing("sell", MM, None)
    market.advance(hours=5)

    assert market.prints("USTX")[-1] == (MM, "97.00")


def test_g15_bands_matches_and_thresholds_follow_it_too(quoted):
    quoted.advance(hours=7)
    import_close(quoted, "MAPL", 40)
    quoted.go_to(TOMORROW)
    quoted.north_risk.set_controls("north", price_band_percent=10)

    with refused("outside_price_band", saying="40.00"):
        quoted.north.bid(100, "49.00")
    with refused("below_threshold"):
        quoted.north.send_ioi(2_400)
    quoted.alder.buy("MAPL", 10_000, limit="41")
    quoted.birch.sell("MAPL", 10_000)
    assert quoted.alder.match


def test_g15_without_a_good_nbbo_the_newest_price_is_the_reference(market):
    market.north_risk.set_controls("north", price_band_percent=1)

    def assert_reference(price):
        with refused("outside_price_band", saying=price):
            market.north.bid(100, "1.00")

    market.feed.post("quotes/", symbol="MAPL", last="52.00")
    assert_reference("52.00")
    market.south.bid(100, "53.00")
    market.maker.offer(100, "53.00")
    assert_reference("53.00")
    market.compliance.post(f"tape/{market.feed.rows('tape/')[0]['id']}/bust/", reason="Wrong")
    assert_reference("52.00")
    market.quote("MAPL", "53.98", "54.02")
    market.quote("MAPL", "55.00", "55.00")
    assert_reference("54.00")


SOURCES = {
    "official_close": ("51.11", lambda m: m.feed.post("quotes/", symbol="MAPL", close="51.11")),
    "last_sale": ("50.55", lambda m: m.feed.post("quotes/", symbol="MAPL", last="50.55")),
    "last_trade": ("50.01", lambda m: (m.north.bid(100, "50.01"), m.south.offer(140, "49.98"))),
    "closing_mid": ("50.00", lambda m: None),
}


@pytest.mark.parametrize("best", SOURCES)
def test_g17_the_close_comes_from_the_best_source_and_says_which(quoted, best):
    for name in list(SOURCES)[list(SOURCES).index(best) :]:
        SOURCES[name][1](quoted)
    assert nbbo_of(quoted) == ("49.98", "50.02")
    quoted.advance(hours=6)

    assert close_of(quoted) == (SOURCES[best][0], best, "2026-03-02")


def test_g17_a_treasury_closes_at_its_cross_and_a_bond_at_its_last_trade(market):
    market.alder.closing("buy", MM, "100.02")
    market.birch.closing("sell", MM, "100.02")
    market.matched()
    market.alder.propose(MM, "99.5")
    market.birch.accept(MM)
    market.advance(hours=6)
    market.north.bid(MM, "100.10", "USTX")
    market.south.offer(MM, "100.10", "USTX")
    market.advance(hours=1)

    assert close_of(market, "USTX")[:2] == ("100.02", "cross")
    assert close_of(market, "ACME31")[:2] == ("99.50", "last_trade")
    assert close_of(market, "BOLT29") == ("100.00", None, None)


def test_g17_a_late_official_close_replaces_the_roll_and_an_import_overrides_both(quoted):
    quoted.advance(hours=6, minutes=10)
    quoted.feed.post("quotes/", symbol="MAPL", close="50.07")
    assert close_of(quoted) == ("50.07", "official_close", "2026-03-02")

    import_close(quoted, "MAPL", "50.09")
    quoted.feed.post("quotes/", symbol="MAPL", close="50.08")
    assert close_of(quoted) == ("50.09", "import", "2026-03-02")


def test_g10_g17_a_busted_trade_does_not_stay_the_close(market):
    for price in ("50.50", "55.00"):
        market.north.bid(100, price)
        market.south.offer(100, price)
    market.go_to(TOMORROW)

    for trade, close in zip(reversed(market.feed.rows("tape/")), ("50.50", "50.00"), strict=True):
        market.compliance.post(f"tape/{trade['id']}/bust/", reason="Wrong")
        assert close_of(market)[0] == close


def test_g17_a_venue_with_only_its_feed_is_still_right_weeks_later(market):
    for week, mid in enumerate((52, 55, 61)):
        market.quote("MAPL", f"{mid - 1}.99", f"{mid}.01")
        market.pass_unattended(weeks=1) if week else market.advance(weeks=1)
    market.advance(weeks=1)

    assert close_of(market) == ("61.00", "closing_mid", "2026-03-16")
