"""Prices have days, and orders have ends."""

import pytest

from tests.scenes import refused
from tests.venue.uploads import counts, indications, listed, load, reasons, upload


def close(market, symbol="MAPL"):
    return listed(market, symbol, "previous_close", "previous_close_day")


def test_g20_the_latest_date_wins_wherever_its_row_stands(market):
    history = (
        "Date,Symbol,Prev Close,Close\n2026-02-25,MAPL,47,48\n2026-02-27,MAPL,49,51\n2026-02-26,MAPL,48,49"
    )
    report = load(market, history)
    assert (counts(report), close(market)) == ((0, 1, []), ("51.00", "2026-02-27"))
    load(market, "Timestamp,Symbol,Last\n2026-02-27 4:00 PM,LOON,10.20\n2026-02-27 11:00 AM,LOON,10.10")
    assert close(market, "LOON")[0] == "10.20"
    load(market, "Session,Symbol,Close\n2/27/2026,PENY,0.31\n2/26/2026,PENY,0.29")
    assert close(market, "PENY") == ("0.31", "2026-02-27")
    typed = (
        "Date,Symbol,Type,Close\n2026-02-27,MAPL,Stock,52\n2026-02-27,WHO,Stock,3\n2026-02-26,MAPL,Stock,49"
    )
    assert counts(load(market, typed)) == (0, 1, [3])


def test_g20_an_older_price_does_not_replace_the_one_held(market):
    load(market, "Date,Symbol,Close\n2026-02-26,MAPL,51")
    stale = load(market, "Date,Symbol,Close\n2026-02-25,MAPL,49")
    assert counts(stale) == (0, 0, [2]) and "2026-02-26" in reasons(stale)
    holdings = load(
        market, 'Holdings as of,"Feb 20, 2026"\nTicker,Asset Class,Price,ADV\nMAPL,Equity,48,3000000'
    )
    assert counts(holdings) == (0, 1, []) and "The later one was kept" in holdings["warnings"][0]["reason"]
    assert close(market) == ("51.00", "2026-02-26")
    assert counts(load(market, "Date,Symbol,Close\n2026-02-27,MAPL,51")) == (0, 1, [])
    assert close(market) == ("51.00", "2026-02-27")
    for same_day in ("Date,Symbol,Close\n2026-02-27,MAPL,52", "Symbol,Close\nMAPL,53"):
        assert [counts(load(market, same_day)) for _ in range(2)] == [(0, 1, []), (0, 0, [])]
    assert close(market) == ("53.00", "2026-02-27")


@pytest.mark.parametrize(
    ("prices", "query"),
    [
        ("Symbol,Close\nMAPL,51\nWHO,3", ""),
        ("Symbol,Name,Last Sale\nMAPL,Maple Holdings,$51\nWHO,Who Inc,$3", ""),
        ("Date,Symbol,Close\n2026-02-27,MAPL,51\n2026-02-27,WHO,3", "kind=equity"),
        ("Symbol,Open,High,Low,Close\nMAPL,50,52,49,51\nWHO,3,3,3,3", "kind=equity"),
    ],
)
def test_g20_a_file_of_prices_skips_an_unknown_symbol(market, prices, query):
    assert (counts(load(market, prices, query)), close(market)[0]) == ((0, 1, [3]), "51.00")


def test_g20_the_treasurys_prices_without_their_header(market):
    report = load(
        market,
        "912797UC9,MARKET BASED BILL,0,06/04/2026,,98.83,98.82,98.81\n"
        "91282CKY6,MARKET BASED NOTE,0.04625,06/04/2026,,100.33,100.28,100.31\n"
        "912797KM8,MARKET BASED BILL,0,02/03/2026,,0,0,100\n",
    )
    assert counts(report) == (2, 0, [3]) and "matured on 2026-02-03" in reasons(report)
    assert listed(market, "91282CKY6", "name", "previous_close") == (
        "US Treasury note 4.625% 04 Jun 2026",
        "100.31",
    )
    assert market.alder.rows("instruments/?search=T%204%205/8%2006/04/26%20Govt")[0]["symbol"] == "91282CKY6"


def test_what_we_know_settles_a_decimal_mark_or_a_dates_order(market):
    load(market, "Date;Symbol;Close\n12/02/2026;ACME31;99,125")
    load(market, "Date;Symbol;Close\n03.02.2026;MAPL;50.125")
    assert (close(market, "ACME31"), close(market)) == (("99.125", "2026-02-12"), ("50.125", "2026-02-03"))
    assert (
        upload(market, "Symbol;Side;Qty;Limit\nACME31;B;2mm;99.125")["rows"][0]["values"]["limit"] == "99.125"
    )
    with refused("ambiguous_file", field="date_order"):
        load(market, "Date,Symbol,Close\n01/02/2026,LOON,10")


EXPORTS = [
    ("Qty,CumQty,OrdStatus", "40000,10000,1", 30_000),
    ("Order Qty,Executed,State", "40000,10000,PartiallyFilled", 30_000),
    ("Quantity,Leaves", "40000,25000", 25_000),
    ("Remaining Qty,Status", "25000,Open", 25_000),
    ("Qty,% Filled,Filled Qty", "40000,25,10000", 30_000),
    ("Qty,Status,Exec ID,Filled Value", "40000,New,77,0", 40_000),
    ("Qty,Filled So Far", "40000,10000", 30_000),
    ("Qty,Sts", "40000,Cancelled", None),
    ("Qty,Filled", "40000,40000", None),
    ("Qty,Filled,Leaves", "40000,10000,0", None),
    ("Qty,Filled,Status", "40000,10000,Done for day", None),
    ("Qty,Status", "40000,Pending Cancel", None),
    ("Qty,Status", "40000,Partially filled", None),
    ("Qty,Filled (%)", "40000,25", None),
]


def test_g20_only_what_is_still_working_becomes_an_indication(market):
    for header, cells, working in EXPORTS:
        report = upload(market, f"Symbol,Side,{header}\nLOON,Sell,{cells}", "dry_run=true")
        assert [row["values"]["quantity"] for row in report["rows"]] == ([working] if working else []), header
        assert len(report["skipped"]) == (working is None)


def test_g20_n2_a_fill_here_that_the_export_counts_comes_off_once(market):
    market.matched(buy=5_000_000)
    market.alder.propose(1_000_000, "99.5")
    market.birch.accept(1_000_000)
    for filled, working in [(0, 4_000_000), (1_000_000, 4_000_000), (3_000_000, 2_000_000)]:
        upload(market, f"Symbol,Side,Qty,Filled\nACME31,B,5000000,{filled}")
        assert market.alder.rows("indications/")[0]["working_quantity"] == working


def test_g20_an_ended_order_neither_hides_a_working_one_nor_deletes_an_indication(market):
    market.alder.buy("MAPL", 9_000)
    report = upload(
        market, "Symbol,Side,Qty,Status\nLOON,S,5000,Filled\nLOON,S,7000,Working\nMAPL,B,9000,Cancelled"
    )
    assert indications(market) == [("MAPL", "buy", 9_000), ("LOON", "sell", 7_000)]
    assert "Your indication to buy MAPL is still live" in reasons(report)
