"""Every scene of the demo, on one demo. Only a first visit is in the short suite."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.blotter import commit, press
from tests.stack import Stack, eventually


@pytest.fixture(scope="module")
def demo(request, tmp_path_factory, migrated_folder):
    migrated_folder(data := tmp_path_factory.mktemp("demo"))
    stack = Stack("demo", data, [], request.config.clean_environment)
    try:
        yield stack.start()
    finally:
        stack.stop()


@pytest.fixture
def visitor(demo, window):
    def visitor(name):
        blotter = window(demo)
        blotter.visit_as(name)
        return blotter

    return visitor


def test_b7_m5_a_first_visit_brings_a_ti_and_a_full_book_and_a_second_brings_no_other(demo, visitor):
    alder = visitor("alder")
    expect(alder.row("ALPN")).to_contain_text("38.")
    expect(alder.page.locator("#demo")).to_contain_text("your name, your size or a dismissal")
    alder.accept_invitation("2mm")
    alder.accept_price()
    expect(alder.fills).to_contain_text("2,000,000")

    again = visitor("alder")
    again.play("Conditional")  # Scenes are set in turn, so any that signing in started has been set.
    commit(again.ticket, "Conditional Buy 40,000 KLDR")
    commit(again.card("firm_up"), "Firm up")
    expect(again.fills).to_contain_text("BuyKLDR40,000")
    assert len(demo.alder.rows("invitations/")) == 1
    again.expect_accessible()


@pytest.mark.long
def test_b7_e9_a_visitor_is_answered_in_a_bond_and_a_stock_and_invited_in_a_stock(demo, visitor):
    alder = visitor("alder")
    alder.play("Send a bond TI")
    alder.play("Send an equity TI")
    counterparties = demo.child("upstairs.demo.main")
    counterparties.suspend()  # Or on a busy machine the first would be answered before the second is sent.
    try:
        alder.invite("KSTL34")
        alder.invite("BRCK")
    finally:
        counterparties.resume()
    expect(alder.alerts.filter(has_text="interest")).to_have_count(2)
    expect(alder.alerts.filter(has_text="Match")).to_contain_text("KSTL 5.75")
    expect(alder.fills).to_contain_text("BuyBRCK120,000")

    alder.play("Equity TI")
    commit(alder.open_alert("FJRD"), "Firm order Buy")
    expect(alder.fills).to_contain_text("BuyFJRD25,000")
    assert not re.search("cedar|dogwood|\\belm\\b", alder.page.content())


@pytest.mark.long
def test_d7_north_honours_its_ioi_and_south_fades(demo, visitor):
    birch = visitor("birch")
    birch.play("Directed IOI")
    commit(south := birch.open_alert("45,000"), "Firm up")
    expect(south).to_contain_text("The dealer did not firm up in its second.")
    with demo.clock_stopped():
        commit(north := birch.open_alert("68,000"), "Firm up")
        expect(north).to_contain_text("Trade complete")


@pytest.mark.long
def test_d7_l3_l18_a_dealer_sends_an_ioi_goes_ahead_with_long_life_and_trades_an_odd_lot(demo, visitor):
    north = visitor("north")
    north.play("Directed IOI")
    with demo.clock_stopped():
        commit(north.ticket, "Send IOI Sell 20,000 PRRY")
        expect(north.page.locator("#iois")).to_contain_text(re.compile(r"Filled\s+20,000 at [\d.]+ with elm"))

    north.play("Long Life")
    commit(north.ticket, "Buy 1,000 BRCK")
    expect(north.fills).to_contain_text("BuyBRCK1,000")

    north.play("Odd lot")
    commit(north.ticket, "Buy 40 BRCK")
    expect(north.fills).to_contain_text("BuyBRCK40")
    fill = demo.north.rows("trades/")[-1]
    assert fill["source"] == "odd_lot" and fill["price"] < demo.north.get(f"orders/{fill['order']}/")["price"]


@pytest.mark.long
def test_d10_l22_the_demo_has_a_past_and_gives_compliance_something_to_find(demo, window):
    assert len({each["at"][:10] for each in demo.north.rows("tape/")}) >= 5
    assert demo.north.get("firm-up-rates/")["results"][0]["asked"] >= 2
    assert eventually(lambda: [each["reason"] for each in demo.elm.rows("iois/")].count("no_answer") >= 3)
    page = window(demo).page
    page.get_by_role("button", name="Compliance").click()
    expect(page).to_have_url(re.compile("/console/$"))
    page.goto("/console/venue/alert/")
    expect(page.locator("body")).to_contain_text("a board lot or more")


@pytest.mark.long
def test_c3_the_clock_jumps_to_the_cross_and_to_the_next_morning(demo, visitor):
    supervisor = visitor("alder-risk")
    supervisor.play("Closing cross")
    expect(supervisor.page.locator("#coming time").first).to_have_text(re.compile("^0:"))
    press(supervisor.page, "+30 s")
    expect(supervisor.page.locator("#coming")).to_contain_text("Sell 15,000,000")
    press(supervisor.page, "+5 min")
    expect(supervisor.page.locator(".result")).to_contain_text("Closing price")

    today = demo.now.date()
    demo.feed.post("demo/clock/", advance=6 * 3600)  # Into the night.
    assert eventually(lambda: demo.alder.rows("indications/")) and demo.now.date() > today
    assert all(market["open"] for market in demo.feed.get("hours/")["markets"])


CONSOLE = "/ /trail/ /reports/ /venue/alert/ /venue/alert/1/change/ /venue/member/import/ /venue/user/add/"


@pytest.mark.long
@pytest.mark.parametrize(
    ("user", "pages", "dialogs"),
    [
        (
            "alder",
            ["/book/", "/mid/", "/cross/", "/day/", "/alerts/", "/"],
            ["Settings", "Dealers", "Group TI", "Edit", "Quick off"],
        ),
        ("north", ["/", "/iois/"], []),
        ("desk", ["/", "/mid/"], []),
        ("alder-risk", ["/firm/"], []),
        ("compliance", [f"/console{path}" for path in CONSOLE.split()], []),
    ],
)
def test_axe_finds_nothing_serious_on_any_page_in_either_theme(demo, window, user, pages, dialogs):
    blotter = window(demo)
    blotter.page.set_viewport_size({"width": 1280, "height": 800})
    blotter.expect_accessible()
    blotter.page.locator(f"button[value={user}]").click()
    if user == "alder":
        blotter.play("A busy minute")
    for path in pages:
        blotter.page.goto(path)
        if user != "compliance":
            blotter.expect_live()
        for _ in ("dark", "light"):
            blotter.expect_accessible()
            if path != "/alerts/":
                press(blotter.page, "Theme")
        assert blotter.page.evaluate("document.documentElement.scrollWidth") == 1280
    for name in dialogs:
        blotter.page.get_by_role("button", name=name, exact=True).first.click()
        expect(blotter.dialog).to_be_visible()
        blotter.expect_accessible()
        blotter.page.keyboard.press("Escape")
