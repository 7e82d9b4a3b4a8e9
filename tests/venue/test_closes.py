"""G15 to G17, G20: the reference price and the previous close, when news comes late or out of order."""

import re

import pytest

from tests.scenes import MM, refused, some
from venue.models import Instrument

MONDAY, TUESDAY = "2026-03-02", "2026-03-03"


def tuesday(time):
    return f"{TUESDAY}T{time}:00-05:00"


def close_of(market, symbol="MAPL"):
    instrument = market.feed.get(f"instruments/{symbol}/")
    return some(instrument, "previous_close", "previous_close_source", "previous_close_day")


def upload(market, text):
    return market.compliance.call("POST", "instruments/import/", text.encode())


def trade(market, price):
    market.north.bid(100, price)
    market.south.offer(100, price)


def bust(market, place):
    market.compliance.post(f"tape/{market.feed.rows('tape/')[place]['id']}/bust/", reason="Wrong")


def assert_reference(market, price):
    market.north_risk.set_controls("north", price_band_percent=10)
    with refused("outside_price_band", saying=price):
        market.north.bid(100, "1.00")


def test_g15_a_far_offer_cancels_nobodys_order_and_does_not_price_the_cross(market):
    market.add_user("alder-risk", "supervisor", "alder").set_controls("alder", price_band_percent=2)
    orders = [market.alder.bid(MM, "99.95", "USTX"), market.alder.closing("buy", MM, "100.00")]
    market.south.pull(market.south.offer(MM, "120.00", "USTX"))
    assert [market.alder.order(each)["reason"] for each in orders] == [None, None]

    market.north.closing("buy", MM, None)
    market.birch.closing("sell", MM, None)
    market.advance(hours=8)
    assert 99.9 <= float(market.prints("USTX")[0][1]) <= 100


@pytest.mark.parametrize("away_bid", [None, "51.00"])
def test_g15_the_books_own_mid_is_the_reference_only_while_it_is_narrow_and_stands(market, away_bid):
    market.feed.post("quotes/", symbol="MAPL", bid=away_bid)
    market.south.bid(100, "51.98")
    market.maker.offer(100, "90.00")
    assert_reference(market, "50.00")
    near = market.maker.offer(100, "52.02")
    assert_reference(market, "52.00")
    market.maker.pull(near)
    assert_reference(market, "50.00")


@pytest.mark.parametrize(("offer", "close"), [("52.02", "52.00"), ("90.00", "50.00")])
def test_g17_the_books_own_mid_is_the_close_only_if_it_is_narrow(market, offer, close):
    market.north.bid(100, "51.98")
    market.south.offer(100, offer)
    market.advance(hours=7)

    assert close_of(market)[0] == close


@pytest.mark.parametrize("unattended", [False, True])
@pytest.mark.parametrize(("price", "day"), [(50, MONDAY), (50, ""), (25, MONDAY), (25, "")])
def test_g16_the_eves_close_imported_on_the_ex_date_does_not_undo_a_split(quoted, price, day, unattended):
    quoted.split(ex_date=TUESDAY)
    quoted.pass_unattended(hours=20) if unattended else quoted.advance(hours=20)
    report = upload(quoted, f"Symbol,Name,Close,ADV,Price date\nMAPL,,{price},{100 * MM // price},{day}\n")

    assert some(quoted.feed.get("instruments/MAPL/"), "previous_close", "adv") == ("25.00", 4 * MM)
    assert ("adjusted to 25.00" in str(report["warnings"])) == (price == 50 and not unattended)


def test_g16_nor_a_dividend(market):
    market.compliance.post(
        "corporate-actions/", symbol="MAPL", kind="cash_dividend", ex_date=TUESDAY, amount="1"
    )
    market.go_to(tuesday("06:00"))
    upload(market, f"Symbol,Close,Price date\nMAPL,49.20,{MONDAY}\n")

    assert close_of(market)[0] == "48.20"


@pytest.mark.parametrize("seconds", [0, 60])
@pytest.mark.parametrize("traded_since", [False, True])
def test_g16_g17_a_split_on_its_ex_date_does_not_close_at_a_price_from_before_it(
    market, seconds, traded_since
):
    trade(market, "50.00")
    market.north.bid(100, "49.98")
    market.south.offer(100, "50.02")
    market.advance(seconds=seconds)
    market.split(ex_date=MONDAY)
    if traded_since:
        trade(market, "25.10")
    market.advance(hours=7)

    assert close_of(market)[0] == ("25.10" if traded_since else "25.00")


@pytest.mark.parametrize("closed_since", [False, True])
def test_g16_a_split_that_is_reported_late_cancels_what_still_rests(market, closed_since):
    order = market.north.bid(100, "24.00", time_in_force="gtc")
    if closed_since:
        market.feed.post("quotes/", symbol="MAPL", close="25.30")
    market.go_to(tuesday("10:00"))
    market.split(ex_date=MONDAY)

    assert market.north.order(order)["reason"] == "corporate_action"
    assert close_of(market)[0] == ("25.30" if closed_since else "25.00")
    with refused("duplicate_action"):
        market.split(ex_date="2026-02-27")


