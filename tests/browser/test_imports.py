from playwright.sync_api import expect

from tests.browser.blotter import press

LISTED = b"Symbol,Name,Price\nQUAY,Quay Systems,50\nPIER,Pier Foods,10\nDOCK,Dock Mining,5"
PASTED = "Symbol\tName\tCurrency\tPrice\nDOCK\tDock\t\t5.10\nQUAY\tQuay\t\t1.50\nPIER\tPier Foods\tUSD\t9.50"


def test_g21_g22_surprises_stand_first_are_confirmed_and_can_be_undone(sandbox, window):
    def listed():
        found = (sandbox.alder.get(f"instruments/{name}/") for name in ("QUAY", "PIER"))
        return [(each["currency"], each["previous_close"]) for each in found]

    sandbox.compliance.call("POST", "instruments/import/?kind=equity", LISTED)
    console = window(sandbox, "compliance")
    page = console.page
    page.goto("/console/venue/instrument/import/")
    page.get_by_label("Or paste").fill(PASTED)
    page.get_by_label("Currency", exact=True).fill("EUR")
    expect(page.get_by_role("status")).to_contain_text("0 updated, 0 unchanged, 3 skipped")
    page.get_by_label("Currency", exact=True).fill("")
    first = page.get_by_role("group", name="Look at these first").locator("tbody tr").first
    expect(first).to_contain_text("QUAYprevious close 50.00previous close 1.50")
    page.get_by_label("Confirm line 4").check()
    expect(page.get_by_role("status")).to_contain_text("3 updated")
    expect(page.get_by_label("Confirm line 4")).to_be_focused()
    console.expect_accessible()
    press(page, "Import")
    expect(page.get_by_role("status")).to_contain_text("Imported")
    assert listed() == [("CAD", "1.50"), ("USD", "9.50")]

    page.get_by_role("link", name="Undo the last import").click()
    expect(page.get_by_text("restores 3 that it updated")).to_be_visible()
    press(page, "Undo the import")
    expect(page.get_by_text("Undone: 0 removed, 3 restored.")).to_be_visible()
    assert listed() == [("CAD", "50.00"), ("CAD", "10.00")]


def test_g21_the_blotter_shows_a_much_larger_size_first(sandbox, window):
    sandbox.alder.buy("MAPL", 50_000)
    alder = window(sandbox, "alder")
    press(alder.page, "Upload")
    alder.dialog.get_by_label("Or paste").fill("Symbol\tSide\tQty\nLOON US\tS\t9k\nMAPL CN Equity\tB\t500k")
    surprises = alder.dialog.get_by_role("group", name="Look at these first")
    expect(surprises).to_contain_text("MAPLquantity 50,000quantity 500,000Will be taken")
