"""A ticker is not an identity."""

import csv
import io
import random

import pytest

from tests.scenes import refused
from tests.venue.uploads import counts, indications, listed, load, reasons, upload
from venue.core import journal
from venue.instruments.markets import market_named
from venue.instruments.models import by_identifier
from venue.instruments.names import same_company, same_security
from venue.models import Instrument

MAPL_ISIN, APPLE_ISIN, TECK_ISIN = "CA5649051078", "US0378331005", "CA8787422044"


def everything():
    return {each.symbol: journal.image(each) for each in Instrument.objects.all()}


def test_g19_the_misread_baskets(new_market, real_file):
    for name, wanted, words in [
        ("other-currency", ("LOON", "buy", 40_000), ["Maplewood Bancorp", "Maple Holdings", "CAD, not USD"]),
        ("with-an-option", ("LOON", "sell", 40_000), ["MAPL", "OPT"]),
        ("from-an-ems", ("LOON", "sell", 30_000), ["Filled", "Cancelled"]),
    ]:
        market = new_market()
        report = upload(market, real_file(f"misread/basket-{name}.csv").read_bytes())
        assert indications(market) == [wanted]
        assert all(word in reasons(report) for word in words)


def test_g19_the_misread_lists(market, real_file):
    def read(name, query=""):
        return load(market, real_file(f"misread/{name}").read_bytes(), query)

    before = everything()
    taken = reasons(read("list-ticker-already-taken.csv"))
    assert everything() == before and "Maplewood Bancorp" in taken and "Maple Holdings" in taken
    assert counts(read("list-one-ticker-two-exchanges.csv")) == (1, 0, [3])
    assert listed(market, "RIVR", "name", "market", "previous_close") == ("River Mining", "XTSE", "12.40")
    assert counts(read("list-bonds-share-a-ticker.csv")) == (2, 0, [])
    assert [
        (bond["issuer"], bond["coupon"], bond["maturity"])
        for bond in market.alder.rows("instruments/?search=quay")
    ] == [
        ("Quay Power", "4.25", "2031-03-15"),
        ("Quay Power", "5.10", "2044-09-15"),
    ]
    directory = read("list-symbol-directory.txt", "kind=equity&currency=USD")
    assert (
        counts(directory) == (1, 0, [3, 4])
        and "test issue" in reasons(directory)
        and "footer" in reasons(directory)
    )
    assert listed(market, "QUAY", "kind", "currency", "market") == ("equity", "USD", "XNYS")
    assert counts(read("list-bonds-share-a-ticker.csv")) == (0, 0, [])
    assert counts(read("prices-newest-first.csv")) == (0, 1, [])
    assert listed(market, "MAPL", "previous_close") == ("51.00",)
    assert counts(read("prices-treasury-end-of-day.csv")) == (2, 0, [])
    assert listed(market, "91282CKY6", "kind", "previous_close", "coupon") == ("treasury", "100.31", "4.625")


def test_g19_vendors_spellings_name_the_listing_and_no_other(market):
    load(
        market,
        f"Symbol,ISIN,Exchange\nTECK.B,{TECK_ISIN},TSX\nREI.UN,,TSX\nBRK.B,,NYSE\nNA,,TSX\nMKC.V,,NYSE",
        "kind=equity",
    )
    meant = {
        "LOON": "LOON CN Equity|loon cn|LOON CT <Equity>|LOON Equity|LOON.TO|TSX:LOON|LOON:CA|LOON-CA|LOON-T|LOON (TSX)|LOON.",
        "TECK.B": f"TECK/B CN Equity|TECK-B.TO|TECKb.TO|TECK B|XTSE:TECK.B|878742204|{TECK_ISIN} Equity",
        "REI.UN": "REI-U CN Equity|REI_u.TO|REI-UN.TO|REI UN",
        "BRK.B": "BRK/B US Equity|BRK B|NYSE:BRK.B|BRKb.N",
        "NA": "NA CN|TSX:NA|NA:TSX|NA:CN",
        "MKC.V": "MKC.V|MKC/V UN Equity",
        "ACME31": "ACME31 Corp",
        None: "LOON US Equity|LOON.L|NYSE:LOON|LOON ZZ Equity|LOON Index|LOON Corp|TECK.B.V|LOON.B|LOON 03/20/26 C10 Equity|LOON  260320C00010000",
    }
    wanted = {name: symbol for symbol, names in meant.items() for name in names.split("|")}
    found = by_identifier(wanted)
    assert {name: found[name].symbol if name in found else None for name in wanted} == wanted


