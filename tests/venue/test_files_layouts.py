"""Workbooks of each sort, headers that mislead, and columns that are remembered."""

from pathlib import Path

import pytest

from tests.scenes import refused
from tests.venue.uploads import counts, indications, listed, load, upload

HEADERS = ["CUSIP", "Name", "Kind", "Coupon", "Maturity", "Price"]
XML = f"""\ufeff<?xml version="1.0"?>
<ss:Workbook xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">
<Styles><Style ss:ID="rate"><NumberFormat ss:Format="0.000%"/></Style></Styles>
<ss:Worksheet ss:Name="Notes"><ss:Table><ss:Row><ss:Cell><ss:Data>Read me</ss:Data></ss:Cell></ss:Row></ss:Table></ss:Worksheet>
<ss:Worksheet ss:Name="Holdings"><ss:Table>
<ss:Row ss:Index="3">{"".join(f"<ss:Cell><ss:Data>{each}</ss:Data></ss:Cell>" for each in ["Weight", *HEADERS])}</ss:Row>
<ss:Row><ss:Cell ss:Index="2"><ss:Data ss:Type="String">03522AAJ9</ss:Data></ss:Cell>
<ss:Cell><ss:Data ss:Type="String">Quay & Sons</ss:Data><Comment><Data>Check</Data></Comment></ss:Cell>
<ss:Cell><ss:Data ss:Type="String">Bond</ss:Data></ss:Cell>
<ss:Cell ss:StyleID="rate"><ss:Data ss:Type="Number">4.1250000000000002E-2</ss:Data></ss:Cell>
<ss:Cell><ss:Data ss:Type="DateTime">2031-03-04T00:00:00.000</ss:Data></ss:Cell>
<ss:Cell><ss:Data ss:Type="Number">99.125</ss:Data></ss:Cell></ss:Row>
</ss:Table></ss:Worksheet></ss:Workbook>"""
PAGE = f"""<html><style>td {{ color: red }}</style><table><tr><td colspan=6>Quay Bond Fund
<tr><th>{"<th>".join(HEADERS)}
<tr><td>03522AAJ9<td><b>Quay</b> &amp; Sons<td>Bond<td>4.125%<td>Mar 4, 2031<td>&nbsp;99.125</table></html>"""
BINARY = (Path(__file__).parent / "samples" / "holdings.xls").read_bytes()


@pytest.mark.parametrize("content", [XML, PAGE, BINARY], ids=["xml", "page", "binary"])
def test_each_sort_of_xls_is_read(market, content):
    assert counts(load(market, content)) == (1, 0, [])
    assert listed(market, "03522AAJ9", "name", "previous_close") == (
        "Quay & Sons 4.125% 04 Mar 2031",
        "99.125",
    )


def test_an_xls_that_cannot_be_read_says_why(market):
    for content, cause in [
        (XML[:-60], "cut short"),
        ('<?xml version="1.0"?><holdings/>', "no table"),
        ("<html><![bad[ x ]]>" + '<a b="' * 100_000, "no table"),
        (BINARY[:2_000], "damaged"),
    ]:
        with refused("unreadable_file", saying=cause):
            load(market, content)


THREE_TICKERS = [
    ("ADV\nRY\nTD", ""),
    ("ADV\nRY\nTD", "symbol_column=1"),
    ("RY\nSYM\nADV", ""),
    ("ADV,Advantage\nRY,Royal\nTD,Dominion", "symbol_column=1&name_column=2"),
    ("RY,Royal\nADV,Advantage\nTD,Dominion", "symbol_column=1"),
    ("CODE,NOM\nRY,Royal\nADV,Advantage\nTD,Dominion", "symbol_column=1"),
    ("SYM\nADV\nRY\nTD", ""),
]


def test_a_ticker_is_not_taken_for_a_header(market):
    for listing, query in THREE_TICKERS:
        report = load(market, listing, f"kind=equity&dry_run=true&{query}")
        symbols = [row["values"]["symbol"] for row in report["rows"]]
        assert len(symbols) == 3 and "ADV" in symbols, listing


def test_a_type_column_is_the_kind_only_if_its_cells_are_kinds(market):
    positions = (
        "Symbol,Description,Quantity,Type\nMAPL,MAPLE HOLDINGS INC,9000,Cash\nNEWCO,New Co,8000,Margin"
    )
    report = load(market, positions, "kind=equity")
    assert (report["created"], report["skipped"], report["ignored_columns"]) == (1, [], ["Quantity", "Type"])
    assert counts(upload(market, positions.replace("Margin", "Cash"), "side=sell")) == (2, 0, [])
    assert counts(upload(market, "Symbol,Side,Qty,Type\nLOON,B,7000,Limit")) == (1, 0, [])
    assert counts(upload(market, "Symbol,Side,Qty,Type\nPENY,B,7000,Option\nHIGH,B,700,Stock")) == (1, 0, [2])
    assert counts(upload(market, "Symbol,Side,Qty,Product\nPENY,B,7000,Option")) == (0, 0, [2])
    assert counts(load(market, "Symbol,Name\nQUAY,Quay\nDisclaimer", "kind=equity")) == (1, 0, [])
    upload(market, "Symbol,Type,Qty\nPENY,Sell,90000", "side=buy")
    assert indications(market)[-1] == ("PENY", "sell", 90_000)


def test_g22_a_mapping_is_remembered_for_its_header_and_its_trader_alone(market):
    chosen = "symbol_column=Titre&side_column=2&quantity_column=Montant"
    first, second = (
        "Titre,Sens,Montant,Reste\nMAPL,B,9000,1",
        "Mes ordres\ntitre;sens;montant;reste\nLOON;S;7000;6000",
    )
    upload(market, first, f"{chosen}&dry_run=true")
    with refused("unreadable_file"):
        upload(market, second)
    upload(market, first, chosen)
    assert "last chosen" in upload(market, second)["notes"][0]
    assert indications(market) == [("MAPL", "buy", 9_000), ("LOON", "sell", 7_000)]
    with refused("unreadable_file"):
        upload(market, second, trader="birch")
    upload(market, second, "quantity_column=4")
    assert upload(market, second)["rows"][0]["values"]["quantity"] == 6_000


def test_g22_staff_share_their_mappings(market):
    load(market, "Code,Cours\nMAPL,51", "symbol_column=1&previous_close_column=2")
    assert counts(load(market, "Code,Cours\nLOON,11")) == (0, 1, [])
    market.compliance.call("POST", "members/import/?member_column=1&user_column=2", b"Maison,Nom\nelm,ana")
    assert market.compliance.call("POST", "members/import/", b"Maison,Nom\nelm,bo")["created"] == 1
