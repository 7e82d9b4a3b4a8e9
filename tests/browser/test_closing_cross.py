import re

from playwright.sync_api import expect

from tests.browser.blotter import commit, press
from tests.scenes import MM, at, cross_example


def test_c3_c9_the_example_figure_for_figure_and_prices_in_32nds(sandbox, window):
    cross_example(sandbox)
    (cross,) = sandbox.feed.rows("crosses/?symbol=USTX")
    sandbox.advance(seconds=(at(cross["firm_up_at"]) - sandbox.now).total_seconds() - 300)
    dogwood = window(sandbox, "dogwood", "/cross/?symbol=USTX")
    page = dogwood.page
    coming, orders = page.locator("#coming"), page.locator("#closing-orders")
    expect(coming.locator("dd")).to_have_text(["5:00", "10:00", "–", "–"])

    sandbox.advance(minutes=5)
    expect(coming).to_contain_text("Sell 3,000,000")
    press(coming, "Offset it: buy, imbalance only")
    dogwood.fill(quantity="1mm", price="99-98")
    commit(dogwood.ticket, "At the cross")
    expect(dogwood.ticket.locator(".refusal")).to_contain_text("decimal ticks of 0.01")
    dogwood.fill(price="99.98")
    commit(dogwood.ticket, "At the cross Buy 1,000,000 USTX at up to 99.98")
    expect(coming.locator("dd")).to_have_text(["Firm", "5:00", "Sell 2,000,000", "99.98"])
    expect(orders).to_contain_text(re.compile(r"Imbalance only\s+Firm"))

    sandbox.advance(minutes=5)
    expect(page.locator(".result dd")).to_have_text(["99.98", "5,000,000", "99.95 to 100.05"])
    expect(orders).to_contain_text("Filled in full at the closing price.")
    expect(page.locator(".levels.buy .level")).to_have_text([re.compile(r"99.95\s*1,000,000")])

    sandbox.dogwood.bid(MM, "99.515625", "UST10Y")
    dogwood.fill(symbol="UST10Y")
    for button, shown in [("Show 32nds", "99-16+"), ("Show decimals", "99.515625")]:
        press(page, button)
        expect(page.locator("#ladder .level")).to_contain_text(shown)
        expect(dogwood.orders).to_contain_text(shown)
