import re
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.blotter import answer, commit, press

EXAMPLE_DEALER = Path(__file__).resolve().parents[2] / "docs" / "example_dealer.py"


@pytest.fixture
def alder(sandbox, window):
    sandbox.quote("MAPL", "49.98", "50.02")
    sandbox.alder.buy("MAPL", 100_000, ioi=True)
    return window(sandbox, "alder")


@pytest.mark.long
def test_d10_the_example_figure_for_figure_with_the_example_dealer(sandbox, window):
    sandbox.quote("HIGH", "29245.81", "29247.50")
    buyer = window(sandbox, "birch")
    buyer.enter("Buy", "HIGH", "500k")
    buyer.page.get_by_label("Take IOIs in HIGH").check()
    terms = [sandbox.url, sandbox.keys["north"], "sell", "68000", "HIGH", "alder", "birch"]
    with subprocess.Popen(
        [sys.executable, EXAMPLE_DEALER, *terms], stdout=subprocess.PIPE, text=True
    ) as dealer:
        try:
            expect(buyer.ioi).to_contain_text(re.compile(r"north.*Offers\s*68,000", re.DOTALL))
            expect(buyer.ioi.locator("time")).to_have_text("0:30")
            prices = ["Bid 29,245.81", "Mid 29,246.655", "Ask 29,247.50"]
            expect(buyer.ioi.locator(".context > span")).to_have_text(prices)
            commit(buyer.ioi, "Firm up")
            said = dealer.communicate(timeout=30)[0]
        finally:
            dealer.kill()
    assert said == "Sent.\nTraded 68,000 at 29246.655 with birch.\n"
    done = "68,000 at 29,246.655"
    expect(buyer.ioi.locator(".outcome dd")).to_have_text([done, "432,000", done])
    expect(buyer.ioi).to_contain_text("firms 100%")
    expect(buyer.row("HIGH")).to_contain_text(re.compile(r"432,000.*68,000432,000.*29,246.655", re.DOTALL))


def test_d4_the_pop_up_lasts_30_s_the_box_reopens_it_and_a_note_stays_text(sandbox, alder):
    ioi = sandbox.north.send_ioi(note="<img src=x onerror=alert(1)><b>Real</b>")
    expect(alder.ioi.locator(".remark")).to_have_text("<img src=x onerror=alert(1)><b>Real</b>")
    sandbox.advance(seconds=30)
    expect(alder.ioi).to_have_count(0)
    press(alder.row("MAPL"), "1 IOI")
    expect(alder.ioi).to_be_visible()
    sandbox.north.delete(f"iois/{ioi['id']}/")
    expect(alder.page.locator(".card.gone").locator(".binding")).to_be_disabled()
    expect(alder.row("MAPL").locator(".lit")).to_have_count(0)


def test_d3_d6_waiting_for_the_contra_cancelling_blocking_and_declining_all(sandbox, alder):
    sandbox.north.send_ioi()
    alder.ioi.get_by_label("Quantity").fill("15k")
    commit(alder.ioi, "Firm up")
    expect(alder.ioi).to_contain_text("Waiting for contra")
    expect(alder.row("MAPL")).to_contain_text("85,000")
    answer(alder.ioi, "Cancel")
    expect(alder.ioi).to_contain_text("Your quantity is available again.")
    press(alder.ioi, "Dismiss")

    for dealer in (sandbox.north, sandbox.north, sandbox.south):
        dealer.send_ioi()
    expect(alder.alerts).to_have_count(3)
    press(alder.page, "Dealers")
    alder.dialog.get_by_label("Block south").check()
    press(alder.dialog, "Save")
    expect(alder.alerts).to_have_count(2)
    answer(alder.ioi, "Decline all")
    expect(alder.ioi).to_have_count(0)
    sandbox.alder.patch("me/", ioi_blocked=[])


def test_d1_d7_a_supervisor_designates_a_client_and_a_dealer_is_warned_until_its_system_connects(
    sandbox, window
):
    sandbox.quote("MAPL", "49.98", "50.02")
    sandbox.north_risk.set_controls("elm", receives_iois=False)
    north = window(sandbox, "north-risk")
    north.view("Firm")
    press(north.page.locator("#controls-elm"), "Edit")
    north.dialog.get_by_label("Our IOIs may name this client").check()
    press(north.dialog, "Save")
    expect(north.page.locator("#controls-elm")).to_contain_text("Yes")

    for verb, presses in (("Pull", 2), ("Release", 1)):  # G9: the screen follows it without a reload.
        north.page.locator("[name=reason]:visible").fill("A drill")
        for _ in range(presses):
            press(north.page, f"{verb} the kill switch")
        expect(north.page.get_by_text("Kill switch on")).to_have_count(presses - 1)
    north.go_to("/iois/")
    sent = north.page.locator("#iois")
    expect(sent).to_contain_text("No system of yours is connected")
    with sandbox.socket("north-risk"):
        north.ticket.get_by_label("Instrument").fill("MAPL")
        north.ticket.get_by_label("Quantity").fill("2k")
        north.ticket.get_by_label("elm").check()
        commit(north.ticket, "Send IOI")
        expect(north.ticket.locator(".refusal")).to_contain_text("The least is 2,001 shares.")
        north.ticket.get_by_label("Quantity").fill("2001")
        commit(north.ticket, "Send IOI")
        expect(sent).to_contain_text(re.compile(r"2,001.*elm\s+Live", re.DOTALL))
        expect(sent).not_to_contain_text("No system")
    press(sent, "Cancel")
    expect(sent).to_contain_text("Cancelled")