def test_g19_one_resolver_serves_the_api_the_feed_the_search_and_files(market):
    assert market.alder.buy("LOON CN Equity", 10_000)["symbol"] == "LOON"
    market.quote("LOON.TO", "9.99", "10.01")
    assert listed(market, "TSX:LOON", "symbol") == ("LOON",)
    assert [row["symbol"] for row in market.alder.rows("instruments/?search=LOON%20CN%20Equity")] == ["LOON"]
    assert counts(load(market, "Symbol,Price\nLOON CN Equity,10.10\nPENY.TO,0.31", "kind=equity")) == (
        0,
        2,
        [],
    )
    with refused("unknown_symbol"):
        market.alder.buy("LOON US Equity", 10_000)


def test_g19_a_spelling_never_makes_a_twin(market):
    market.console("venue/instrument/add/", symbol="RY.TO", kind="equity", currency="CAD", name="Royal Bank")
    listing = "Symbol,Price\nRY CN Equity,200\nRY.TO,200\nNEWCO US Equity,5\nNEWCO.N,5\nMAPL US Equity,22"
    assert counts(load(market, listing, "kind=equity")) == (1, 1, [6])
    assert listed(market, "NEWCO", "currency", "market") == ("USD", "US")
    assert counts(load(market, f"ISIN,Kind\n{APPLE_ISIN},equity")) == (1, 0, [])
    assert counts(load(market, "CUSIP,Kind\n037833100,equity")) == (0, 1, [])
    twin = market.browser("compliance").post(
        "/console/venue/instrument/add/", {"symbol": "LOON.TO", "kind": "equity", "currency": "CAD"}
    )
    assert "already names LOON" in twin.content.decode()


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("Loon", "Loon Lake Minerals", True),
        ("MAPLE HLDGS INC", "Maple Holdings", True),
        ("Maple Holdings Inc. Class A Common Stock", "Maple Holdings", True),
        ("CDN NATURAL RES LTD", "Canadian Natural Resources", True),
        ("CANADIAN IMPERIAL BK OF COMM", "Canadian Imperial Bank of Commerce", True),
        ("JP Morgan Chase & Co", "JPMORGAN CHASE", True),
        ("TD Bank", "Toronto-Dominion Bank", True),
        ("Disney (Walt) Co", "The Walt Disney Company", True),
        ("SOCIETE GENERALE S.A.", "Société Générale", True),
        ("Maplewood Bancorp", "Maple Holdings", False),
        ("Maplewood Holdings", "Maple Holdings", False),
        ("Maple Leaf Foods", "Maple Holdings", False),
        ("River Foods plc", "River Mining", False),
        ("Loon Energy", "Loon Lake Minerals", False),
        ("Bank of Montreal", "Bank of Nova Scotia", False),
        ("Canadian National Railway", "Canadian Natural Resources", False),
        ("Maple Holdings Warrants", "Maple Holdings", False),
        ("Maple Holdings Mar 26 50 Call", "Maple Holdings", False),
        ("Teck Resources Class A", "Teck Resources Class B", False),
    ],
)
def test_g19_names_of_one_security(one, other, same):
    assert (same_company(one, other) and same_security(one, other)) is same
    assert same_company(one, other) == same_company(other, one)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Toronto Stock Exchange", "XTSE"),
        ("TSX Venture Exchange", "XTSX"),
        ("New York Stock Exchange Inc.", "XNYS"),
        ("Nyse Euronext - Euronext Paris", "XPAR"),
        ("Nasdaq Omx Nordic", "XSTO"),
        ("NASDAQ", "XNAS"),
        ("Bolsa de Lima", "Bolsa de Lima"),
        ("SMART", None),
    ],
)
def test_g19_names_of_markets(text, code):
    assert getattr(market_named(text), "code", None) == code


AGREES = {
    "Symbol": ["MAPL", "mapl", "MAPL CN Equity", "MAPL.TO"],
    "Name": ["", "Maple Holdings", "MAPLE HLDGS INC"],
    "Currency": ["", "CAD", "cad"],
    "Exchange": ["", "SMART", "TSX", "Toronto Stock Exchange"],
    "Primary Exchange": ["", "XTSE"],
    "Asset Class": ["", "Equity"],
    "SecType": ["", "STK", "Common Stock"],
    "ISIN": ["", MAPL_ISIN],
    "CUSIP": ["", MAPL_ISIN[2:11]],
    "Strike": ["", "0"],
}
CONTRADICTS = {
    "Symbol": ["MAPL US Equity", "MAPL.L", "NYSE:MAPL", "MAPL.V", "MAPL Index"],
    "Name": ["Maplewood Bancorp", "Maple Leaf Foods", "Maple Holdings Warrants"],
    "Currency": ["USD", "GBp", "US$"],
    "Exchange": ["NYSE", "London Stock Exchange", "TSX Venture", "Bolsa de Lima"],
    "Primary Exchange": ["NASDAQ", "XASX"],
    "Asset Class": ["Fixed Income", "Futures", "Cash"],
    "SecType": ["OPT", "Equity Option", "WAR", "Preferred Stock", "BOND"],
    "ISIN": [APPLE_ISIN, TECK_ISIN],
    "CUSIP": ["037833100"],
    "Strike": ["50"],
}


