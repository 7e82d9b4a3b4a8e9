"""G16: a change to an instrument re-examines what rests in it."""

import pytest

from tests.scenes import MM, refused, some
from venue import audit
from venue.models import Instrument

EVE, EX_DATE, PRE_OPEN = "2026-03-02T23:59:59-05:00", "2026-03-03", "2026-03-03T06:59:59-05:00"
ISIN = "CA0641491075"


def announce(market, kind, symbol="MAPL", ex_date=EX_DATE, **terms):
    return market.compliance.post("corporate-actions/", symbol=symbol, kind=kind, ex_date=ex_date, **terms)


def upload(market, route, text):
    return market.compliance.call("POST", f"{route}/import/", text.encode())


@pytest.mark.parametrize("by", ["roll", "import", "console"])
def test_g16_a_new_lot_takes_what_no_longer_fits_out_of_the_book(market, by):
    market.edit_instrument("PENY", previous_close="1.05")
    small, whole = (market.north.bid(size, "0.90", "PENY", time_in_force="gtc") for size in (100, 500))
    if by == "roll":
        market.quote("PENY", "0.94", "0.96")
        market.feed.post("quotes/", symbol="PENY", close="0.95")
    elif by == "import":
        upload(market, "instruments", "Symbol,Close\nPENY,0.95\n")
    else:
        market.edit_instrument("PENY", previous_close="0.95")
    market.advance(days=1)

    assert market.depth("PENY") == ([(500, "0.90")], [])
    assert [market.north.order(each)["reason"] for each in (small, whole)] == ["wrong_lot", None]


@pytest.mark.parametrize(
    ("change", "terms", "reason"),
    [
        ({"own_tick": "0.05"}, {}, "off_tick"),
        ({"own_tick": "0.05"}, {"price": "49.00", "stop_price": "50.01"}, "off_tick"),
        ({"own_lot": 200}, {"quantity": 400, "display_quantity": 100}, "wrong_lot"),
        ({"own_lot": 10}, {"quantity": 50}, "wrong_lot"),
        ({"market_maker": None}, {"quantity": 50}, "no_market_maker"),
        ({"currency": "USD"}, {}, "currency_changed"),
        ({"name": "Maple Inc."}, {}, None),
    ],
)
def test_g16_any_change_of_terms_re_examines_each_order(market, change, terms, reason):
    order = market.north.bid(**{"quantity": 100, "price": "49.01", **terms})
    market.edit_instrument("MAPL", **change)

    assert market.north.order(order)["reason"] == reason


def test_g16_an_imported_currency_does_too(market):
    market.edit_instrument("MAPL", isin=ISIN)
    order = market.north.bid(100, "49.00")
    upload(market, "instruments", f"Symbol,ISIN,Currency\nMAPL,{ISIN},USD\n")

    changed = market.feed.get("instruments/MAPL/")["currency"] == "USD"
    assert market.north.order(order)["reason"] == ("currency_changed" if changed else None)


def test_g16_l14_a_waiting_amendment_meets_the_new_tick(market):
    order = market.north.bid(100, "49.00", long_life=True)
    market.north.amend(order, price="49.01")
    market.edit_instrument("MAPL", own_tick="0.05")
    market.advance(seconds=2)

    assert market.depth() == ([], [])


def test_g16_l12_an_order_loses_long_life_with_the_instruments_eligibility(market):
    first = market.north.bid(100, "49.00")
    second = market.south.bid(100, "49.00", long_life=True)
    market.edit_instrument("MAPL", long_life_eligible=False)
    market.maker.offer(100, "49.00")

    assert market.north.order(first)["status"] == "filled"
    assert some(market.south.order(second), "status", "long_life") == ("open", False)


