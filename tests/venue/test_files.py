import io
import zipfile
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from hypothesis import given
from hypothesis import strategies as st

from tests.scenes import refused
from venue.files.cells import Ambiguous, BadCell, Dates, Numbers
from venue.files.report import Report
from venue.files.table import Table
from venue.listings.rows import COLUMNS, read_listing
from venue.models import Instrument
from venue.refusals import Refused

CLEAN = "Symbol,Name,Kind,Price,ADV\nNA,Société Nord,equity,1234.5,2500000\nTECK.B,Teck,equity,72.1,900\n"


def read(content, **options):
    report = Report(dry_run=True)
    table = Table(content if isinstance(content, bytes) else content.encode(), COLUMNS, report, **options)
    return [
        listing.fields for _, listing in table.each(lambda row: read_listing(row, "equity"))
    ], report.skipped


def workbook(*sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def import_instruments(market, content, query=""):
    return market.compliance.call("POST", f"instruments/import/{query}", content)


def counts(report):
    return report["created"], report["updated"], [row["line"] for row in report["skipped"]]


SAVED_AS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": "sep=;\nSymbol;Name;Kind;Price;ADV\nNA;Société Nord;equity;1.234,5;2.500.000\nTECK.B;Teck;equity;72,1;900",
    "spaced thousands": CLEAN.replace("2500000", "2\xa0500\u202f000").replace("1234.5", '"$1,234.50"'),
    "title and notes": f'Holdings as of,"Mar 31, 2026"\n \n{CLEAN}\n,,,\n"Subject to change, at any time.",,,\n',
    "ragged": CLEAN.replace("\n", ",,\n\n").replace(",Teck,", " , Teck ,"),
    "other headers": "avg volume,ASSET CLASS,Ticker,Close (last),security_name\n2.5mm,Equity,na,1234.50,Société Nord\n900,Stock,TECK/B,72.10,Teck",
    "xlsx": workbook(
        [["Read me first"]],
        [
            ["Symbol", "Name", "Kind", "Price", "ADV"],
            ["NA", "Société Nord", "equity", 1234.5, 2.5e6],
            ["TECK-B", "Teck", "equity", 72.1, 900],
        ],
    ),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(form):
    listed = {"kind": "equity"}
    assert read(SAVED_AS[form]) == (
        [
            {
                **listed,
                "symbol": "NA",
                "name": "Société Nord",
                "previous_close": Decimal("1234.5"),
                "adv": 2_500_000,
            },
            {**listed, "symbol": "TECK.B", "name": "Teck", "previous_close": Decimal("72.1"), "adv": 900},
        ],
        [],
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"%PDF-1.7\x00\x01\xff", "not a CSV"),
        (b"PK\x03\x04 and then nothing", "damaged"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "Save it as .xlsx"),
        ("Fruit,Price\napple,1", "No header row"),
        ('Symbol,Name\nA,"Open\nB,Fine', "Line 2 opens a quote"),
        ("Symbol,Price,price\nA,1,2", "appears twice"),
        ("Symbol,ADV (000s)\nA,250", "in thousands"),
        ("Symbol;ADV\nA;1,500", "Line 2: ADV '1,500' could be 1500 or 1.5"),
        ("Symbol,ADV\nA,250.000", "could be 250 or 250000"),
        ('Symbol,ADV,Price\nA,"250,000",99.125\nB,5,"99,5"', "Line 2: Price '99.125' could be"),
        ("Symbol;ADV;Price\nA;250,000;9,5\nB;5;8,5", "could be 250000 or 250"),
        ("Symbol\tPrice\nA\t99,125", "could be 99125 or 99.125"),
        ("Symbol,Kind,Maturity\nA,bond,01/02/2030", "day first or month first"),
        ("Symbol\n" + "A\n" * 200_001, "200,000 rows"),
        (b"x" * (20 * 2**20 + 1), "20 MB"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_file_that_cannot_be_read_says_why(content, cause):
    with pytest.raises(Refused, match=cause):
        read(content)


def test_a_total_or_a_failed_formula_is_skipped_not_taken_for_data():
    listings, skipped = read("Symbol,Price\nA,#N/A\nB,n/a\nTotal,12")
    assert (listings, [line for line, _ in skipped]) == ([{"symbol": "B", "kind": "equity"}], [2, 4])


@pytest.mark.parametrize("last", ["LOON\tLoon Lake Minerals\t10", "LOON buy 50000 today please"])
def test_a_last_row_with_the_wrong_separator_is_reported_not_taken_for_a_note(last):
    assert [line for line, _ in read(f"Symbol,Name,Price\nA,Ay,1\n{last}")[1]] == [3]


def test_a_misspelt_header_is_warned_of(market):
    report = market.alder.call(
        "POST", "indications/import/?dry_run=true", b"Symbol,Side,Qty,Limt,Notes\nMAPL,B,5,49,x"
    )
    assert report["warnings"] == [{"line": 1, "reason": "The column 'Limt' was not read. Is it 'limit'?"}]


def test_a_name_is_a_bonds_issuer_only_if_it_has_none(market):
    listing = b"CUSIP,Symbol,Name\n,ACME31,Acme 4.5% 2031\n12345#AB1,,Private Co"
    assert [counts(import_instruments(market, listing, "?kind=bond")) for _ in range(2)] == [
        (1, 1, []),
        (0, 0, []),
    ]
    issuers = [market.alder.get(f"instruments/{name}/")["issuer"] for name in ("ACME31", "12345%23AB1")]
    assert issuers == ["ACME", "Private Co"]


def test_n4_matches_follow_an_imported_previous_close(market):
    market.alder.buy("MAPL", 50_000, limit="49")
    market.birch.sell("MAPL", 50_000)
    for close, matched in [(b"48", True), (b"50", False)]:
        import_instruments(market, b"Symbol,Price\nMAPL," + close)
        assert bool(market.alder.match) is matched


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unopened():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 21 * 2**20)
    with pytest.raises(Refused, match="20 MB, unpacked"):
        read(packed.getvalue())


def test_a_doubt_is_settled_by_the_rest_of_the_file_or_by_an_option():
    assert read("Symbol;ADV;Price\nA;1.500;9,5")[0][0]["adv"] == 1_500
    assert read("Symbol;ADV\nA;1,500", decimal_mark="point")[0][0]["adv"] == 1_500
    assert Dates.of(["01/02/2030", "13/02/2030"]).read("01/02/2030") == date(2030, 2, 1)


@pytest.mark.parametrize(
    "text", ["2046-02-13", "Feb 13, 2046", "13-Feb-46", "2/13/46", "13.02.2046", "20460213", "53371"]
)
def test_usual_date_spellings(text):
    assert Dates.of([text]).read(text) == date(2046, 2, 13)


@given(st.integers(1, 10**12), st.sampled_from(["", ",", ".", " ", "\xa0", "'"]), st.booleans())
def test_a_size_is_read_right_or_refused_never_misread(size, separator, semicolons):
    text = f"{size:,}".replace(",", separator)
    try:
        assert Numbers.of([text], semicolons=semicolons).whole(text) == size
    except Ambiguous:
        assert separator in ",." and 1_000 <= size < 1_000_000


@pytest.mark.parametrize("text", ["5m", "-5", "(5)", "1.5", "12,34,5", "1e6", "five"])
def test_what_is_not_a_size(text):
    with pytest.raises(BadCell):
        Numbers.of([], semicolons=False).whole(text)


def test_g2_bad_rows_are_skipped_with_their_line_and_reason(market):
    report = import_instruments(
        market,
        b"Symbol,CUSIP,ISIN,Kind,Price\n"
        b",37833100,,equity,1\n"
        b"B,037833101,,equity,1\n"
        b"C,,US0378331006,equity,1\n"
        b"D,03522AAJ9,US0378331005,bond,1\n"
        b"MAPL,,,bond,1\n"
        b"E,,,future,1\n"
        b"F,,,equity,1,500\n",
    )
    reasons = [
        "not a CUSIP",
        "not an ISIN",
        "different securities",
        "kind equity, not bond",
        "future",
        "more cells",
    ]
    assert counts(report) == (1, 0, [3, 4, 5, 6, 7, 8])
    assert all(words in row["reason"] for words, row in zip(reasons, report["skipped"], strict=True))
    assert "037833100" in report["warnings"][0]["reason"]


def test_an_import_updates_what_it_gives_and_a_dry_run_changes_nothing(market):
    listing = b"Symbol,Price\nmapl,51\nLOON,10\nNEWCO,3"
    with refused("kind_needed", field="kind"):
        import_instruments(market, b"Symbol,Name,Price\nNEWCO,New Company,3")
    with refused("forbidden"):
        market.alder.call("POST", "instruments/import/?kind=equity", listing)
    assert counts(import_instruments(market, listing, "?kind=equity&dry_run=true")) == (1, 1, [])
    assert market.alder.get("instruments/MAPL/")["previous_close"] == "50.00"
    assert counts(import_instruments(market, listing, "?kind=equity")) == (1, 1, [])
    assert (
        market.alder.get("instruments/MAPL/").items() >= {"previous_close": "51.00", "adv": 2_000_000}.items()
    )


def test_indications_from_a_multipart_file(market):
    market.alder.buy("MAPL", 1_000, limit="49")
    listing = b"Ticker,Action,Qty,Price,In pool\nMAPL,B,25k,MKT,\nacme31,Short,1.5mm,99.125,no\nMAPL,buy,1,,\nUST2Y,B,1,,\nX,B,1,,"
    response = market.client(market.keys["alder"]).post(
        "/api/v1/indications/import/", {"file": SimpleUploadedFile("a", listing)}
    )
    assert counts(response.json()) == (1, 1, [4, 5, 6])
    fields = ("symbol", "side", "quantity", "limit", "in_pool")
    assert [tuple(row[name] for name in fields) for row in market.alder.rows("indications/")] == [
        ("MAPL", "buy", 25_000, None, True),
        ("ACME31", "sell", 1_500_000, "99.125", False),
    ]


def test_a_holdings_file_needs_a_side_and_its_prices_are_not_limits(market):
    holdings = b'Ticker,Shares,Price\nMAPL,"40,000.00",50.10'
    with refused("side_needed", field="side"):
        market.alder.call("POST", "indications/import/", holdings)
    assert market.alder.call("POST", "indications/import/?side=sell&dry_run=true", holdings)[
        "ignored_columns"
    ] == ["Price"]
    assert market.alder.events() == []
    market.alder.call("POST", "indications/import/?side=sell", holdings)
    assert (
        market.alder.rows("indications/")[0].items()
        >= {"side": "sell", "quantity": 40_000, "limit": None}.items()
    )


@pytest.mark.parametrize(
    ("name", "kind", "created", "skipped", "warnings", "samples"),
    [
        (
            "corporate-bond-holdings.csv",
            "bond",
            3_002,
            [2, 4],
            8,
            {"04316JAN9": ("101.26", "0.001"), "US345397E664": ("101.70", "0.001")},
        ),
        (
            "tsx-composite-holdings.csv",
            "equity",
            221,
            [82, 153, 225, 228, 229],
            0,
            {"NA": ("180.01", "0.01"), "TECK.B": ("72.10", "0.01")},
        ),
        (
            "treasury-auctions.csv",
            "treasury",
            87,
            [],
            0,
            {"912810UA4": ("103.622071", "0.015625"), "91282CLG4": ("99.831417", "0.0078125")},
        ),
    ],
)
def test_real_lists_read_as_they_are_and_twice_changes_nothing(
    market, real_file, name, kind, created, skipped, warnings, samples
):
    content, before = real_file(name).read_bytes(), Instrument.objects.filter(kind=kind).count()
    report = import_instruments(market, content)
    assert (counts(report), len(report["warnings"])) == ((created, 0, skipped), warnings)
    assert Instrument.objects.filter(kind=kind).count() == before + created
    for identifier, expected in samples.items():
        instrument = market.alder.get(f"instruments/{identifier}/")
        assert (instrument["previous_close"], instrument["tick"]) == expected
    assert counts(import_instruments(market, content)) == (0, 0, skipped)
