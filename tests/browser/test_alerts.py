"""The rail of alerts, and the message log."""

import re

from playwright.sync_api import expect

from tests.browser.blotter import Blotter, answer, binding, press
from tests.scenes import MM


def test_n5_nothing_typed_is_lost_and_no_stray_key_or_click_commits(sandbox, alder):
    keys = alder.page.keyboard
    alder.field("symbol").press_sequentially("MA")
    sandbox.alder.sell("ACME31", 3 * MM), sandbox.birch.buy("ACME31", 3 * MM)
    expect(alder.match).to_be_visible()
    keys.type("PL")
    expect(alder.field("symbol")).to_have_value("MAPL")

    alder.match.get_by_label("Quantity").fill("1mm")
    alder.match.get_by_label("Your price").press_sequentially("9.")
    sandbox.birch.propose(3 * MM, "98")
    expect(alder.match).to_contain_text("bids 98.00")
    keys.type("9")
    alder.view("Order book")
    alder.go_to("/firm/")
    expect(binding(alder.match, "Counter")).to_contain_text("Sell 1,000,000 ACME31 at 9.9")
    alder.propose("9.9", "Counter")
    expect(alder.match).to_contain_text(re.compile(r"90% under [\d.]+\. Press again if you mean it."))
    alder.match.get_by_label("Your price").fill("99")
    keys.press("Enter")
    expect(alder.match).to_contain_text("Enter sends nothing here.")
    keys.press("Control+Enter")  # It counters. It never accepts.
    expect(alder.match).to_contain_text("You offer 1,000,000 at 99.00")

    alder.page.clock.set_fixed_time(0)
    sandbox.birch.propose(3 * MM, "98.5")
    accept = binding(alder.match, "Accept Sell up to 1,000,000 ACME31 at 98.50")
    accept.click()
    expect(alder.match).to_contain_text("This has just changed")
    assert sandbox.alder.match["proposal"]
    alder.page.clock.set_fixed_time(5)
    accept.click()
    expect(alder.latest).to_contain_text("ACME31 Sold 1,000,000 at 98.50")


def test_d6_ten_alerts_all_show_none_moves_under_the_pointer_and_the_rail_pops_out(sandbox, alder):
    page = alder.page
    page.set_viewport_size({"width": 1280, "height": 720})
    sandbox.quote("MAPL", "49.98", "50.02")
    sandbox.alder.buy("MAPL", 100_000, ioi=True)
    for symbol in ("ACME31", "BOLT29"):
        sandbox.alder.buy(symbol, 2 * MM), sandbox.birch.sell(symbol, 2 * MM)
    expect(alder.alerts).to_have_count(2)
    iois = [sandbox.north.send_ioi(20_000 + number) for number in range(8)]
    expect(alder.alerts.locator("time")).to_have_text(8 * ["0:30"] + 2 * ["10:00"])
    expect(alder.alerts.last).to_be_in_viewport(ratio=1)
    expect(alder.match).to_contain_text("ACME31")  # The one being worked is not buried.

    page.keyboard.type("pp")  # The second is a letter in its size.
    page.keyboard.press("Escape")
    alder.open_alert("20,003")
    page.keyboard.press("p"), page.keyboard.press("Enter"), page.keyboard.press("Enter")
    expect(alder.ioi).to_contain_text("Enter sends nothing here.")
    assert {each["status"] for each in sandbox.north.rows("iois/")[-8:]} == {"live"}

    last = alder.alerts.filter(has_text="BOLT29")
    last.hover()
    place = last.bounding_box()
    older, newer = sandbox.birch.rows("matches/")
    sandbox.birch.post(f"matches/{older['id']}/end/")
    sandbox.north.delete(f"iois/{iois[0]['id']}/")
    sandbox.birch.post(f"matches/{newer['id']}/propose/", quantity=500_000, price="99")
    expect(last).to_contain_text("offer 99.00")
    expect(page.locator("#alerts .gone")).to_have_count(2)
    assert last.bounding_box() == place
    page.mouse.move(0, 0)
    expect(page.locator("#alerts .match")).to_have_count(1)

    with page.expect_popup() as opened:
        press(page, "Pop out")
    small = Blotter(opened.value)
    small.page.set_viewport_size({"width": 390, "height": 740})
    expect(small.alerts).to_have_count(8)
    expect(small.alerts.last).to_be_in_viewport(ratio=1)
    small.open_alert("BOLT29")
    small.accept_price("99.00")
    expect(alder.latest).to_contain_text("BOLT29 Bought 500,000 at 99.00")


def test_g8_g10_a_bust_and_a_halt_stay_until_seen_and_the_log_keeps_the_day(sandbox, window):
    sandbox.quote("HIGH", "29245.81", "29247.50")
    sandbox.dogwood.buy("HIGH", 500_000), sandbox.cedar.sell("HIGH", 68_000)
    sandbox.cedar.propose(68_000, "mid"), sandbox.dogwood.accept(68_000)
    dogwood = window(sandbox, "dogwood")
    page, fills = dogwood.page, dogwood.fills
    page.set_viewport_size({"width": 1280, "height": 720})
    expect(fills).to_contain_text("29,246.655")
    clipped = "all => all.filter(each => each.scrollWidth > each.clientWidth).map(each => each.textContent)"
    assert page.locator("#fills, #indications, td.n:visible").evaluate_all(clipped) == []

    sandbox.compliance.post(f"tape/{sandbox.dogwood.rows('trades/')[-1]['trade']}/bust/", reason="A mistake")
    expect(dogwood.latest).to_contain_text("Compliance busted a trade (A mistake)")
    sandbox.compliance.post("instruments/HIGH/halt/", reason="News")
    try:
        expect(dogwood.row("HIGH")).to_contain_text("Halted")
        dogwood.go_to("/")
        expect(page).to_have_title(re.compile("^⚠"))
        assert dogwood.latest.bounding_box()["y"] + 26 <= dogwood.ticket.bounding_box()["y"]
        press(dogwood.latest, "Seen")
        expect(dogwood.latest).to_contain_text("HIGH is halted.")
        press(dogwood.latest, "Seen")
        expect(page).not_to_have_title(re.compile("^⚠"))
    finally:
        sandbox.compliance.post("instruments/HIGH/resume/", reason="Out")
    for words in ("You have a match.", "The contra offers at mid.", "Bought 68,000", "is no longer halted"):
        dogwood.page.locator("[data-sizes=lower]").press("ArrowUp")
        expect(dogwood.messages).to_contain_text(words)


def test_b7_b8_on_a_phone_a_lapsed_invitation_keeps_the_typed_size_and_offers_the_follow_ups(sandbox, alder):
    alder.page.set_viewport_size({"width": 375, "height": 667})
    sandbox.alder.had("buy", "BOLT29", MM)
    sandbox.birch.invite(sell := sandbox.birch.sell("BOLT29", MM))
    expect(alder.invitation.get_by_role("button", name="Accept")).to_be_in_viewport(ratio=1)
    assert alder.page.evaluate("document.documentElement.scrollWidth") == 375
    alder.invitation.get_by_label("Your size").fill("800k")
    sandbox.birch.cancel(sell)
    answer(alder.invitation, "Create indication and send a TI")
    expect(alder.row("BOLT29")).to_contain_text(re.compile(r"800,000.*Inviting", re.DOTALL))
    expect(alder.invitation).to_have_count(0)
