import pytest
from playwright.sync_api import expect

from tests.browser.blotter import answer, press
from tests.stack import eventually

HOLDINGS = (
    'Holdings as of,"Mar 31, 2026"\n\n'
    "Name,Asset Class,Par Value,CUSIP,Price,Maturity,Coupon (%)\n"
    'OTTER POWER,Fixed Income,"5,000,000.00",000000AB5,99.25,"Feb 15, 2034",4.5\n'
    "USD CASH,Cash,100,-,100,-,0\n"
)
BOND = "000000AB5"


def test_a_bond_from_a_file_goes_through_ti_more_time_accept_counter_and_trade(sandbox, window, tmp_path):
    (file := tmp_path / "holdings.csv").write_text(HOLDINGS)
    sandbox.compliance.call("POST", "instruments/import/", HOLDINGS.encode())
    seller, buyer = window(sandbox, "alder"), window(sandbox, "birch")

    buyer.enter("Buy", BOND, "2mm")
    press(buyer.row(BOND), "Edit")
    press(buyer.dialog, "Delete the indication")
    expect(buyer.row(BOND)).to_have_count(0)

    press(seller.page, "Upload")
    seller.dialog.get_by_label("xlsx file").set_input_files(file)
    expect(seller.dialog).to_contain_text("Say whether these are to buy or to sell")
    seller.dialog.locator("[name=side]").select_option("sell")
    expect(seller.dialog).to_contain_text("Line 5 skipped")
    press(seller.dialog, "Import")
    expect(seller.dialog).to_contain_text("Imported: 1 new")
    press(seller.dialog, "Close")
    seller.invite(BOND)

    expect(buyer.invitation).to_contain_text("Buy OTTER 4.5 02/34 OTTER POWER 4.5% 15 Feb 2034")
    expect(buyer.invitation.locator("time")).to_have_text("5:00")
    expect(buyer.page).to_have_title("(1) Upstairs")
    sandbox.advance(minutes=1)
    expect(buyer.invitation.locator("time")).to_have_text("4:00")
    answer(buyer.invitation, "Interested, need ten minutes")
    expect(buyer.invitation.locator("time")).to_have_text("10:00")
    expect(seller.more_time.locator("time")).to_have_text("10:00")

    buyer.accept_invitation("3mm")
    expect(seller.match).to_contain_text("from invitation")
    expect(seller.more_time).to_have_count(0)
    seller.propose("99.5")
    expect(buyer.match).to_contain_text("The contra offers at 99.50")
    buyer.propose("99.375", "Counter")
    seller.accept_price("99.375")

    expect(seller.fills).to_contain_text("SellOTTER 4.5 02/343,000,00099.375")
    expect(seller.fills).to_contain_text(f"{float(sandbox.alder.rows('trades/')[-1]['yield']):.3f}%")
    expect(buyer.row(BOND)).to_contain_text("Filled")
    expect(seller.row(BOND)).to_contain_text("2,000,000")
    expect(buyer.tab("Tape").locator("tr", has_text="OTTER")).to_contain_text("001 / 001")
    assert "alder" not in buyer.page.content() and "birch" not in seller.page.content()


@pytest.mark.long
def test_g6_on_the_running_clock_celery_alone_expires_an_invitation_and_the_browser_hears(
    real_time_sandbox, window
):
    venue = real_time_sandbox
    venue.birch.had("buy", "ACME31", 1_000_000)
    buyer = window(venue, "birch")
    heard = []
    buyer.page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: heard.append(frame)))
    buyer.page.reload()
    expect(buyer.page.locator("#connection")).to_have_text("Live")
    venue.alder.invite(venue.alder.sell("ACME31", 1_000_000))
    expect(buyer.invitation).to_contain_text("Targeted invitation")

    venue.advance(minutes=4, seconds=54)
    invitation = venue.birch.invitation
    assert invitation["status"] == "open"
    expect(buyer.invitation).to_contain_text("No longer available")
    assert eventually(lambda: buyer.page.wait_for_timeout(1) or "invitation.unavailable" in "".join(heard))
    assert venue.birch.rows("events/")[-1]["at"] == invitation["expires_at"]
