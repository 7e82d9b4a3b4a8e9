"""The table of indications, the panels, and the page's life."""

import csv
import re
import signal
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.blotter import Blotter, press
from tests.conftest import MONDAY
from tests.scenes import MM


def symbols(blotter):
    return blotter.rows.locator("strong")


def test_it_counts_sorts_filters_acts_on_what_is_shown_and_remembers(sandbox, alder):
    page = alder.page
    sandbox.quote("MAPL", "49.98", "50.02")
    (
        sandbox.alder.buy("MAPL", 90_000, limit="50.01"),
        sandbox.alder.buy("ACME31", MM),
        sandbox.alder.buy("LOON", 200_000),
    )
    expect(alder.row("MAPL")).to_contain_text(re.compile(r"50.0149.9850.00050.02.*In pool.*4\.5%"))
    sandbox.quote("MAPL", "50.08", "50.12")
    tabs = page.locator("#states button")
    expect(tabs).to_have_text(["All 3", "Active 2", "Inactive 0", "Unmarketable 1", "Filled 0"])
    press(page, "Available")
    expect(symbols(alder)).to_have_text(["MAPL", "LOON", "ACME31"])

    page.get_by_label("Select all that are shown").check()
    page.get_by_label("Filter indications").fill("oo")
    expect(page.locator("#bulk")).to_contain_text("1 selected")
    press(page, "Take out")
    expect(page.locator("#bulk")).to_be_hidden()
    page.get_by_label("Filter indications").fill("")
    press(page, "Active 1")
    press(page, "Columns")
    page.get_by_label("Tolerance", exact=True).last.check()
    page.keyboard.press("Escape")
    divider = page.locator("[data-sizes=rail]").bounding_box()
    (
        page.mouse.move(divider["x"] + 3, 300),
        page.mouse.down(),
        page.mouse.move(divider["x"] - 97, 300),
        page.mouse.up(),
    )
    press(page, "Show the lower panels")

    alder.go_to("/")
    expect(symbols(alder)).to_have_text(["ACME31"])
    expect(page.get_by_role("columnheader", name="Tolerance")).to_have_count(1)
    expect(page.locator("#orders")).to_be_hidden()
    assert page.locator("#side-column").bounding_box()["width"] == 456

    page.get_by_label("Select all that are shown").check()
    press(page, "Delete")
    expect(alder.latest).to_contain_text("Press Delete again")
    press(page, "Delete")
    expect(tabs.first).to_have_text("All 2")
    press(page, "Show all")
    expect(symbols(alder)).to_have_text(["MAPL", "LOON"])
    page.get_by_label("Invitations only").check()
    expect(alder.rows).to_have_count(0)


def test_the_keyboard_reaches_rows_and_dialogs_and_a_lost_connection_is_caught_up(sandbox, alder):
    sandbox.alder.buy("ACME31", 2 * MM)
    expect(alder.rows).to_have_count(1)
    keys = alder.page.keyboard
    for typed, title in [("?", "Keyboard shortcuts"), ("je", "ACME31"), ("ji", "Send a targeted invitation")]:
        keys.type(typed)
        expect(alder.dialog).to_contain_text(title)
        if typed == "ji":
            keys.press("Enter")
            expect(alder.dialog).to_contain_text("Enter sends nothing here.")
        keys.press("Escape")
        expect(alder.dialog).to_be_hidden()
    keys.type("njet")  # In a field, a key is a letter.
    expect(alder.field("symbol")).to_have_value("jet")
    assert sandbox.alder.rows("targeted-invitations/?status=active") == []

    alder.page.context.set_offline(True)
    expect(alder.page.get_by_role("alert")).to_contain_text("connection to the venue is lost")
    sandbox.alder.buy("ACME35", MM)
    alder.page.context.set_offline(False)
    expect(alder.row("ACME35")).to_be_visible()
    expect(alder.page.get_by_role("alert")).to_be_hidden()


