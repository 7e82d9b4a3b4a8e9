import re

import pytest
from playwright.sync_api import expect

from tests.browser.blotter import answer, commit, press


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
    commit(sender.dialog, "Send invitation Buy 200,000 MAPL at the mid, up to 50.02")
    expect(sender.dialog.locator(".refusal")).to_contain_text("least is 25,000 shares")
    sender.dialog.get_by_label("Minimum execution").fill("40k")
    commit(sender.dialog, "Send invitation Buy 200,000 MAPL at the mid, up to 50.02")
    expect(sender.row("MAPL")).to_contain_text("Inviting 15:00")

    card = recipient.equity_invitation
    expect(card).to_contain_text("Sell MAPL")
    assert not re.search("alder|200,000|40,000", recipient.page.content())
    answer(card, "Show their minimum")
    expect(card.locator(".revealed")).to_contain_text("40,000")
    answer(card, "Interested, more time")
    expect(sender.more_time.locator("time")).to_have_text("10:00")

    card.get_by_label("Your size").fill("150k")
    recipient.page.keyboard.press("Control+Enter")
    recipient.propose("mid")
    expect(recipient.fills).to_contain_text(re.compile(r"SellMAPL150,00050.00"))
    expect(sender.fills).to_contain_text(re.compile(r"BuyMAPL150,00050.00"))
    assert "birch" not in sender.page.content()


@pytest.mark.long
def test_e8_e10_both_sides_hear_that_the_limit_is_away_and_the_sender_adjusts(sandbox, window):
    sandbox.alder.invite(sandbox.alder.rows("indications/")[0], limit="50.02", cancel_when_dismissed=True)
    sender, recipient = window(sandbox, "alder"), window(sandbox, "birch")
    sandbox.quote("MAPL", "50.10", "50.14")
    expect(recipient.equity_invitation).to_contain_text("limit is away from the mid")
    expect(sender.row("MAPL")).to_contain_text("Limit away")
    sandbox.advance(seconds=60)
    sender.card("adjust").get_by_label("Limit").fill("50.20")
    commit(sender.card("adjust"), "Adjust")
    expect(recipient.equity_invitation).to_contain_text("a firm order to buy")
    answer(recipient.equity_invitation, "Dismiss for today")
    expect(sender.latest).to_contain_text("Every recipient dismissed")


def test_m5_a_conditional_from_the_ticket_is_firmed_up_in_its_pop_up(sandbox, window):
    sandbox.quote("LOON", "9.99", "10.01")
    cedar = window(sandbox, "cedar", "/mid/?symbol=LOON")
    cedar.fill(type="conditional", quantity="20k")
    commit(cedar.ticket, "Conditional Buy 20,000")
    expect(cedar.orders).to_contain_text("Conditional")
    sandbox.elm.mid("sell", 15_000, "LOON", meets_conditionals=True)
    cedar.card("firm_up").get_by_label("Quantity").fill("18k")
    commit(cedar.card("firm_up"), "Firm up Buy 18,000 LOON")
    expect(cedar.fills).to_contain_text(re.compile(r"BuyLOON15,00010.00"))
    expect(cedar.card("firm_up").get_by_label("Quantity")).to_have_value("5,000")


@pytest.mark.long
def test_e9_m6_an_order_from_the_pop_up_draws_on_the_indication_and_asks_first(sandbox, window):
    own = sandbox.birch.sell("MAPL", 50_000, limit="55.00", in_pool=False)
    sandbox.alder.invite(sandbox.alder.rows("indications/")[0], limit="50.02")
    birch = window(sandbox, "birch")
    card = birch.equity_invitation
    answer(card, "Show their minimum")
    expect(card.locator(".revealed")).to_contain_text("25,000")
    card.get_by_label("Your size").fill("1000")
    commit(card, "Firm order Sell 1,000 MAPL at the mid, 55.00 or more")
    expect(card.locator(".refusal")).to_contain_text("under their minimum.")
    assert sandbox.birch.rows("orders/?status=open") == []
    commit(card, "Firm order Sell 1,000 MAPL at the mid, 55.00 or more")
    expect(birch.latest).to_contain_text("Working")
    assert [each["indication"] for each in sandbox.birch.rows("orders/?status=open")] == [own["id"]]
