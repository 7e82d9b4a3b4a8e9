import re
from decimal import Decimal

import pytest
import QuantLib as ql
from playwright.sync_api import expect

from tests.browser.blotter import commit, press

# The shared sandbox moves on by weeks for each test, so these are due long after its first day.
BONDS = b"""Symbol,Kind,Issuer,Coupon,Maturity,Price,Callable
QUAY61,bond,QUAY,5.25,2061-06-15,100,yes
QUAY65,bond,QUAY,6,2065-06-15,100,no
DOCK59,bond,DOCK,3,2059-06-15,100,no
NOTE61,treasury,,4,2061-05-15,99,no
"""


@pytest.fixture
def bonds(sandbox):
    sandbox.compliance.call("POST", "instruments/import/", BONDS)
    sandbox.quote("NOTE61", "98.98", "99.02")
    return sandbox


@pytest.mark.long
def test_y3_y4_a_funds_bond_goes_from_a_ti_through_a_yield_to_cash_that_quantlib_confirms(
    sandbox, window, real_file
):
    header, *rows = real_file("corporate-bond-holdings.csv").read_bytes().splitlines()
    cvs = next(row for row in rows if b"126650CZ1" in row)
    sandbox.compliance.call("POST", "instruments/import/", header + b"\n" + cvs)
    sandbox.birch.had("buy", "126650CZ1", 2_000_000)
    sandbox.alder.sell("126650CZ1", 2_000_000)
    seller, buyer = window(sandbox, "alder"), window(sandbox, "birch")
    seller.invite("126650CZ1")
    buyer.accept_invitation("2mm")
    seller.match.get_by_label("Yield").fill("5.9")
    expect(seller.match.locator(".cash")).to_contain_text("You receive USD")
    commit(seller.match, "Propose")
    expect(buyer.match).to_contain_text("Yield 5.900%")
    expect(buyer.match.locator(".cash")).to_contain_text("To accept, pay USD")
    promised = buyer.match.locator(".cash").inner_text()
    buyer.accept_price()
    expect(buyer.fills).to_contain_text("5.900%")

    (fill,) = sandbox.birch.rows("trades/?symbol=126650CZ1")
    settles, counter = ql.DateParser.parseISO(fill["settlement_date"]), ql.Thirty360(ql.Thirty360.USA)
    schedule = ql.MakeSchedule(ql.Date(9, 3, 2018), ql.Date(25, 3, 2048), ql.Period("6M"), backwards=True)
    theirs = ql.FixedRateBond(0, 100, schedule, [0.0505], counter, ql.Unadjusted)
    clean = ql.BondFunctions.cleanPrice(theirs, ql.InterestRate(0.059, counter, ql.Compounded, 2), settles)
    assert 0 <= float(fill["price"]) - clean < 0.001
    cash = 20_000 * (float(fill["price"]) + theirs.accruedAmount(settles))
    assert fill["net_money"] == f"{cash:.2f}" and f"{Decimal(fill['net_money']):,}" in promised


def test_y4_y5_price_yield_and_spread_follow_each_other_and_a_far_yield_asks_twice(bonds, window):
    bonds.alder.buy("QUAY61", 2_000_000), bonds.birch.sell("QUAY61", 2_000_000)
    alder, birch = window(bonds, "alder"), window(bonds, "birch")
    price, rate, spread = (alder.match.get_by_label(name) for name in ("Your price", "Yield", "Spread"))
    price.fill("100")
    expect(rate).to_have_value(re.compile(r"5\.2[45]\d"))
    expect(spread).to_have_value(re.compile(r"1[12]\d\.\d"))
    expect(alder.match.locator(".cash")).to_contain_text("Callable: the yield is to maturity")
    rate.fill("6.25")
    commit(alder.match, "Propose")
    expect(alder.match.locator(".refusal")).to_contain_text("A yield of 6.250% is far from")
    assert bonds.alder.match["proposal"] is None
    spread.fill("110")
    commit(alder.match, "Propose")
    expect(birch.match).to_contain_text("110.0 bp over NOTE61")
    birch.accept_price("110.0 bp")
    expect(birch.fills).to_contain_text("QUAY 5.25 06/61")
    assert bonds.birch.rows("trades/?symbol=QUAY61")[-1]["benchmark_price"] == "99.00"


def test_l1_y4_tickets_take_a_yield_or_a_spread(bonds, window):
    alder = window(bonds, "alder")
    alder.ticket.get_by_label("Instrument").fill("QUAY61")
    alder.ticket.get_by_label("Quantity").fill("1mm")
    alder.ticket.get_by_label("Spread").fill("110")
    press(alder.ticket, "Add indication")
    expect(alder.row("QUAY61")).to_be_visible()
    limit = bonds.alder.get("instruments/QUAY61/price/?spread=110&side=buy")["price"]
    assert Decimal(bonds.alder.rows("indications/")[0]["limit"]) == Decimal(limit)
    expect(alder.ticket.get_by_label("Spread")).to_be_hidden()

    alder.view("Order book")
    ticket = alder.ticket
    ticket.get_by_label("Quantity").fill("500k")
    ticket.get_by_label("Yield").fill("5.3")
    expect(ticket.locator(".cash")).to_contain_text("You pay USD")
    commit(ticket, "Buy 500,000 QUAY 5.25 06/61 at up to")
    expect(alder.page.locator("#ladder")).to_contain_text("500,000")
    assert bonds.alder.rows("orders/?status=open")[0]["yield"].startswith("5.300")


def test_b2_b11_bonds_are_filtered_by_their_terms_and_invited_as_a_selection_or_a_list(bonds, window):
    for symbol in ("QUAY61", "QUAY65", "DOCK59", "MAPL"):
        bonds.alder.sell(symbol, 1_000_000)
    page = (alder := window(bonds, "alder")).page
    shown = alder.rows.locator("strong")
    press(page, "Bonds")
    page.get_by_label("Yield from").fill("5")
    expect(shown).to_have_text(["QUAY 5.25 06/61", "QUAY 6 06/65"])
    page.get_by_label("Year due to").fill("2061")
    expect(shown).to_have_text(["QUAY 5.25 06/61"])
    page.get_by_label("Select all that are shown").check()
    press(page.locator("#bulk"), "Invite")
    press(alder.dialog, "Send invitations")
    expect(alder.dialog).to_contain_text("1 sent")
    assert [each["symbol"] for each in bonds.alder.rows("targeted-invitations/?status=active")] == ["QUAY61"]

    alder.dialog.get_by_label("Name").fill("<i>Mine</i>")
    alder.dialog.get_by_label("Bonds", exact=True).fill("quay61, DOCK59")
    press(alder.dialog, "Save list")
    expect(alder.dialog.locator(".saved")).to_contain_text("<i>Mine</i>")
    press(alder.dialog, "Send invitations")
    expect(alder.dialog).to_contain_text("QUAY61: The indication already has a live TI")
    page.keyboard.press("Escape")
    press(alder.row("QUAY61"), "Edit TI")
    press(alder.dialog, "Cancel the invitation")
    expect(alder.row("QUAY61")).to_contain_text("In pool")
