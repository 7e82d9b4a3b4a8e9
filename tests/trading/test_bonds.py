"""Bonds through the API: terms, yields, spreads, cash, the lit book and the tape's cap."""

import csv
from decimal import Decimal

import pytest

from tests.scenes import MM, refused, some
from tests.screens import OpenScreen
from venue import audit
from venue.models import Instrument

TERMS = """Symbol,Kind,Coupon,Maturity,Currency,Price
ACME31,bond,5.25,2031-06-15,USD,100
NOTE31,treasury,4,2031-05-15,USD,99
NOTE36,treasury,4.5,2036-02-15,USD,101
"""


def list_bonds(market, text):
    return market.compliance.call("POST", "instruments/import/", text.encode())


@pytest.fixture
def bonds(market):
    assert not list_bonds(market, TERMS)["skipped"]
    return market


def priced(market, query, symbol="ACME31"):
    return market.alder.get(f"instruments/{symbol}/price/?{query}")


def test_y2_the_calculator_goes_either_way_on_any_day(market):
    list_bonds(market, "Symbol,Kind,Coupon,Maturity\nOLD,bond,5.75,2037-11-15\n")
    found = priced(market, "yield=6.5&settlement_date=2028-02-15&quantity=2000000", "OLD")

    assert round(Decimal(found["price"]), 6) == Decimal("94.634362")
    assert some(found, "accrued", "accrued_interest", "net_money") == ("1.43750000", "28750.00", "1921437.23")
    assert Decimal(found["dv01"]) == pytest.approx(
        Decimal(found["modified_duration"]) * Decimal("0.0096071862")
    )
    assert (
        priced(market, f"price={found['price']}&settlement_date=2028-02-15", "OLD")["yield"] == "6.50000000"
    )
    assert priced(market, "price=100", "OLD")["settlement_date"] == "2026-03-03"


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ("price=99&yield=5", "conflicting_options"),
        ("yield=NaN", "invalid"),
        ("yield=-99", "invalid"),
        ("yield=1000&side=buy&settlement_date=0001-01-01", "invalid"),
        ("discount_rate=4", "invalid"),
        ("price=99&settlement_date=2031-06-15", "no_yield"),
    ],
)
def test_y2_the_calculator_names_what_is_wrong(bonds, query, code):
    with refused(code):
        priced(bonds, query)


def test_y1_terms_that_are_missing_or_beyond_us_give_no_yield_and_trade_on_price(market):
    report = list_bonds(
        market,
        """Symbol,Kind,Name,Coupon,Maturity,Currency,Coupon Type,Day Count,First Coupon
        A1,bond,Bank (FXD-FRN),5,2031-06-15,USD,,,
        A2,treasury,US Treasury TIPS,1,2031-07-15,USD,,,
        A3,bond,Mill,5,2031-06-15,USD,Step-up,,
        A4,bond,Dock,5,2031-06-15,USD,Fixed,ACT/360,
        A5,bond,Euro Rail,5,2031-06-15,EUR,,,
        A6,bond,Quay,5,2031-06-15,USD,,,2026-04-01
        """,
    )
    assert report["created"] == 6 and "ACT/360" in str(report["warnings"])
    for symbol in ("A1", "A2", "A3", "A4", "A5", "A6", "ACME31"):
        assert market.alder.get(f"instruments/{symbol}/")["why_no_yield"]
        with refused("no_yield", rule="Y1"):
            priced(market, "price=100", symbol)
    market.north.bid(MM, "99", "A1"), market.south.offer(MM, "99", "A1")
    (fill,) = market.north.rows("trades/")
    assert some(fill, "settlement_date", "yield", "accrued_interest", "net_money") == (
        "2026-03-03",
        None,
        None,
        None,
    )


def test_y1_a_file_gives_every_term_and_cad_has_its_own_default(market):
    list_bonds(
        market,
        """Symbol,Kind,Coupon,Maturity,Currency,Frequency,Day Count,Dated Date,First Coupon,Callable,Rating
        B1,bond,4,2031-06-15,USD,Quarterly,ACT/ACT,2026-01-20,2026-06-15,Yes,BBB-
        B2,bond,4,2031-06-15,CAD,,,,,,BB+
        """,
    )
    names = ("frequency", "day_count", "first_coupon", "callable", "investment_grade")
    assert some(market.alder.get("instruments/B1/"), *names) == (4, "actual/actual", "2026-06-15", True, True)
    assert some(market.alder.get("instruments/B2/"), *names) == (2, "canadian", None, False, False)
    found = market.alder.rows("instruments/?coupon_until=4&matures_from=2031-06-15")
    assert {each["id"] for each in found} == {"B1", "B2"}


@pytest.mark.long
def test_y2_a_funds_own_yields_agree_with_ours(market, real_file):
    path = real_file("corporate-bond-holdings.csv")
    market.compliance.call("POST", "instruments/import/", path.read_bytes())
    listed, agreeing = Instrument.objects.exclude(isin=None).in_bulk(field_name="isin"), 0
    for row in csv.DictReader(path.read_text("utf-8-sig").splitlines()):
        if (bond := row["ISIN"] in listed and listed[row["ISIN"]].bond) and row["YTM (%)"] != "-":
            rate = bond.settling(market.now.date().replace(2025, 12, 18)).yield_at(Decimal(row["Price"]))
            agreeing += abs(rate - Decimal(row["YTM (%)"])) <= Decimal("0.01")
    assert agreeing == 2_634  # Three more would, but they turn floating, and so have no yield here.