def test_g16_a_delisted_instrument_takes_nothing_until_it_is_listed_again(quoted):
    row = {"symbol": "MAPL", "side": "buy", "quantity": 50_000}
    quoted.alder.sync(row)
    announce(quoted, "delisting", ex_date="2026-03-02")

    assert quoted.alder.rows("indications/?status=all")[0]["reason"] == "delisted"
    for entry in (
        lambda: quoted.north.bid(100, "49.00"),
        lambda: quoted.alder.buy("MAPL", 50_000),
        quoted.north.send_ioi,
    ):
        with refused("delisted"):
            entry()
    assert [each["symbol"] for each in quoted.alder.sync(row, {**row, "symbol": "LOON"})] == ["LOON"]

    quoted.act_on_instrument("MAPL", "relist")
    assert quoted.north.bid(100, "49.00")["status"] == "open"


@pytest.mark.parametrize("by", ["list", "action"])
def test_g16_history_orders_and_restrictions_follow_a_new_ticker(quoted, by):
    quoted.edit_instrument("MAPL", isin=ISIN)
    quoted.north_risk.set_controls("cedar", restricted=["MAPL"])
    indication, order = quoted.alder.buy("MAPL", 50_000), quoted.north.bid(200, "50.00")
    quoted.south.offer(100, "50.00")
    heads = audit.verify().heads
    if by == "list":
        assert upload(quoted, "instruments", f"Ticker,ISIN\nMPLE,{ISIN}\n")["updated"] == 1
    else:
        announce(quoted, "ticker_change", ex_date="2026-03-02", new_symbol="mple")

    assert some(quoted.feed.get(f"instruments/{ISIN}/"), "symbol", "former_symbols") == ("MPLE", ["MAPL"])
    assert quoted.alder.reread(indication)["symbol"] == quoted.north.order(order)["symbol"] == "MPLE"
    assert quoted.prints("MPLE") == [(100, "50.00")] and quoted.alder.rows("events/?symbol=MPLE")
    with refused("restricted"):
        quoted.cedar.bid(100, "49.00", "MPLE")
    with refused("unknown_symbol"):
        quoted.north.bid(100, "49.00")
    assert audit.verify(heads).entries


def test_g16_b2_a_bond_list_follows_a_new_symbol(market):
    saved = market.alder.post("bond-lists/", name="Acme", symbols=["ACME31", "ACME35"])
    announce(market, "ticker_change", "ACME31", "2026-03-02", new_symbol="ACME31A")

    assert market.alder.get(f"bond-lists/{saved['id']}/")["symbols"] == ["ACME31A", "ACME35"]


def test_g16_a_split_cancels_open_orders_and_adjusts_the_close_and_adv(quoted):
    orders = [
        quoted.north.bid(100, "49.00", time_in_force="gtc", stop_price=stop) for stop in (None, "51.00")
    ]
    action = quoted.split(ex_date=EX_DATE)
    assert quoted.split(ex_date=EX_DATE) == action == quoted.alder.rows("corporate-actions/")[0]
    quoted.go_to(EVE)
    tomorrows = quoted.alder.buy("MAPL", 50_000, limit="50")
    assert quoted.north.order(orders[0])["status"] == "open"
    quoted.go_to(PRE_OPEN)

    assert [quoted.north.order(each)["reason"] for each in orders] == 2 * ["corporate_action"]
    assert quoted.alder.reread(tomorrows)["reason"] == "corporate_action"
    stock = quoted.feed.get("instruments/MAPL/")
    assert some(stock, "previous_close", "previous_close_source", "adv") == (
        "25.00",
        "corporate_action",
        4 * MM,
    )
    quoted.feed.post("quotes/", symbol="MAPL", close="50.00", at="2026-03-02T16:10:00-05:00")
    quoted.advance(days=1)
    assert quoted.feed.get("instruments/MAPL/")["previous_close"] == "25.00"


@pytest.mark.parametrize(("had", "new", "old", "invited"), [(3_000, 2, 1, True), (8_000, 1, 2, False)])
@pytest.mark.parametrize("evidence", ["indication", "trade"])
def test_g16_e4_a_look_back_counts_sizes_in_todays_shares(quoted, evidence, had, new, old, invited):
    quoted.edit_instrument("MAPL", previous_close="5.00")
    quoted.quote("MAPL", "4.99", "5.01")  # So that the minimum match size is 5,000 shares throughout.
    if evidence == "indication":
        quoted.birch.had("sell", "MAPL", had)
    else:
        quoted.birch.offer(had, "5.00")
        quoted.south.bid(had, "5.00")
    quoted.split("MAPL", new, old, ex_date=EX_DATE)
    quoted.advance(days=1)

    ti = quoted.alder.invite(quoted.alder.buy("MAPL", 100_000), limit="20")
    assert ti["status"] == ("active" if invited else "no_recipients")


