import re

import pytest
from playwright.sync_api import expect

from tests.browser.blotter import press


@pytest.fixture
def page(sandbox, window):
    page = window(sandbox, "south").page
    page.get_by_role("link", name="Order book").click()
    page.get_by_label("Instrument").fill("mapl")
    page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile("symbol=mapl"))
    expect(page.locator("#connection")).to_have_text("Live")
    return page


def choose(page, name, value):
    page.locator(f"#order select[name={name}]").select_option(value)


def test_the_ticket_shows_and_sends_only_the_fields_that_apply(sandbox, page):
    def shown():
        return page.locator("#order input:visible").evaluate_all(
            "inputs => inputs.map(each => each.name).slice(2)"
        )

    assert shown() == ["quantity", "price", "long_life", "anonymous"]
    page.get_by_label("Long Life").check()
    choose(page, "show", "dark")
    assert shown() == ["quantity", "price", "min_quantity", "anonymous"]
    page.get_by_label("Price", exact=True).fill("50.00")
    choose(page, "type", "stop")
    assert shown() == ["quantity", "stop_price", "long_life", "anonymous"]
    page.get_by_label("Quantity").fill("1k")
    page.get_by_label("Stop price").fill("50.505")
    press(page, "Send order")
    expect(page.locator("#order .refusal")).to_have_text("Prices go in ticks of 0.01.")
    page.get_by_label("Stop price").fill("50.50")
    press(page, "Send order")
    expect(page.locator("#orders")).to_contain_text("Stop 50.50")
    sent = sandbox.south.rows("orders/")[-1]
    assert (sent["quantity"], sent["price"], sent["display_quantity"]) == (1_000, None, None)


def test_the_depth_is_live_marks_ones_own_orders_and_a_click_on_it_leads_to_a_trade(sandbox, page):
    sandbox.north.offer(9_000, "50.02", display_quantity=500)
    sandbox.south.bid(300, "49.98")
    expect(page.get_by_role("button", name="Buy 300 at 49.98, yours 300")).to_be_visible()
    press(page, "Sell 500 at 50.02")
    page.keyboard.type("200")
    page.keyboard.press("Enter")
    expect(page.locator("#fills")).to_contain_text(re.compile(r"Buy\s+MAPL\s+200\s+50.02"))
    expect(page.locator("#tape")).to_contain_text("022 / 011")
    expect(page.locator("#chart")).to_contain_text("Last 50.02")
    expect(page.get_by_role("button", name="Sell 300 at 50.02")).to_be_visible()


def test_l14_a_long_life_amendment_and_cancel_show_as_pending(sandbox, page):
    sandbox.south.bid(300, "49.98", long_life=True)
    orders = page.locator("#orders")
    press(orders, "Amend")
    page.locator("#dialog").get_by_label("Total quantity").fill("200")
    press(page.locator("#dialog"), "Amend")
    expect(orders).to_contain_text("Pending amend")
    sandbox.advance(seconds=1.02)
    expect(orders).to_contain_text(re.compile(r"MAPL\s+200"))
    press(orders, "Cancel")
    expect(orders).to_contain_text("Pending cancel")
    sandbox.south.offer(100, "11.00", "LOON")
    press(page, "Cancel all")
    sandbox.advance(seconds=0.02)
    expect(orders).to_contain_text("no working orders")
