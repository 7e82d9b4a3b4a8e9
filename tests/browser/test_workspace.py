import csv
import re
import signal
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.blotter import Blotter, press
from tests.conftest import MONDAY
from tests.scenes import MM


@pytest.fixture
def alder(sandbox, window):
    return window(sandbox, "alder")


def symbols(blotter):
    return blotter.page.locator("#indications tbody tr:visible strong")


def test_it_sorts_filters_counts_acts_on_what_is_shown_and_remembers(sandbox, alder):
    for symbol, size in [("MAPL", 90_000), ("ACME31", 1_000_000), ("LOON", 200_000)]:
        sandbox.alder.buy(symbol, size)
    expect(symbols(alder)).to_have_count(3)
    press(alder.page, "Available")
    expect(symbols(alder)).to_have_text(["MAPL", "LOON", "ACME31"])

    alder.page.get_by_label("Select all that are shown").check()
    alder.page.get_by_label("Filter indications").fill("oo")
    expect(alder.page.locator("#bulk")).to_contain_text("1 selected")
    press(alder.page, "Take out")
    alder.page.get_by_label("Filter indications").fill("")
    press(alder.page, "In pool 2")
    alder.go_to("/")
    expect(symbols(alder)).to_have_text(["MAPL", "ACME31"])

    alder.page.get_by_label("Select all that are shown").check()
    press(alder.page, "Delete")
    expect(alder.page.get_by_text("Press Delete again")).to_be_visible()
    press(alder.page, "Delete")
    press(alder.page, "Show all")
    expect(symbols(alder)).to_have_text(["LOON"])
    assert [each["in_pool"] for each in sandbox.alder.rows("indications/")] == [False]


def test_g11_a_double_click_makes_one_order_two_tabs_agree_and_a_fill_shows_its_saving(sandbox, alder):
    sandbox.quote("MAPL", "49.98", "50.02")
    sandbox.alder.buy("MAPL", 50_000)
    other = Blotter(alder.page.context.new_page())
    other.go_to("/")
    other.page.get_by_role("tab", name="Orders").click()

    alder.row("MAPL").locator("strong").click()
    press(alder.page, "Order")
    alder.dialog.locator("[name=quantity]").fill("1k")
    alder.dialog.locator("[name=price]").fill("49.99")
    alder.dialog.get_by_role("button", name="Send order").dblclick()
    expect(other.page.locator("#orders tbody tr")).to_have_count(1)
    sandbox.north.offer(400, "49.99")
    expect(alder.fills).to_contain_text("Saved today against the NBBO: CAD 12.00")
    press(other.page, "Cancel all")
    expect(other.page.locator("#orders tbody tr")).to_have_count(0)
    assert [
        each["quantity"]
        for each in sandbox.alder.rows("trades/")
        if each["at"] >= sandbox.now.isoformat()[:10]
    ] == [400]
    expect(other.fills).to_have_text(alder.fills.text_content())


def test_a_size_beyond_a_days_volume_asks_first(sandbox, alder):
    alder.ticket.get_by_label("Instrument").fill("MAPL")
    alder.ticket.get_by_label("Quantity").fill("900mm")
    expect(alder.ticket).to_contain_text("900,000,000 shares")
    press(alder.ticket, "Add indication")
    expect(alder.ticket).to_contain_text("is more than a whole day's volume")
    assert sandbox.alder.rows("indications/") == []
    press(alder.ticket, "Add indication")
    expect(alder.row("MAPL")).to_be_visible()


def test_the_keyboard_reaches_rows_dialogs_pop_ups_and_help(sandbox, alder):
    sandbox.alder.buy("ACME31", 2_000_000)
    sandbox.birch.sell("ACME31", 2_000_000)
    expect(alder.match).to_be_visible()
    expect(symbols(alder)).to_have_count(1)
    keys = alder.page.keyboard
    for typed, title in [("?", "Keyboard shortcuts"), ("je", "ACME31")]:
        keys.type(typed)
        expect(alder.dialog).to_contain_text(title)
        keys.press("Escape")
        expect(alder.dialog).to_be_hidden()
    keys.press("p")
    expect(alder.match.locator("input:focus")).to_have_count(1)
    keys.press("Escape")
    keys.type("njet")  # In a field, a key is a letter.
    expect(alder.ticket.get_by_label("Instrument")).to_have_value("jet")