def test_y4_a_yield_becomes_a_price_on_the_tick_and_never_against_the_sender(bonds):
    exact = Decimal(priced(bonds, "yield=5.4")["price"])
    assert 0 < exact - Decimal(priced(bonds, "yield=5.4&side=buy")["price"]) < Decimal("0.001")
    bid = bonds.north.post("orders/", symbol="ACME31", side="buy", quantity=MM, **{"yield": "5.4"})
    offer = bonds.south.post("orders/", symbol="ACME31", side="sell", quantity=MM, **{"yield": 5.4})

    assert Decimal(bid["price"]) < exact < Decimal(offer["price"]) == Decimal(bid["price"]) + Decimal("0.001")
    assert Decimal(bid["yield"]) > Decimal("5.4") > Decimal(offer["yield"])
    assert bonds.alder.buy("ACME31", MM, **{"yield": "5.4"})["limit"] == bid["price"]
    bonds.birch.sync({"symbol": "ACME31", "side": "sell", "quantity": MM, "yield": "5.4"})
    (synced,) = bonds.birch.rows("indications/")
    assert some(synced, "limit", "yield") == (offer["price"], offer["yield"])
    assert Decimal(bonds.birch.change(synced, **{"yield": "5"})["limit"]) > 101
    assert bonds.north.amend(bid, **{"yield": "5.39"})["status"] == "filled"
    with refused("conflicting_options", rule="Y4"):
        bonds.north.bid(MM, "99", "ACME31", **{"yield": "5"})
    with refused("wrong_instrument_kind"):
        bonds.north.post("orders/", symbol="MAPL", side="buy", quantity=100, **{"yield": "5"})


def test_y3_y4_a_negotiation_on_yield_ends_in_cash_that_follows_a_correction_and_a_bust(bonds):
    bonds.matched("ACME31", 3 * MM, 3 * MM)
    bonds.alder.negotiate("propose", quantity=3 * MM, **{"yield": "5.4"})
    price, rate = some(bonds.birch.match["proposal"], "price", "yield")
    assert (price, rate) == some(bonds.alder.match["proposal"], "price", "yield")
    bonds.birch.accept(3 * MM)

    def cash():
        (fill,) = bonds.birch.rows("trades/")
        return some(fill, "settlement_date", "yield", "accrued_interest", "net_money")

    # 78 days of 30/360 from 15 December.
    assert cash() == ("2026-03-03", rate, "34125.00", f"{Decimal(price) * 30_000 + 34_125:.2f}")
    route = f"tape/{bonds.feed.rows('tape/')[0]['id']}"
    bonds.compliance.post(f"{route}/correct/", price="101", quantity=MM, reason="Wrong")
    assert cash() == ("2026-03-03", priced(bonds, "price=101")["yield"], "11375.00", "1021375.00")
    list_bonds(bonds, "Symbol,Kind,Frequency\nACME31,bond,1\n")
    assert cash()[2] == "11375.00"
    report = bonds.browser("compliance").get(
        "/console/reports/?export=trades&since=2026-03-02&until=2026-03-02"
    )
    (row,) = csv.DictReader(b"".join(report.streaming_content).decode("utf-8-sig").splitlines())
    assert some(row, "settlement_date", "net_money") == ("2026-03-03", "1021375.00")
    bonds.compliance.post(f"{route}/bust/", reason="Wrong")
    assert cash()[2:] == ("0.00", "0.00")
    audit.verify()


def test_y3_a_stocks_fill_has_its_settlement_and_cash(quoted):
    quoted.north.bid(300, "50.01"), quoted.south.offer(300, "50.01")
    (fill,) = quoted.north.rows("trades/")
    assert some(fill, "settlement_date", "yield", "net_money") == ("2026-03-03", None, "15003.00")


def test_y5_the_benchmark_is_the_nearest_treasury_unless_one_is_chosen(bonds):
    assert bonds.alder.get("instruments/ACME31/")["benchmark"] == "NOTE31"
    bonds.edit_instrument("ACME31", own_benchmark=Instrument.objects.get(symbol="NOTE36").pk)
    assert priced(bonds, "spread=100")["benchmark"] == "NOTE36"


