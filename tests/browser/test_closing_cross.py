import re

from playwright.sync_api import expect

from tests.browser.blotter import press
from tests.scenes import MM, cross_example


def test_c3_the_example_figure_for_figure(start, window):
    venue = start("sandbox", "--at", "2026-03-02T14:50:00-05:00")
    cross_example(venue)
    page = window(venue, "dogwood").page
    page.goto("/cross/?symbol=USTX")
    coming, orders = page.locator("#coming"), page.locator("#closing-orders")
    expect(coming.locator("dd")).to_have_text(["5:00", "10:00", "–", "–"])

    venue.advance(minutes=5)
    expect(coming).to_contain_text("Sell 3,000,000")
    press(coming, "Offset it: buy, imbalance only")
    page.get_by_label("Quantity").fill("1mm")
    page.get_by_label("Price").fill("99-98")
    press(page, "Send to the cross")
    expect(page.locator("#order .refusal")).to_contain_text("decimal ticks of 0.01")
    page.get_by_label("Price").fill("99.98")
    press(page, "Send to the cross")
    expect(coming.locator("dd")).to_have_text(["Firm", "5:00", "Sell 2,000,000", "99.98"])
    expect(orders).to_contain_text(re.compile(r"Imbalance only\s+Firm"))

    venue.advance(minutes=5)
    expect(page.locator(".result dd")).to_have_text(["99.98", "5,000,000", "99.95 to 100.05"])
    expect(orders).to_contain_text("Filled in full at the closing price.")
    page.goto("/book/?symbol=USTX")
    expect(page.locator(".levels.buy .level")).to_have_text([re.compile(r"99.95\s*1,000,000")])


def test_c9_prices_are_shown_in_32nds_or_decimals(sandbox, window):
    sandbox.north.bid(MM, "99.515625", "UST10Y")
    page = window(sandbox, "north").page
    page.goto("/book/?symbol=UST10Y")
    for button, shown in [("Show 32nds", "99-16+"), ("Show decimals", "99.515625")]:
        press(page, button)
        expect(page.locator("#ladder .level")).to_contain_text(shown)
        expect(page.locator("#orders")).to_contain_text(shown)
