import re

import pytest
from playwright.sync_api import expect

from tests.browser.blotter import press


@pytest.fixture
def alder(sandbox, window):
    return window(sandbox, "alder")


def test_a_size_is_echoed_in_full_and_a_refusal_marks_its_field(sandbox, alder):
    alder.ticket.get_by_label("Instrument").fill("acme31")
    alder.ticket.get_by_label("Quantity").fill("1.1mm")
    expect(alder.ticket).to_contain_text("Acme 2031 · 1,100,000 face · about USD 1,100,000 at 100")
    for size, words in [("5m", "Thousands or millions?"), ("1.500", "whole number"), ("1,50", "Type a size")]:
        alder.enter("Buy", "ACME31", size)
        expect(alder.ticket.locator(".refusal")).to_contain_text(words)
        expect(alder.ticket.get_by_label("Quantity")).to_have_attribute("aria-invalid", "true")
    alder.enter("Buy", "<img src=x>", "25k")
    expect(alder.ticket.locator(".refusal")).to_have_text("No instrument is named '<img src=x>'.")
    expect(alder.ticket.get_by_label("Instrument")).to_have_attribute("aria-invalid", "true")
    assert sandbox.alder.rows("indications/") == []


def test_a_push_takes_no_focus_and_clears_nothing_typed(sandbox, alder):
    alder.ticket.get_by_label("Instrument").press_sequentially("MA")
    sandbox.alder.buy("ACME31", 2_000_000)
    sandbox.birch.sell("ACME31", 2_000_000)
    expect(alder.match).to_be_visible()
    alder.page.keyboard.type("PL")
    expect(alder.ticket.get_by_label("Instrument")).to_have_value("MAPL")

    alder.match.get_by_label("Quantity").fill("750k")
    alder.match.get_by_label("Your price").press_sequentially("99.")
    sandbox.birch.propose(2_000_000, "99.5")
    expect(alder.match).to_contain_text("offers at 99.50")
    alder.page.keyboard.type("25")
    alder.page.keyboard.press("Enter")  # Enter counters. It never accepts.
    expect(alder.match).to_contain_text("You bid for 750,000 at 99.25")


def test_the_size_that_was_proposed_is_the_size_that_accepts_the_counter(sandbox, alder):
    sandbox.alder.sell("ACME31", 3_000_000)
    sandbox.birch.buy("ACME31", 3_000_000)
    alder.match.get_by_label("Quantity").fill("1mm")
    alder.propose("9.9")
    expect(alder.match).to_contain_text("90% under 100.00. Press again if you mean it.")
    alder.propose("99")
    expect(alder.match).to_contain_text("You offer 1,000,000 at 99.00")
    sandbox.birch.propose(3_000_000, "98.5")
    alder.accept_price("98.50")
    expect(alder.row("ACME31")).to_contain_text("98.50")
    assert sandbox.alder.rows("trades/")[-1]["quantity"] == 1_000_000


def test_pop_ups_stack_by_deadline_but_never_move_under_the_pointer(sandbox, alder):
    for symbol in ("ACME31", "BOLT29"):
        sandbox.alder.buy(symbol, 2_000_000)
        sandbox.birch.sell(symbol, 2_000_000)
        sandbox.advance(seconds=1)
    first, second = (alder.page.locator(".card", has_text=symbol) for symbol in ("ACME31", "BOLT29"))
    second.hover()
    place = second.bounding_box()
    assert first.bounding_box()["y"] < place["y"]

    older, newer = sandbox.birch.rows("matches/")
    sandbox.birch.post(f"matches/{newer['id']}/propose/", quantity=500_000, price="99")
    sandbox.birch.post(f"matches/{older['id']}/end/")
    expect(first).to_have_class(re.compile("gone"))
    expect(second).to_contain_text("offers at 99.00")
    assert second.bounding_box() == place
    alder.page.mouse.move(0, 0)
    expect(first).to_have_count(0)


def test_a_click_does_not_accept_a_price_that_has_only_just_changed(sandbox, alder):
    sandbox.alder.buy("ACME31", 2_000_000)
    sandbox.birch.sell("ACME31", 2_000_000)
    expect(alder.match).to_be_visible()
    alder.page.clock.set_fixed_time(0)
    sandbox.birch.propose(2_000_000, "104")
    press(alder.match, "Accept at 104.00")
    expect(alder.match).to_contain_text("The price has just changed")
    assert sandbox.alder.match["proposal"]
    alder.page.clock.set_fixed_time(5)
    press(alder.match, "Accept at 104.00")
    expect(alder.row("ACME31")).to_contain_text("Filled")