def test_y5_a_spread_is_priced_at_acceptance_from_a_fresh_quote_and_that_is_recorded(bonds):
    bonds.quote("NOTE31", "98.98", "99.02")
    bonds.advance(days=1)
    bonds.matched("ACME31", MM, MM)
    bonds.alder.negotiate("propose", quantity=MM, spread="110")
    seen = bonds.birch.match["proposal"]
    assert some(seen, "spread", "benchmark") == ("110.00000000", "NOTE31")
    bonds.north.bid(MM, "90", "NOTE31"), bonds.north.offer(MM, "91", "NOTE31")
    with refused("no_benchmark_quote", rule="Y5"):
        bonds.birch.accept(MM)

    bonds.quote("NOTE31", "99.48", "99.52")
    for guard in ({"price": seen["price"]}, {"spread": "100"}):
        with refused("price_changed"):
            bonds.birch.accept(MM, **guard)
    bonds.birch.accept(MM, spread="110")
    (fill,) = bonds.alder.rows("trades/")
    assert some(fill, "spread", "benchmark", "benchmark_price") == ("110.00000000", "NOTE31", "99.50")
    assert fill["benchmark_yield"] == priced(bonds, "price=99.5", "NOTE31")["yield"]
    assert 0 <= Decimal(fill["yield"]) - Decimal(fill["benchmark_yield"]) - Decimal("1.1") < Decimal("0.0003")


def test_y5_n6_a_benchmark_that_moves_never_takes_a_trade_through_a_limit(bonds):
    bonds.quote("NOTE31", "98.98", "99.02")
    bonds.alder.buy("ACME31", MM, limit="100"), bonds.birch.sell("ACME31", MM)
    bonds.alder.negotiate("propose", quantity=MM, spread="110")
    bonds.quote("NOTE31", "101.98", "102.02")
    with refused("outside_limit"):
        bonds.birch.accept(MM)


def test_y5_n8_a_counter_through_a_firm_spread_is_made_at_that_spread(bonds):
    bonds.quote("NOTE31", "98.98", "99.02")
    bonds.matched("ACME31", MM, MM)
    bonds.alder.negotiate("propose", quantity=MM, spread="110")
    bonds.birch.negotiate("propose", quantity=MM, spread="210")
    assert bonds.alder.match["proposal"]["spread"] == "110.00000000"


def test_y5_a_spread_needs_a_benchmark(market):
    list_bonds(market, "Symbol,Kind,Coupon,Maturity\nACME31,bond,5.25,2031-06-15\n")
    market.matched("ACME31", MM, MM)
    with refused("no_benchmark", rule="Y5"):
        market.alder.negotiate("propose", quantity=MM, spread="110")


def test_l1_bonds_trade_by_price_and_time_in_their_own_lot(market):
    market.south.bid(5_000, "99.5", "ACME31"), market.north.bid(5_000, "99.5", "ACME31")
    market.fir.bid(2_000, "99.501", "ACME31")
    market.north.offer(8_000, "99.5", "ACME31")

    assert market.prints("ACME31") == [(2_000, "99.501"), (5_000, "99.50"), (1_000, "99.50")]
    with refused("wrong_lot"):
        market.north.bid(1_500, "99", "ACME31")
    market.go_to("2026-03-02T17:00:00-05:00")
    assert market.north.rows("orders/?status=open") == []


def test_l1_l6_a_displayed_minimum_in_a_bond_is_passed_over_and_blocks_nobody(market):
    large = market.north.bid(MM, "99.5", "ACME31", min_quantity=500_000)
    small = market.south.offer(100_000, "99.4", "ACME31")
    assert small["status"] == "open" and market.prints("ACME31") == []

    market.alder.offer(600_000, "99.5", "ACME31")
    market.birch.bid(100_000, "99.4", "ACME31")
    assert market.prints("ACME31") == [(600_000, "99.50"), (100_000, "99.40")]
    with refused("conflicting_options"):
        market.north.amend(large, display_quantity=100_000)


def test_l1_a_trader_who_is_negotiating_sees_the_books_best_prices(market):
    market.north.bid(MM, "99.25", "ACME31")
    market.matched("ACME31", MM, MM)
    shown = OpenScreen("alder").tables
    assert shown["quotes"]["ACME31"]["bid"] == "99.25"
    assert 'data-quote="ACME31 bid"' in shown["rail"][market.alder.match["id"]]["html"]


@pytest.mark.parametrize(
    ("strict", "grade", "size", "shown"),
    [
        (True, True, 8 * MM, 5 * MM),
        (True, True, 5 * MM, 5 * MM),
        (True, False, 3 * MM, MM),
        (False, False, 8 * MM, 8 * MM),
    ],
)
def test_y6_the_tape_caps_a_block_for_all_but_its_parties_and_compliance(market, strict, grade, size, shown):
    market.edit_instrument("ACME31", investment_grade=grade)
    strict and market.strict()
    market.matched("ACME31", size, size)
    market.alder.propose(size, "99.5")
    market.birch.accept(size)

    def seen_by(person):
        return some(person.rows("tape/")[0], "quantity", "printed_quantity", "capped")

    assert seen_by(market.north) == seen_by(market.alder2) == (shown, shown, shown < size)
    assert seen_by(market.alder) == seen_by(market.birch) == seen_by(market.compliance) == (size, size, False)


def test_b2_a_group_can_be_the_bonds_that_are_named(market):
    for symbol in ("ACME31", "ACME35", "BOLT29"):
        market.alder.sell(symbol, MM)
    sent = market.alder.post("targeted-invitations/group/", symbols=["ACME35", "BOLT29"])
    assert [each["symbol"] for each in sent["results"]] == ["ACME35", "BOLT29"]
