import re

import pytest
from playwright.sync_api import expect

from tests.browser.blotter import press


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

    page.get_by_role("link", name="Audit trail").click()
    page.get_by_label("Id or client id").fill(order["id"])
    press(page, "Search")
    page.get_by_role("link", name=re.compile("^Trade \\w{6}$")).click()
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


def test_members_are_pasted_previewed_and_imported(sandbox, page):
    page.goto("/console/venue/member/")
    page.get_by_role("link", name="Import").click()
    page.get_by_label("Or paste").fill("Firm\tType\tTrader\nfir\tInstitution\tfir-1\nfir\tInstitution\tfir-2")
    expect(page.get_by_role("status")).to_contain_text("Preview: 2 new")
    press(page, "Import")
    expect(page.get_by_role("status")).to_contain_text("Imported: 2 new")
    page.goto("/console/venue/user/?q=fir-")
    expect(page.locator("#result_list tbody tr")).to_have_count(2)