@pytest.mark.parametrize("strict", [False, True])
def test_g19_no_row_that_contradicts_an_instrument_changes_it_or_makes_an_indication_in_it(market, strict):
    if strict:
        market.strict()
    load(market, f"Symbol,ISIN,Exchange\nMAPL,{MAPL_ISIN},TSX")
    chance = random.Random(23 + strict)

    def file(wrong, **more):
        cells = {name: chance.choice((CONTRADICTS if name in wrong else AGREES)[name]) for name in AGREES}
        if wrong == ["Exchange"] and cells["Exchange"] == "Bolsa de Lima":
            cells["Primary Exchange"] = ""  # Beside a market that is known, it may be a broker's destination.
        kept = [(name, text) for name, text in {**cells, **more}.items() if text or chance.random() < 0.5]
        chance.shuffle(kept)
        csv.writer(text := io.StringIO(), delimiter=chance.choice(",;\t|")).writerows(zip(*kept, strict=True))
        return text.getvalue()

    for _ in range(15):  # The same files without a contradiction are taken.
        assert counts(load(market, file([], Price="51"), "dry_run=true")) == (0, 1, [])
        assert counts(upload(market, file([], Side="Buy", Qty="9000"), "dry_run=true")) == (1, 0, [])
    before = everything()["MAPL"]
    for wrong in [[name] for name in CONTRADICTS] * 4 + [
        chance.sample(list(CONTRADICTS), 2) for _ in range(20)
    ]:
        listing, basket = file(wrong, Price="51"), file(wrong, Side="Buy", Qty="9000")
        load(market, listing)
        assert everything()["MAPL"] == before, listing
        assert counts(upload(market, basket)) == (0, 0, [2]), basket
    assert indications(market) == []


def test_g19_another_countrys_isin_is_not_a_stock_that_has_none(market):
    assert counts(upload(market, f"Symbol,ISIN,Side,Qty\nMAPL,{APPLE_ISIN},B,9000")) == (0, 0, [2])
    assert counts(load(market, f"Symbol,ISIN\nMAPL,{APPLE_ISIN}")) == (0, 0, [2])
    assert counts(load(market, f"Symbol,ISIN,Name\nMAPL,{APPLE_ISIN},Maple Holdings")) == (0, 1, [])


def test_g19_a_country_counts_unless_something_else_shows_that_it_is_ours(market):
    basket = "Symbol,Country,Currency,Side,Qty,Market Value\nMAPL,US,,B,9000,1.2M\nLOON,Chile,CAD,B,9000,\nPENY,Canada,,B,9000,2K"
    assert counts(upload(market, basket)) == (2, 0, [2])


def test_g19_a_shorter_name_agrees_and_does_not_open_the_way_to_another_company(market):
    assert counts(load(market, "Symbol,Name\nLOON,Loon Lake")) == (0, 0, [])
    assert counts(load(market, "Symbol,Name\nLOON,Loon Lake Energy")) == (0, 0, [2])


def test_g19_of_two_companies_with_one_ticker_the_one_on_our_market_is_listed(market):
    report = load(
        market, "Ticker,Exchange,Price\nRIVR,London Stock Exchange,5.52\nRIVR,TSX,12.40", "kind=equity"
    )
    assert counts(report) == (1, 0, [2]) and "XTSE, not XLON" in reasons(report)
    assert listed(market, "RIVR", "currency", "previous_close") == ("CAD", "12.40")


def test_g19_a_funds_currency_is_not_the_stocks(market):
    both = "Ticker,Price,Currency,Market Currency\nMAPL,37,USD,CAD\nBARC,5.52,USD,GBP"
    one = "Ticker,Weight (%),Price,Exchange,Currency\nLOON,1,7.40,Toronto Stock Exchange,USD\nSAP,2,250,Xetra,USD"
    bare = "Ticker,Exchange,Currency,Price\nBNP,Euronext Paris,CAD,130"
    assert "CAD was not read" in load(market, bare, "kind=equity")["warnings"][0]["reason"]
    assert listed(market, "BNP", "currency", "previous_close") == ("EUR", None)
    for holdings in (both, one, "Ticker,Fund Currency,Exchange,Price\nMAPL,USD,TSX,37"):
        assert (
            "its price in USD was not read" in load(market, holdings, "kind=equity")["warnings"][0]["reason"]
        )
    load(market, "Ticker,Price,Currency\nVOD,72.5,GBp", "kind=equity")
    assert [
        listed(market, name, "currency", "previous_close") for name in ("MAPL", "LOON", "BARC", "SAP", "VOD")
    ] == [
        ("CAD", "50.00"),
        ("CAD", "10.00"),
        ("GBP", None),
        ("EUR", None),
        ("GBP", "0.725"),
    ]
    assert counts(
        upload(market, "Ticker,Shares,Currency,Market Currency\nMAPL,9000,USD,CAD", "side=sell")
    ) == (1, 0, [])