def test_a_paste_with_strange_headers_is_mapped_and_a_formula_is_exported_as_text(sandbox, alder):
    press(alder.page, "Upload")
    alder.dialog.get_by_label("Or paste").fill("What\tWay\tHow many\nMAPL\tB\t50,000\nLOON\tShort\t7,000")
    expect(alder.dialog).to_contain_text("Say which column is which")
    alder.dialog.get_by_label("What What holds").select_option("symbol")
    expect(alder.dialog.locator(".refusal")).to_contain_text("Quantity")
    alder.dialog.get_by_label("What How many holds").select_option("quantity")
    expect(alder.dialog).to_contain_text("Preview: 2 new")
    assert sandbox.alder.rows("indications/") == []
    press(alder.dialog, "Import")
    expect(alder.row("LOON")).to_contain_text(re.compile(r"SHORT.*7,000", re.DOTALL))
    sandbox.alder.bid(100, "40", account="=1+1")
    alder.expect_accessible()
    press(alder.dialog, "Close")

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


def test_signing_out_in_one_tab_ends_the_other_and_the_api_reference_needs_no_other_host(sandbox, window):
    alder = window(sandbox)
    alder.sign_in("alder", sandbox.keys["alder"])
    other, asked = alder.page.context.new_page(), []
    other.goto("/")
    press(other, "Sign out")
    expect(alder.page).to_have_url(re.compile("/sign-in/"))

    other.on("request", lambda request: asked.append(request.url))
    other.goto("/api/v1/docs/")
    expect(other.get_by_text("/api/v1/alerts/", exact=True).first).to_be_visible()
    assert all(url.startswith((sandbox.url, "data:")) for url in asked)


WATCH_ROWS = """() => {
  window.touched = new Set();
  new MutationObserver((changes) => changes.forEach(({ target }) => {
    touched.add(target.parentElement.closest("tr")?.row?.symbol ?? "the table");
  })).observe(document.querySelector("#indications tbody:not(.gap)"), {
    subtree: true, childList: true, characterData: true,
  });
}"""
WHOLLY_IN_SIGHT = """rows => rows.filter((row) =>
  row.getBoundingClientRect().bottom <= row.closest(".scroll").getBoundingClientRect().bottom).length"""


@pytest.mark.long
def test_among_5000_rows_25_show_a_push_touches_one_and_a_restart_is_caught_up(start, window):
    venue = start("sandbox", "--at", MONDAY.isoformat())
    names = [f"S{number}" for number in range(2500)]
    listing = "Symbol,Previous close\n" + "".join(f"{name},10\n" for name in names)
    venue.compliance.call("POST", "instruments/import/?kind=equity", listing.encode())
    rows = [{"symbol": name, "side": side} for name in names for side in ("buy", "sell")]
    first, *_ = venue.alder.sync(*(row | {"quantity": 10_000 + at} for at, row in enumerate(rows)))
    venue.alder.had("buy", "BOLT29", MM)
    alder = window(venue, "alder")
    page = alder.page
    expect(page.locator("#states")).to_contain_text("All 5,000", timeout=60_000)
    assert alder.rows.evaluate_all(WHOLLY_IN_SIGHT) >= 25 and alder.rows.count() < 60

    row = page.locator(f"tr[data-id='{first['id']}']")
    page.evaluate(WATCH_ROWS)
    venue.alder.change(first, quantity=77_000)
    expect(row).to_contain_text("77,000")
    assert page.evaluate("[...touched]") == [first["symbol"]]
    page.locator("#indications").evaluate("list => list.scrollTop = list.scrollHeight")
    expect(alder.rows.last).to_contain_text("14,999")
    press(page, "Available")
    expect(alder.rows.last).to_contain_text("77,000")
    page.mouse.move(0, 0)

    venue.birch.invite(venue.birch.sell("BOLT29", MM))
    venue.stop(signal.SIGINT)
    expect(page.get_by_role("alert")).to_be_visible()
    venue.start()
    venue.alder.cancel(first)
    venue.advance(minutes=2)
    expect(page.locator("#states")).to_contain_text("All 4,999", timeout=60_000)
    expect(alder.invitation.locator("time")).to_have_text("3:00")
    fresh = Blotter(page.context.new_page())
    fresh.go_to("/")
    for part in ("#rail", "#states", "#markets"):
        expect(fresh.page.locator(part)).to_have_text(page.locator(part).text_content(), timeout=60_000)
