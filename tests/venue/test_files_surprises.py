"""What surprises is shown first, may be held, and can be undone."""

from tests.scenes import refused
from tests.venue.uploads import counts, indications, listed, load, upload
from upstairs.server.import_command import run_importer, run_undo
from venue.core import journal
from venue.models import Instrument

PRICES = "Symbol,Price\nLOON,10.10\nMAPL,1.50\nACME31,85"


def surprises(report):
    return [(each["line"], each["outcome"], each["was"], each["values"]) for each in report["surprises"]]


def undo(market, query=""):
    return market.compliance.call("POST", f"instruments/import/undo/?{query}")


def test_g21_a_price_that_moves_far_stands_first_old_beside_new(market):
    report = load(market, PRICES, "rows=2")
    assert surprises(report)[0] == (3, "taken", {"previous_close": "50.00"}, {"previous_close": "1.50"})
    assert ([row["line"] for row in report["rows"]], counts(report)) == ([3, 4], (0, 3, []))


def test_g13_g21_a_surprising_row_is_held_until_its_line_is_confirmed(market):
    market.strict()
    assert counts(load(market, PRICES)) == (0, 1, [3, 4])
    assert listed(market, "MAPL", "previous_close", "previous_close_day") == ("50.00", None)
    assert [each[:2] for each in surprises(load(market, PRICES, "confirm=4"))] == [(3, "held"), (4, "taken")]
    assert counts(load(market, PRICES, "confirm=all")) == (0, 1, [])
    assert counts(load(market, "Symbol,ADV\nMAPL,20mm")) == (0, 0, [2])
    assert counts(load(market, "Date,Symbol,Close\n2062-02-27,LOON,10")) == (0, 0, [2])
    with refused("invalid", field="confirm"):
        load(market, PRICES, "confirm=yes")


def test_g21_a_changed_currency_or_kind_needs_confirming_in_any_venue(market):
    market.alder.buy("PENY", 100_000)
    listing = (
        "Symbol,Name,Kind,Currency\nLOON,Loon Lake Minerals,,USD\nMAPL,Maplewood Bancorp,,USD\n"
        "HIGH,Highland Assurance,bond,\nPENY,Penny Exploration,bond,"
    )
    report = load(market, listing)
    assert surprises(report)[0] == (2, "held", {"currency": "CAD"}, {"currency": "USD"})
    assert [each[:2] for each in surprises(report)[1:]] == [(4, "held"), (3, "skipped"), (5, "skipped")]
    assert counts(report) == (0, 0, [2, 3, 4, 5])
    assert counts(load(market, listing, "confirm=all")) == (0, 2, [3, 5])
    assert (listed(market, "LOON", "currency"), listed(market, "HIGH", "kind")) == (("USD",), ("bond",))


def test_g16_g21_a_confirmed_currency_ends_what_was_priced_in_the_old_one_and_so_does_undoing_it(market):
    for change in (
        lambda: load(market, "Symbol,Name,Ccy\nMAPL,Maple Holdings,USD", "confirm=2"),
        lambda: undo(market),
    ):
        indication = market.alder.buy("MAPL", 50_000, limit="50")
        change()
        assert market.alder.reread(indication)["status"] != "open"


def test_g16_a_delisted_instruments_row_is_skipped_and_the_others_are_taken(market):
    market.console(f"venue/instrument/{Instrument.objects.get(symbol='MAPL').pk}/delist/", reason="Merged")
    assert counts(upload(market, "Symbol,Side,Qty\nMAPL,B,9000\nLOON,B,9000")) == (1, 0, [2])


def test_g21_a_much_larger_size_or_a_far_limit_is_held(market):
    market.strict()
    market.alder.buy("MAPL", 50_000)
    basket = "Symbol,Side,Qty,Limit\nMAPL,B,500k,\nLOON,S,7mm,\nPENY,S,90k,30\nHIGH,B,1000,"
    report = upload(market, basket)
    assert surprises(report)[0] == (2, "held", {"quantity": 50_000}, {"quantity": 500_000})
    assert counts(report) == (1, 0, [2, 3, 4])
    upload(market, basket, "confirm=2")
    assert indications(market) == [("MAPL", "buy", 500_000), ("HIGH", "buy", 1_000)]


def test_g22_the_last_import_is_undone_whole_and_once(market):
    load(market, "Symbol,ISIN\nMAPL,CA5649051078")
    before = [journal.image(each) for each in Instrument.objects.order_by("pk")]
    market.alder.buy("LOON", 50_000, limit="9.50")
    market.birch.sell("LOON", 50_000)
    load(market, "Symbol,ISIN,Price,Exchange\nSYRP,CA5649051078,51,TSX\nLOON,,9,\nNEWCO,,3,", "kind=equity")
    assert market.alder.match
    assert undo(market, "dry_run=true").items() >= {"removed": 1, "restored": 2, "kept": []}.items()
    assert listed(market, "NEWCO")
    with refused("forbidden"):
        market.alder.call("POST", "instruments/import/undo/")
    assert undo(market)["imported_by"] == "compliance"
    assert [journal.image(each) for each in Instrument.objects.order_by("pk")] == before
    assert not market.alder.match
    with refused("nothing_to_undo"):
        undo(market)


def test_g22_undoing_leaves_what_has_happened_since(market):
    load(market, "Symbol,Price,ADV\nNEWCO,3,\nMAPL,51,3mm", "kind=equity")
    market.alder.buy("NEWCO", 50_000)
    form = {"name": "Maple Holdings", "currency": "CAD", "previous_close": "52", "adv": "3000000"}
    market.console(f"venue/instrument/{Instrument.objects.get(symbol='MAPL').pk}/change/", **form)
    assert [each["reason"] for each in undo(market)["kept"]] == [
        "NEWCO stays listed, since it has been used.",
        "MAPL keeps its previous close, which has changed since.",
    ]
    assert listed(market, "MAPL", "previous_close", "adv") == ("52.00", 2_000_000)


def test_the_command_line_shows_surprises_first_confirms_and_undoes(market, tmp_path, capsys):
    def run(**options):
        run_importer("venue.listings.importing.import_instruments", file, 20, [], **options)
        return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]

    market.strict()
    (file := tmp_path / "prices.csv").write_text(PRICES)
    said = run(dry_run=True)
    assert said[2] == "3 MAPL held previous_close 50.00 1.50" and "--confirm 3,4" in said[4]
    assert run(confirm="3,4")[-1] == "0 created, 3 updated, 0 unchanged, 0 skipped."
    run_undo(dry_run=False)
    assert capsys.readouterr().out.startswith("0 removed, 3 restored")
    assert listed(market, "MAPL", "previous_close") == ("50.00",)