def test_g11_pressing_again_after_a_lost_answer_makes_one_indication(sandbox, alder):
    alder.page.route("**/api/v1/indications/", lambda route: (route.fetch(), route.abort()), times=1)
    alder.enter("Sell", "LOON", "25k")
    expect(alder.ticket).to_contain_text("safe to press again")
    press(alder.ticket, "Add indication")
    expect(alder.ticket.get_by_label("Quantity")).to_have_value("")
    assert len(sandbox.alder.rows("indications/")) == 1


def test_an_edit_sends_only_what_was_edited(sandbox, alder):
    indication = sandbox.alder.buy("MAPL", 50_000)
    press(alder.row("MAPL"), "Edit")
    alder.dialog.get_by_label("Limit").fill("50.25")
    sandbox.alder.change(indication, quantity=10_000)
    press(alder.dialog, "Save")
    expect(alder.row("MAPL")).to_contain_text("50.25")
    assert sandbox.alder.reread(indication)["quantity"] == 10_000


def test_b2_b3_b11_groups_defaults_and_cancelling_from_the_blotter(sandbox, window):
    elm = window(sandbox, "elm")
    for symbol in ("ACME31", "ACME35", "BOLT29"):
        sandbox.elm.sell(symbol, 1_000_000)
    press(elm.page, "Settings")
    elm.dialog.get_by_label("Minutes in force").fill("45")
    press(elm.dialog, "Save")
    expect(elm.dialog).to_be_hidden()

    press(elm.page, "Invite for a group")
    elm.dialog.get_by_label("Name").fill("<i>Mine</i>")
    elm.dialog.get_by_label("Bonds", exact=True).fill("acme31, BOLT29")
    press(elm.dialog, "Save list")
    expect(elm.dialog.locator(".saved")).to_contain_text("<i>Mine</i>")
    press(elm.dialog, "Send invitations")
    expect(elm.dialog).to_contain_text("2 sent, 0 not sent")
    elm.dialog.get_by_role("combobox", name="Group").select_option("ACME")
    press(elm.dialog, "Send invitations")
    expect(elm.dialog).to_contain_text("ACME31: The indication already has a live TI")
    elm.page.keyboard.press("Escape")

    expect(elm.row("ACME35")).to_contain_text("Inviting 45:00")
    press(elm.row("ACME35"), "Edit TI")
    press(elm.dialog, "Cancel the invitation")
    expect(elm.row("ACME35")).to_contain_text("In pool")


def test_b8_a_lapsed_pop_up_keeps_the_typed_size_and_offers_the_follow_ups(sandbox, alder):
    sandbox.alder.had("buy", "BOLT29", 1_000_000)
    sandbox.birch.invite(sell := sandbox.birch.sell("BOLT29", 1_000_000))
    alder.invitation.get_by_label("Your size").fill("800k")
    sandbox.birch.cancel(sell)
    press(alder.invitation, "Create indication and send a TI")
    expect(alder.row("BOLT29")).to_contain_text(re.compile(r"800,000.*Inviting", re.DOTALL))
    expect(alder.invitation).to_have_count(0)


def test_a_lost_connection_shows_and_the_page_catches_up_by_itself(sandbox, alder):
    alder.page.context.set_offline(True)
    expect(alder.page.get_by_role("alert")).to_contain_text("connection to the venue is lost")
    sandbox.alder.buy("ACME35", 1_000_000)
    alder.page.context.set_offline(False)
    expect(alder.row("ACME35")).to_be_visible()
    expect(alder.page.get_by_role("alert")).to_be_hidden()


def test_signing_out_in_one_tab_ends_the_other(sandbox, window):
    alder = window(sandbox)
    alder.sign_in("alder", sandbox.keys["alder"])
    other = alder.page.context.new_page()
    other.goto("/")
    press(other, "Sign out")
    expect(alder.page).to_have_url(re.compile("/sign-in/"))


def test_a_dealer_sees_prices_and_the_api_reference_needs_no_other_host(sandbox, window):
    sandbox.quote("PENY", "0.30", "0.305")
    page = window(sandbox, "north").page
    expect(page.locator("#prices")).to_contain_text("0.3025")
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto("/api/v1/docs/")
    expect(page.get_by_text("/api/v1/targeted-invitations/group/")).to_be_visible()
    assert all(url.startswith((sandbox.url, "data:")) for url in asked)
