"""G16: tickers change, are used again, and stay in other people's lists."""

import pytest

from tests.scenes import refused, some
from venue.models import Instrument

ISIN, MONDAY, TUESDAY, WEDNESDAY = "CA0641491075", "2026-03-02", "2026-03-03", "2026-03-04"


def rename(market, symbol, new_symbol, ex_date=MONDAY):
    terms = {"symbol": symbol, "new_symbol": new_symbol, "ex_date": ex_date}
    return market.compliance.post("corporate-actions/", kind="ticker_change", **terms)


def upload(market, *rows):
    lines = [f"{ticker},{ISIN},{close},{day}" for ticker, close, day in rows]
    file = "\n".join(["Ticker,ISIN,Close,Price date", *lines])
    return market.compliance.call("POST", "instruments/import/", file.encode())


@pytest.mark.parametrize(("earlier", "later"), [("MAPL", "MPLE"), ("OLD", "MAPL")])
def test_g16_g20_a_file_of_several_days_gives_the_latest_ticker(market, earlier, later):
    market.edit_instrument("MAPL", isin=ISIN)
    upload(market, (later, 51, "2026-02-27"), (earlier, 50, "2026-02-26"))

    assert some(market.feed.get(f"instruments/{ISIN}/"), "symbol", "previous_close") == (later, "51.00")


def test_g16_the_eves_file_does_not_undo_a_ticker_change(market):
    market.edit_instrument("MAPL", isin=ISIN)
    rename(market, "MAPL", "MPLE", TUESDAY)
    market.advance(hours=20)
    upload(market, ("MAPL", 50.5, MONDAY))

    assert Instrument.objects.get(isin=ISIN).symbol == "MPLE"


@pytest.mark.parametrize("day", [TUESDAY, WEDNESDAY])
def test_g16_a_ticker_that_will_be_free_can_be_announced_for_another_stock(market, day):
    loon = Instrument.objects.get(symbol="LOON")
    freeing = rename(market, "MAPL", "MPLE", TUESDAY)
    with refused("duplicate_name", saying="First announce"):
        rename(market, "LOON", "MAPL", MONDAY)
    rename(market, "LOON", "MAPL", day)
    with refused("duplicate_name", saying="Withdraw that change first"):
        market.compliance.delete(f"corporate-actions/{freeing['id']}/")
    market.pass_unattended(days=2)
    market.north.bid(100, "9.00", "LOON")  # Its own deadlines run before the other stock's.
    market.advance(seconds=2)

    loon.refresh_from_db()
    assert (loon.symbol, loon.halted) == ("MAPL", False)


def test_g16_one_file_can_free_a_ticker_and_use_it(market):
    file = f"""Ticker,Event,Ex-Date,New Ticker
MAPL,Symbol change,{TUESDAY},MPLE
LOON,Symbol change,{WEDNESDAY},MAPL
"""

    assert market.compliance.call("POST", "corporate-actions/import/", file.encode())["created"] == 2


def test_g16_n2_an_old_ticker_in_a_sync_keeps_up_a_live_indication_and_enters_none(market):
    def sync(quantity, *sides):
        rows = [{"symbol": "MAPL", "side": side} for side in sides] + [{"symbol": "LOON", "side": "buy"}]
        listed = market.alder.sync(*(row | {"quantity": quantity} for row in rows))
        return [some(each, "symbol", "side", "quantity") for each in listed]

    sync(50_000, "buy")
    rename(market, "MAPL", "MPLE")

    assert sync(10_000, "buy", "sell") == [("MPLE", "buy", 10_000), ("LOON", "buy", 10_000)]


def test_g16_a_file_of_indications_passes_over_a_delisted_stock(market):
    market.act_on_instrument("MAPL", "delist")
    market.alder.call(
        "POST", "indications/import/", b"Symbol,Side,Quantity\nMAPL,buy,50000\nLOON,buy,50000\n"
    )

    assert [each["symbol"] for each in market.alder.rows("indications/")] == ["LOON"]


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ({"symbol": "MAPL"}, "unknown_symbol"),
        ({"symbol": "MPLE", "at": f"{MONDAY}T11:00:00-05:00"}, "invalid_time"),
    ],
)
def test_g15_an_old_ticker_or_a_time_to_come_does_not_hold_up_a_list_of_quotes(quoted, fault, code):
    rename(quoted, "MAPL", "MPLE")
    bad = {"bid": "60.00", "ask": "60.02", **fault}
    with refused(code):
        quoted.feed.post("quotes/", **bad)
    answer = quoted.feed.call("POST", "quotes/", [bad, {"symbol": "LOON", "bid": "9.99", "ask": "10.01"}])

    assert (answer["taken"], [some(each, "row", "code") for each in answer["skipped"]]) == (1, [(1, code)])
    assert [quoted.feed.get(f"books/{each}/")["nbbo"]["bid"] for each in ("MPLE", "LOON")] == [None, "9.99"]