def test_a_paste_with_strange_headers_is_mapped_and_a_formula_is_exported_as_text(sandbox, alder):
    press(alder.page, "Upload")
    alder.dialog.get_by_label("Or paste").fill("What\tWay\tHow many\nMAPL\tB\t50,000\nLOON\tShort\t7,000")
    expect(alder.dialog).to_contain_text("Say which column is which")
    alder.dialog.get_by_label("What What holds").select_option("symbol")
    expect(alder.dialog.locator(".refusal")).to_contain_text("Quantity")
    alder.dialog.get_by_label("What How many holds").select_option("quantity")
    expect(alder.dialog).to_contain_text("Preview: 2 new")
    assert sandbox.alder.rows("indications/") == []
    alder.expect_accessible()
    press(alder.dialog, "Import")
    expect(alder.row("LOON")).to_contain_text(re.compile(r"Sell.*7,000", re.DOTALL))
    press(alder.dialog, "Close")

    sandbox.alder.bid(100, "40", account="=1+1")
    alder.page.get_by_role("tab", name="Orders").click()
    exported = {}
    for name in ("indications", "orders"):
        with alder.page.expect_download() as download:
            alder.page.locator(f"a[href$='{name}.csv']").click()
        exported[name] = list(csv.DictReader(Path(download.value.path()).read_text("utf-8-sig").splitlines()))
    assert {(row["symbol"], row["quantity"]) for row in exported["indications"]} == {
        ("MAPL", "50000"),
        ("LOON", "7000"),
    }
    assert [row["account"] for row in exported["orders"]] == ["'=1+1"]


def test_b7_a_pop_up_is_answered_on_a_phone(sandbox, alder):
    alder.page.set_viewport_size({"width": 375, "height": 667})
    sandbox.alder.had("buy", "BOLT29", 1_000_000)
    sandbox.birch.invite(sandbox.birch.sell("BOLT29", 1_000_000))
    expect(alder.invitation.get_by_role("button", name="Accept")).to_be_in_viewport(ratio=1)
    assert alder.page.evaluate("document.documentElement.scrollWidth") == 375
    alder.accept_invitation("1mm")
    expect(alder.match).to_be_in_viewport()


WATCH_ROWS = """() => {
  const body = document.querySelector("#indications tbody");
  window.touched = new Set();
  new MutationObserver((changes) => changes.forEach(({ target }) => {
    touched.add((target.parentElement.closest("tr") ?? target).dataset.about ?? "the table");
  })).observe(body, { subtree: true, childList: true, characterData: true });
}"""


def test_among_1000_rows_a_push_touches_one_and_after_a_restart_the_page_equals_a_fresh_load(start, window):
    venue = start("sandbox", "--at", MONDAY.isoformat())
    names = [f"S{number}" for number in range(1000)]
    listing = "Symbol,Previous close\n" + "".join(f"{name},10\n" for name in names)
    venue.compliance.call("POST", "instruments/import/?kind=equity", listing.encode())
    first, *_ = venue.alder.sync(*({"symbol": name, "side": "buy", "quantity": 10_000} for name in names))
    venue.alder.had("buy", "BOLT29", MM)
    alder = window(venue, "alder")
    expect(alder.page.locator("#states")).to_contain_text("All 1,000")
    alder.page.wait_for_load_state("networkidle")
    row = alder.page.locator(f"#indication-{first['id']}")
    alder.page.evaluate(WATCH_ROWS)
    with alder.page.expect_response("**/indications/?symbols=*") as fetched:
        venue.alder.change(first, quantity=77_000)
    expect(row).to_contain_text("77,000")
    assert fetched.value.text().count("<tr") == 1
    assert alder.page.evaluate("[...touched]") == [first["symbol"]]

    venue.birch.invite(venue.birch.sell("BOLT29", MM))
    venue.stop(signal.SIGINT)
    expect(alder.page.get_by_role("alert")).to_be_visible()
    alder.page.context.set_offline(True)
    venue.start()
    venue.alder.cancel(first)
    venue.advance(minutes=2)
    alder.page.context.set_offline(False)
    expect(row).to_have_count(0)
    expect(alder.invitation.locator("time")).to_have_text("3:00")
    fresh = Blotter(alder.page.context.new_page())
    fresh.go_to("/")
    for part in ("#rail", "#indications", "#states", "#markets"):
        expect(alder.page.locator(part)).to_have_text(fresh.page.locator(part).text_content())
