"""A ticket never sends what the trader did not mean."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.blotter import binding, commit, press


@pytest.fixture
def quoted(sandbox):
    sandbox.quote("MAPL", "49.98", "50.02")
    sandbox.quote("LOON", "9.99", "10.01")
    return sandbox


def requests_of(blotter):
    sent = []
    blotter.page.on(
        "request", lambda request: request.method != "GET" and sent.append(request.post_data_json)
    )
    return sent


def test_g11_an_indication_is_echoed_in_full_refused_by_its_field_and_safe_to_send_again(sandbox, alder):
    alder.fill(symbol="acme31", quantity="1.1mm")
    expect(alder.ticket).to_contain_text("Acme 2031 · 1,100,000 face · about USD 1,")
    for size, words in [("5m", "Thousands or millions?"), ("1.500", "whole number"), ("1,50", "Type a size")]:
        alder.enter("Buy", "ACME31", size)
        expect(alder.ticket.locator(".refusal")).to_contain_text(words)
        expect(alder.field("quantity")).to_have_attribute("aria-invalid", "true")
    alder.enter("Buy", "<img src=x>", "25k")
    expect(alder.messages).to_contain_text("Refused: No instrument is named '<img src=x>'.")
    expect(alder.field("symbol")).to_have_attribute("aria-invalid", "true")
    alder.enter("Buy", "MAPL", "900mm")
    expect(alder.ticket).to_contain_text("is more than a whole day's volume")
    assert sandbox.alder.rows("indications/") == []

    alder.page.route("**/api/v1/indications/", lambda route: (route.fetch(), route.abort()), times=1)
    alder.enter("Short", "LOON", "25k")
    expect(alder.ticket).to_contain_text("safe to press again")
    press(alder.ticket, "Add indication")
    expect(alder.field("quantity")).to_have_value("")
    expect(alder.row("LOON")).to_contain_text("SHORT")
    assert [(each["side"], each["short"]) for each in sandbox.alder.rows("indications/")] == [("sell", True)]


def test_m1_a_new_instrument_keeps_the_side_and_type_and_a_mistyped_one_sends_nothing(quoted, window):
    cedar = window(quoted, "cedar", "/mid/?symbol=MAPL")
    keys, button, sent = cedar.page.keyboard, binding(cedar.ticket, ""), requests_of(cedar)
    cedar.fill(side="sell", type="conditional", quantity="20k", price="49.90")
    expect(button).to_have_text("Conditional Sell 20,000 MAPL at the mid, 49.90 or more · CAD 998,000")

    cedar.fill(symbol="LOOM")
    expect(cedar.ticket.locator(".refusal")).to_have_text("No instrument is named “LOOM”.")
    expect(button).to_be_disabled()
    keys.press("Control+Enter")
    cedar.fill(symbol="LOON")
    expect(button).to_have_text("Conditional Sell 20,000 LOON at the mid, no limit · CAD 200,000")
    cedar.view("Order book"), cedar.view("Firm"), cedar.view("Mid pool")
    cedar.fill(symbol="MAPL")
    expect(cedar.field("price")).to_have_value("49.90")

    cedar.fill(price="4.99")
    keys.press("Enter")
    expect(cedar.ticket).to_contain_text("Enter sends nothing here.")
    keys.down("Control"), keys.down("Enter")
    expect(cedar.ticket.locator(".refusal")).to_contain_text("Press again")
    keys.down("Enter"), keys.up("Enter"), keys.up("Control")  # It repeats.
    cedar.fill(price="49.95")
    keys.press("Control+Enter")
    expect(cedar.orders).to_contain_text("Conditional")
    terms = ("symbol", "side", "price", "conditional")
    assert [[each[name] for name in terms] for each in sent] == [["MAPL", "sell", "49.95", True]]


def test_l1_only_what_applies_is_sent_and_a_market_or_large_order_asks_twice(quoted, window):
    south = window(quoted, "south", "/book/?symbol=mapl")
    sent = requests_of(south)

    def shown():
        return south.ticket.locator("input:visible").evaluate_all(
            "all => all.map(each => each.name).slice(4)"
        )

    south.ticket.get_by_label("Long Life").check()
    assert shown() == ["quantity", "price", "long_life", "anonymous"]
    south.fill(show="dark", price="50.00")
    assert shown() == ["quantity", "price", "min_quantity", "anonymous"]
    south.fill(quantity="420k")
    commit(south.ticket, "Buy 420,000 MAPL at up to 50.00")
    expect(south.ticket.locator(".refusal")).to_contain_text("This is for about CAD 21.0m. Press again")
    south.fill(type="market")
    commit(south.ticket, "Buy 420,000 MAPL at any price")
    expect(south.ticket.locator(".refusal")).to_contain_text("No limit, for about CAD 21.0m. Press again")
    assert sent == []

    south.fill(type="stop_limit", quantity="1k", stop_price="50.505", price="50.60")
    commit(south.ticket, "Buy")
    expect(south.ticket.locator(".refusal")).to_have_text("Prices go in ticks of 0.01.")
    south.ticket.get_by_text("More").click()
    south.fill(stop_price="50.50", account="A-7")
    binding(south.ticket, "Buy 1,000 MAPL at up to 50.60, stop 50.50").dblclick()
    expect(south.orders).to_contain_text(re.compile(r"A-7.*Stop 50.50", re.DOTALL))
    expect(south.ticket.locator("summary")).to_have_text("More: account")
    assert len(sent) == 2 and not {"display_quantity", "min_quantity", "insider"} & sent[-1].keys()


def test_l14_the_depth_is_live_a_click_on_it_leads_to_a_trade_and_long_life_waits(sandbox, window):
    sandbox.north.offer(9_000, "50.02", display_quantity=500)
    south = window(sandbox, "south")
    page = south.page
    page.locator("#prices").get_by_text("MAPL", exact=True).click()
    sandbox.south.bid(300, "49.98", long_life=True)
    expect(page.get_by_role("button", name="Bid You 300 49.98 300")).to_be_visible()
    press(page, "Offer 50.02 500")
    page.keyboard.type("200")
    page.keyboard.press("Control+Enter")
    expect(south.fills).to_contain_text(re.compile(r"BuyMAPL20050.02"))
    expect(page.locator("#prints")).to_contain_text("022 / 011")
    expect(page.locator("#chart")).to_contain_text("Last 50.02")
    expect(page.get_by_role("button", name="Offer 50.02 300")).to_be_visible()

    orders = south.orders
    press(orders, "Amend")
    south.dialog.get_by_label("Total quantity").fill("200")
    commit(south.dialog, "Amend Buy 200 MAPL at up to 49.98")
    expect(orders).to_contain_text("Pending amend")
    sandbox.advance(seconds=1.02)
    expect(orders).to_contain_text("MAPL200")
    press(orders, "Cancel")
    expect(orders).to_contain_text("Pending cancel")
    sandbox.south.offer(100, "11.00", "LOON")
    press(page, "Cancel all")
    sandbox.advance(seconds=0.02)
    expect(orders).to_contain_text("no working orders")


def test_l11_a_dialog_saves_only_what_was_changed_in_it(sandbox, window):
    indication = sandbox.elm.buy("MAPL", 50_000)
    elm = window(sandbox, "elm")
    press(elm.row("MAPL"), "Edit")
    elm.dialog.get_by_label("Limit").fill("50.25")
    sandbox.elm.change(indication, quantity=10_000)
    press(elm.dialog, "Save")
    expect(elm.row("MAPL")).to_contain_text("10,00050.25")

    press(elm.page, "Settings")
    elm.dialog.get_by_label("Trader id").fill("E-1")
    elm.dialog.get_by_label("Maximum recipients").fill("3")
    try:
        sandbox.elm.patch("me/", cancel_on_disconnect=True)
        press(elm.dialog, "Save")
        expect(elm.dialog).to_be_hidden()
        me = sandbox.elm.get("me/")
        assert me["cancel_on_disconnect"] and me["markers"]["trader_id"] == "E-1"
        assert me["bond_invitations"]["max_recipients"] == 3
    finally:
        sandbox.elm.patch("me/", cancel_on_disconnect=False, markers={"trader_id": None})