def test_g17_a_bust_on_the_next_day_leaves_a_close_that_came_from_the_feed(quoted):
    trade(quoted, "50.00")
    quoted.feed.post("quotes/", symbol="MAPL", last="58.00")
    quoted.go_to(tuesday("10:00"))
    quoted.feed.post("quotes/", symbol="MAPL", bid="58.10", ask="58.12", last="58.11")
    bust(quoted, 0)

    assert close_of(quoted) == ("58.00", "last_sale", MONDAY)


def test_g17_a_bust_of_the_days_only_trade_falls_back_on_that_days_mid(quoted):
    trade(quoted, "50.00")
    quoted.quote("MAPL", "52.99", "53.01")
    quoted.go_to(tuesday("10:00"))
    quoted.quote("MAPL", "58.10", "58.12")
    bust(quoted, 0)

    assert close_of(quoted) == ("53.00", "closing_mid", MONDAY)


@pytest.mark.parametrize(("imported", "closes"), [(False, ["26.00", "25.00"]), (True, ["30.00", "30.00"])])
def test_g16_g17_a_bust_after_a_split_mends_the_close_unless_it_was_imported(market, imported, closes):
    trade(market, "52.00")
    trade(market, "80.00")
    market.split(ex_date=TUESDAY)
    market.advance(hours=7)
    if imported:
        upload(market, "Symbol,Close\nMAPL,60\n")
    market.go_to(tuesday("08:00"))

    for place, close in zip((1, 0), closes, strict=True):
        bust(market, place)
        assert close_of(market)[0] == close


@pytest.mark.parametrize(("at", "close"), [("15:59:59.900", "51.00"), ("16:00:00.500", "50.10")])
def test_g17_a_sale_that_arrives_after_the_close_counts_if_it_was_made_before(quoted, at, close):
    quoted.feed.post("quotes/", symbol="MAPL", last="50.10")
    quoted.advance(hours=6, seconds=1)
    quoted.feed.post("quotes/", symbol="MAPL", last="51.00", at=f"{MONDAY}T{at}-05:00")

    assert close_of(quoted)[0] == close


@pytest.mark.parametrize("day", [MONDAY, "2026-12-03"])
def test_g17_g20_a_price_of_a_day_that_has_not_closed_does_not_stop_the_roll(market, day):
    upload(market, f"Symbol,Close,Price date\nMAPL,51,{day}\n")
    market.quote("MAPL", "59.99", "60.01")
    market.advance(days=1)

    assert close_of(market)[0] == "60.00"


def test_g17_g20_an_import_overrides_the_roll_even_at_its_price_but_not_with_an_older_one(quoted):
    quoted.advance(hours=6, minutes=10)
    upload(quoted, "Symbol,Close,Price date\nMAPL,41,2026-01-05\n")
    assert close_of(quoted)[:2] == ("50.00", "closing_mid")

    upload(quoted, "Symbol,Close\nMAPL,50\n")
    quoted.feed.post("quotes/", symbol="MAPL", close="50.70")
    assert close_of(quoted)[:2] == ("50.00", "import")


@pytest.mark.parametrize(
    ("action", "field", "value"),
    [
        ({"kind": "delisting"}, "delisted", True),
        ({"kind": "split", "new_shares": 2, "old_shares": 1}, "previous_close", 25),
        ({"kind": "ticker_change", "new_symbol": "MPLE"}, "symbol", "MPLE"),
    ],
)
def test_g16_a_console_edit_does_not_undo_an_overdue_action(market, action, field, value):
    market.compliance.post("corporate-actions/", symbol="MAPL", ex_date=TUESDAY, **action)
    market.pass_unattended(hours=15)
    market.edit_instrument("MAPL", name="Maple Inc.")

    assert getattr(Instrument.objects.get(name="Maple Inc."), field) == value


def test_g16_nor_does_a_page_that_was_opened_before_it(market):
    page = f"/console/venue/instrument/{Instrument.objects.get(symbol='MAPL').pk}/change/"
    html = market.browser("compliance").get(page).content.decode()
    shown = dict(re.findall(r'name="initial-(\w+)"(?: value="([^"]*)")?', html))
    market.split(ex_date=MONDAY)
    form = shown | {f"initial-{name}": value for name, value in shown.items()} | {"name": "Maple Inc."}
    market.browser("compliance").post(page, form)

    stock = Instrument.objects.get(name="Maple Inc.")
    assert (stock.previous_close, stock.adv, stock.long_life_eligible) == (25, 4 * MM, True)


def test_g15_g21_a_files_limit_is_judged_against_the_reference_price(market):
    market.quote("MAPL", "19.99", "20.01")

    def warnings(limit):
        file = f"Symbol,Side,Quantity,Limit\nMAPL,buy,50000,{limit}\n"
        return market.alder.call("POST", "indications/import/", file.encode())["warnings"]

    assert warnings(20) == []
    assert "reference price, 20.00" in str(warnings(50))