def test_g16_a_cash_dividend_lowers_the_close_and_cancels_what_rested_overnight(market):
    order = market.north.bid(100, "49.00", time_in_force="gtc")
    announce(market, "cash_dividend", amount="1.25")
    market.go_to(PRE_OPEN)

    assert market.north.order(order)["reason"] == "corporate_action"
    assert some(market.feed.get("instruments/MAPL/"), "previous_close", "adv") == ("48.75", 2 * MM)


def test_g16_a_split_that_is_announced_late_voids_todays_quote(quoted):
    quoted.split(ex_date="2026-03-02")
    quoted.alder.mid("buy", 10_000)
    quoted.birch.mid("sell", 10_000)
    assert quoted.prints() == []

    quoted.quote("MAPL", "24.99", "25.01")
    assert quoted.prints() == [(10_000, "25.00")]


def test_g16_one_that_is_withdrawn_does_nothing(market):
    route = f"corporate-actions/{market.split(ex_date=EX_DATE)['id']}/"
    assert market.compliance.delete(route)["status"] == "withdrawn"
    market.advance(days=1)

    assert market.feed.get("instruments/MAPL/")["previous_close"] == "50.00"
    with refused("too_late"):
        market.compliance.delete(route)


def test_g16_a_senseless_action_is_refused_by_its_field(market):
    market.split(ex_date=EX_DATE)
    for code, field, kind, terms in [
        ("required", "old_shares", "split", {"new_shares": 2}),
        ("invalid", "new_shares", "split", {"new_shares": 2, "old_shares": 2}),
        ("duplicate_action", "ex_date", "split", {"new_shares": 3, "old_shares": 1}),
        ("conflicting_options", "amount", "delisting", {"amount": "1"}),
        ("invalid", "amount", "cash_dividend", {"amount": "50"}),
        ("invalid_time", "ex_date", "delisting", {"ex_date": "2026-02-22"}),
        ("wrong_instrument_kind", "symbol", "cash_dividend", {"symbol": "USTX", "amount": "1"}),
        ("duplicate_name", "new_symbol", "ticker_change", {"new_symbol": "loon"}),
        ("invalid", "new_symbol", "ticker_change", {"new_symbol": "two words"}),
    ]:
        with refused(code, field=field):
            announce(market, kind, **terms)


def test_g16_actions_come_from_a_file_and_from_the_console(market):
    file = """Ticker,Event,Ex-Date,Ratio,Amount,Currency,New Ticker
MAPL,Stock split,2026-03-03,2-for-1,,,
LOON,Dividend,2026-03-03,,0.25,CAD,
PENY,Symbol change,2026-03-04,,,,PNNY
HIGH,Reverse split,2026-03-03,1:10,,,
HIGH,Reverse split,2026-03-03,10-for-1,,,
FLOW,Dividend,2026-03-03,,0.25,CAD,
NOPE,Delisting,2026-03-03,,,,
"""
    report = upload(market, "corporate-actions", file)
    assert (report["created"], [each["line"] for each in report["skipped"]]) == (3, [5, 6, 7, 8])
    assert some(upload(market, "corporate-actions", file), "created", "unchanged") == (0, 3)
    form = {"instrument": Instrument.objects.get(symbol="HIGH").pk, "kind": "split", "ex_date": EX_DATE}
    assert (
        b"needs new_shares"
        in market.browser("compliance").post("/console/venue/corporateaction/add/", form).content
    )
    market.console("venue/corporateaction/add/", **form, new_shares=10, old_shares=1)
    market.advance(days=2)

    closes = [
        market.feed.get(f"instruments/{each}/")["previous_close"] for each in ("MAPL", "LOON", "PNNY", "HIGH")
    ]
    assert closes == ["25.00", "9.75", "0.30", "2924.60"]
