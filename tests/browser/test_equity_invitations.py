import re

import pytest
from playwright.sync_api import expect

from tests.browser.blotter import press


@pytest.fixture(autouse=True)
def a_buyer_and_a_past_seller(sandbox):
    sandbox.quote("MAPL", "49.98", "50.02")
    sandbox.birch.had("sell", "MAPL", 100_000)
    sandbox.alder.buy("MAPL", 200_000)


def test_e3_e8_e9_a_ti_goes_from_a_row_to_a_block_at_the_mid(sandbox, window):
    sender, recipient = window(sandbox, "alder"), window(sandbox, "birch")
    press(sender.row("MAPL"), "Invite")
    for label, default in {"Quantity": "200,000", "Limit": "50.02", "Minimum execution": "25,000"}.items():
        expect(sender.dialog.get_by_label(label)).to_have_value(default)
    sender.dialog.get_by_label("Minimum execution").fill("24,999")
    press(sender.dialog, "Send invitation")
    expect(sender.dialog.locator(".refusal")).to_contain_text("least is 25,000 shares")
    sender.dialog.get_by_label("Minimum execution").fill("40k")
    press(sender.dialog, "Send invitation")
    expect(sender.row("MAPL")).to_contain_text("Inviting 15:00")

    card = recipient.equity_invitation
    expect(card).to_contain_text("Sell MAPL")
    assert not re.search("alder|200,000|40,000", recipient.page.content())
    press(card, "Show their minimum")
    expect(card.locator(".revealed")).to_contain_text("40,000")
    press(card, "Interested, more time")
    expect(sender.more_time.locator("time")).to_have_text("10:00")

    card.get_by_label("Your size").fill("150k")
    recipient.page.keyboard.press("Enter")
    recipient.propose("mid")
    expect(recipient.fills).to_contain_text(re.compile(r"Sell\s+MAPL\s+150,000\s+50.00"))
    expect(sender.fills).to_contain_text(re.compile(r"Buy\s+MAPL\s+150,000\s+50.00"))
    assert "birch" not in sender.page.content()


def test_e8_e10_both_sides_hear_that_the_limit_is_away_and_the_sender_adjusts(sandbox, window):
    sandbox.alder.invite(sandbox.alder.rows("indications/")[0], limit="50.02", cancel_when_dismissed=True)
    sender, recipient = window(sandbox, "alder"), window(sandbox, "birch")
    sandbox.quote("MAPL", "50.10", "50.14")
    expect(recipient.equity_invitation).to_contain_text("limit is away from the mid")
    expect(sender.row("MAPL")).to_contain_text("Limit away")
    sandbox.advance(seconds=60)
    sender.card("adjust").get_by_label("Limit").fill("50.20")
    press(sender.card("adjust"), "Adjust")
    expect(recipient.equity_invitation).to_contain_text("a firm order to buy")
    press(recipient.equity_invitation, "Dismiss for today")
    expect(sender.page.locator("#toasts")).to_contain_text("Every recipient dismissed")


def test_m5_a_conditional_from_the_ticket_is_firmed_up_in_its_pop_up(sandbox, window):
    sandbox.quote("LOON", "9.99", "10.01")
    cedar = window(sandbox, "cedar")
    cedar.go_to("/mid/?symbol=LOON")
    cedar.page.get_by_label("Type").select_option("conditional")
    cedar.page.get_by_label("Quantity").fill("20k")
    press(cedar.page, "Send order")
    sandbox.elm.mid("sell", 15_000, "LOON", meets_conditionals=True)
    cedar.card("firm_up").get_by_label("Quantity").fill("18k")
    press(cedar.card("firm_up"), "Firm up")
    expect(cedar.fills).to_contain_text(re.compile(r"Buy\s+LOON\s+15,000\s+10.00"))
    expect(cedar.card("firm_up").get_by_label("Quantity")).to_have_value("5,000")


def test_e9_m6_an_order_from_the_pop_up_draws_on_the_indication_and_asks_first(sandbox, window):
    own = sandbox.birch.sell("MAPL", 50_000, limit="55.00", in_pool=False)
    sandbox.alder.invite(sandbox.alder.rows("indications/")[0], limit="50.02")
    birch = window(sandbox, "birch")
    card = birch.equity_invitation
    press(card, "Show their minimum")
    expect(card.locator(".revealed")).to_contain_text("25,000")
    card.get_by_label("Your size").fill("1000")
    press(card, "Sell at the mid")
    expect(card.locator(".refusal")).to_contain_text("under their minimum.")
    assert sandbox.birch.rows("orders/?status=open") == []
    press(card, "Sell at the mid")
    expect(birch.page.locator("#toasts")).to_contain_text("Working")
    assert [each["indication"] for each in sandbox.birch.rows("orders/?status=open")] == [own["id"]]


def test_m1_the_ticket_follows_its_instrument_box_and_a_held_key_confirms_nothing(sandbox, window):
    sandbox.quote("LOON", "9.99", "10.01")
    cedar = window(sandbox, "cedar")
    page = cedar.page
    cedar.go_to("/mid/?symbol=MAPL")
    page.get_by_label("Instrument").fill("")
    page.keyboard.type("LOON")
    expect(page.locator("#order")).to_have_attribute("inert", "")
    page.keyboard.press("Tab")
    expect(page.locator("#order [name=symbol]")).to_have_value("LOON")
    cedar.expect_live()
    page.get_by_label("Quantity").fill("900")
    page.get_by_label("Limit").fill("1.00")
    sent = []
    page.on("request", lambda request: request.method == "POST" and sent.append(request.post_data_json))
    page.keyboard.down("Enter")
    expect(page.locator("#order .refusal")).to_contain_text("Press again")
    page.keyboard.down("Enter")  # It repeats.
    page.keyboard.up("Enter")
    page.get_by_label("Limit").fill("10.00")
    page.keyboard.press("Enter")
    expect(page.locator("#toasts")).to_contain_text("Working")
    assert [(each["symbol"], each["price"]) for each in sent] == [("LOON", "10.00")]
