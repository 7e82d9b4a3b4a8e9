import json
import re
import zipfile

import pytest
from playwright.sync_api import expect

from tests.browser.blotter import press
from upstairs.console.verify_archive import verify


@pytest.fixture
def page(sandbox, window):
    return window(sandbox, "compliance").page


def test_g10_staff_watch_a_trade_arrive_read_its_story_and_bust_it(sandbox, window):
    staff = window(sandbox)
    staff.sign_in("compliance", sandbox.keys["compliance"])
    page = staff.page
    expect(page.get_by_role("heading", name="Today at a glance")).to_be_visible()
    sandbox.quote("LOON", "19.99", "20.01")
    sandbox.north.bid(300, "20", "LOON")
    order = sandbox.south.offer(300, "20", "LOON")
    expect(page.locator("#glance tr", has_text="Lit book")).to_contain_text("6,000")
    expect(page.get_by_role("alert")).to_be_hidden()

    page.keyboard.press("/")
    page.keyboard.type(order["id"] + "\n")
    expect(page.locator("#content")).to_contain_text(
        "north bought 300 at 20.00 from south, in the lit book; the NBBO was 20.00 / 20.01."
    )

    page.goto("/console/trading/trade/")
    page.locator("#result_list tbody a").first.click()
    page.get_by_role("link", name="Bust the trade").click()
    page.get_by_label("Reason").fill("<b>Wrong price</b>")
    press(page, "Bust the trade")
    expect(page.locator("#content")).to_contain_text("<b>Wrong price</b>")
    assert sandbox.south.rows("trades/")[-1]["status"] == "busted"


def test_from_the_first_page_to_a_closed_and_exported_case_in_five_clicks(sandbox, page):
    sandbox.quote("MAPL", "49.98", "50.02")
    sandbox.south.offer(50_000, "50.01")
    sandbox.alder.buy("MAPL", 500_000, ioi=True, in_pool=False)
    sandbox.alder.firm_up_ioi(sandbox.north.send_ioi(400_000))
    sandbox.advance(seconds=2)
    sandbox.north.bid(50_000, "50.01")

    page.goto("/console/venue/alert/?member=north&order=newest")  # Surveillance looks at once.
    page.keyboard.press("j")
    page.keyboard.press("x")
    expect(page.locator(".bulk")).to_contain_text("1 ticked")

    page.goto("/console/")
    page.get_by_role("link", name="north faded on 400,000 MAPL, and then bought 50,000").first.click()
    page.locator(".evidence tr", has_text="alder firmed up 400,000").hover()
    expect(page.locator(".chart .mark.lit")).to_have_class(re.compile("firm-up"))
    assert not re.search("[0-9a-f]{20}", page.locator("#content").inner_text())
    press(page, "Open a case")
    page.get_by_label("Sent to the regulator").check()
    press(page, "Close the case")
    with page.expect_download() as download:
        page.get_by_role("link", name="Export the case").click()
    with zipfile.ZipFile(download.value.path()) as archive:
        assert verify(archive).startswith("Verified")
        assert json.loads(archive.read("case.json"))["resolution"] == "sent_to_regulator"

    page.get_by_role("link", name="Records requests").click()
    page.get_by_label("Member").select_option("north")
    press(page, "Make the archive")
    with page.expect_download() as download:  # A worker makes it, and the page shows it by itself.
        page.get_by_role("link", name="Download").click()
    with zipfile.ZipFile(download.value.path()) as archive:
        assert verify(archive).startswith("Verified") and b"400000" in archive.read("iois.csv")


def test_members_are_pasted_previewed_and_imported(sandbox, page):
    page.goto("/console/venue/member/")
    page.get_by_role("link", name="Import").click()
    page.get_by_label("Or paste").fill("Firm\tType\tTrader\nfir\tInstitution\tfir-1\nfir\tInstitution\tfir-2")
    expect(page.get_by_role("status")).to_contain_text("Preview: 2 new")
    press(page, "Import")
    expect(page.get_by_role("status")).to_contain_text("Imported: 2 new")
    page.goto("/console/venue/user/?q=fir-")
    expect(page.locator("#result_list tbody tr")).to_have_count(2)