def test_g19_the_currency_option_speaks_for_rows_that_do_not(market):
    assert counts(load(market, "Symbol,Name\nNEWCO,New\nMAPL,", "kind=equity&currency=usd")) == (1, 0, [3])
    assert listed(market, "NEWCO", "currency") == ("USD",)
    assert counts(upload(market, "Symbol,Side,Qty\nMAPL,B,9000\nNEWCO,B,9000", "currency=USD")) == (1, 0, [2])
    assert counts(load(market, "Symbol,Price (USD)\nMAPL,51")) == (0, 0, [2])
    assert "taken to be in CAD" in load(market, "Symbol\nOTHER", "kind=equity")["notes"][0]
    with refused("invalid", field="currency"):
        load(market, "Symbol\nOTHER", "currency=dollars")


def test_g19_a_bonds_ticker_is_its_issuers(market):
    header = "Ticker,Name,Kind,CUSIP,Coupon,Maturity,Price\n"
    stock = everything()["MAPL"]
    bonds = "MAPL,Maple Holdings,Bond,,4.625,2031-03-15,98\nMAPL,Maple Holdings,Bond,03522AAJ9,4.625,2044-03-15,90\n"
    assert counts(load(market, header + bonds)) == (2, 0, [])
    later = "MAPL,Maple Holdings,Bond,04316JAN9,4.63,2031-03-15,99\nMAPL,Maple Holdings,Bond,,4.625,2044-03-15,91\n"
    assert counts(load(market, header + later)) == (0, 2, [])
    assert listed(market, "04316JAN9", "symbol", "coupon", "previous_close") == (
        "MAPL.4.625.310315",
        "4.625",
        "99.00",
    )
    assert everything()["MAPL"] == stock
    assert counts(
        load(market, header + "ACME31,,Bond,,5,2044-01-15,99\nOLD,Old Co,Bond,,5,2026-03-02,100")
    ) == (0, 0, [2, 3])
    basket = "Ticker,Coupon,Maturity,Side,Par\nMAPL,4.625,2044-03-15,B,2mm\nMAPL,7,2050-01-15,B,2mm\nMAPL 4 5/8 03/15/31 Corp,,,S,1mm"
    assert counts(upload(market, basket)) == (2, 0, [3])
    assert indications(market) == [("03522AAJ9", "buy", 2_000_000), ("MAPL.4.625.310315", "sell", 1_000_000)]
    assert by_identifier(["MAPL 4.625 03/15/31"])["MAPL 4.625 03/15/31"].cusip == "04316JAN9"
    assert counts(load(market, "Ticker,Name\nPIER,Pier 4% 2031\nPIER,Pier 5% 2044", "kind=bond")) == (
        2,
        0,
        [],
    )


def test_g16_a_new_ticker_renames_and_an_old_list_neither_renames_back_nor_makes_a_twin(market):
    old = f"Symbol,Name,ISIN,Kind\nMAPL,Maple Holdings,{MAPL_ISIN},equity"
    load(market, old)
    report = load(market, old.replace("MAPL,", "SYRP,"))
    assert [(each["was"], each["values"]) for each in report["surprises"]] == [
        ({"symbol": "MAPL"}, {"symbol": "SYRP"})
    ]
    assert by_identifier(["MAPL", "MAPL CN Equity"]) == {}
    assert counts(load(market, old)) == counts(load(market, old.replace(MAPL_ISIN, ""))) == (0, 0, [2])
    assert counts(load(market, f"Symbol,Name,ISIN\nSAP,Sap Works,{MAPL_ISIN}")) == (0, 1, [])
    assert listed(market, MAPL_ISIN, "symbol", "name", "former_symbols") == (
        "SAP",
        "Sap Works",
        ["MAPL", "SYRP"],
    )


def test_staff_edit_a_market_a_coupon_and_a_maturity(market):
    bond = {
        "symbol": "PIER31",
        "kind": "bond",
        "currency": "CAD",
        "coupon": "4.125",
        "maturity": "2031-03-15",
    }
    market.console("venue/instrument/add/", **bond, market="Toronto")
    assert listed(market, "PIER31", "market", "coupon", "maturity") == ("XTSE", "4.125", "2031-03-15")
