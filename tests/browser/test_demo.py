"""Every scene of the demo, on one demo."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.blotter import press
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


def test_b7_e9_a_visitor_is_invited_in_a_bond_and_a_stock_and_answered_in_both(demo, visitor):
    alder = visitor("alder")
    expect(alder.page.locator("#demo")).to_contain_text("your name, your size or a dismissal")
    alder.accept_invitation("2mm")
    alder.accept_price()
    expect(alder.fills).to_contain_text("2,000,000")

    alder.play("Send a bond TI")
    alder.play("Send an equity TI")
    counterparties = demo.child("upstairs.demo.main")
    counterparties.suspend()  # Or on a busy machine the first would be answered before the second is sent.
    try:
        alder.invite("KSTL34")
        alder.invite("BRCK")
    finally:
        counterparties.resume()
    expect(alder.more_time).to_have_count(2)
    expect(alder.match).to_contain_text("KSTL34")
    expect(alder.fills).to_contain_text(re.compile(r"Buy\s+BRCK\s+120,000"))

    alder.play("Equity TI")
    press(alder.equity_invitation, "Buy at the mid")
    expect(alder.fills).to_contain_text(re.compile(r"Buy\s+FJRD\s+25,000"))
    assert not re.search("cedar|dogwood|\\belm\\b", alder.page.content())


def test_d7_north_honours_its_ioi_and_south_fades(demo, visitor):
    birch = visitor("birch")
    birch.play("Directed IOI")
    north, south = (birch.ioi.filter(has_text=dealer) for dealer in ("north", "south"))
    press(south, "Firm up")
    expect(south).to_contain_text("The dealer did not firm up in its second.")
    with demo.clock_stopped():
        press(north, "Firm up")
        expect(north).to_contain_text("Trade complete")


def test_d7_l3_l18_a_dealer_sends_an_ioi_goes_ahead_with_long_life_and_trades_an_odd_lot(demo, visitor):
    north = visitor("north")
    north.play("Directed IOI")
    with demo.clock_stopped():
        press(north.page, "Send IOI")
        expect(north.page.locator("#iois")).to_contain_text(re.compile(r"Filled\s+20,000 at [\d.]+ with elm"))

    north.play("Long Life")
    press(north.page, "Send order")
    expect(north.fills).to_contain_text(re.compile(r"Buy\s+BRCK\s+1,000"))

    north.play("Odd lot")
    press(north.page, "Send order")
    expect(north.fills).to_contain_text(re.compile(r"Buy\s+BRCK\s+40\s"))
    fill = demo.north.rows("trades/")[-1]
    assert fill["source"] == "odd_lot" and fill["price"] < demo.north.get(f"orders/{fill['order']}/")["price"]


def test_d10_l22_the_demo_has_a_past_and_gives_compliance_something_to_find(demo, window):
    assert len({each["at"][:10] for each in demo.north.rows("tape/")}) >= 5
    assert eventually(lambda: [each["reason"] for each in demo.elm.rows("iois/")].count("no_answer") >= 3)
    page = window(demo).page
    page.get_by_role("button", name="Compliance").click()
    expect(page).to_have_url(re.compile("/console/$"))
    page.goto("/console/venue/alert/")
    expect(page.locator("body")).to_contain_text("a board lot or more")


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


@pytest.mark.parametrize(
    ("user", "pages", "dialogs"),
    [
        ("alder", ["/book/", "/mid/", "/cross/", "/"], ["Settings", "Dealers", "Invite for a group", "Edit"]),
        ("north", ["/", "/iois/"], []),
        ("alder-risk", ["/firm/"], []),
        ("compliance", [f"/console{path}" for path in CONSOLE.split()], []),
    ],
)
def test_axe_finds_nothing_serious_on_any_page_in_either_theme(demo, window, user, pages, dialogs):
    blotter = window(demo)
    blotter.page.set_viewport_size({"width": 1280, "height": 800})
    blotter.expect_accessible()
    blotter.page.locator(f"button[value={user}]").click()
    for path in pages:
        blotter.page.goto(path)
        for _ in ("dark", "light"):
            blotter.expect_accessible()
            press(blotter.page, "Theme")
        assert blotter.page.evaluate("document.documentElement.scrollWidth") == 1280
    for name in dialogs:
        blotter.page.get_by_role("button", name=name, exact=True).first.click()
        expect(blotter.dialog).to_be_visible()
        blotter.expect_accessible()
        blotter.page.keyboard.press("Escape")
