from playwright.sync_api import expect

from tests.browser.blotter import press


def test_t1_t2_t3_t4_the_routines_are_turned_on_do_their_work_and_show_in_my_day(sandbox, window):
    sandbox.quote("MAPL", "49.98", "50.02"), sandbox.quote("LOON", "9.99", "10.01")
    sandbox.alder2.buy("MAPL", 108_000, tolerance=50_000, ioi=True)
    trader = window(sandbox, "alder2")
    page = trader.page
    sandbox.north.send_ioi(100_000)
    expect(trader.alerts).to_have_count(1)
    expect(page.locator("button.quick")).to_have_count(0)
    try:
        press(page, "Quick off")
        for name in ("Auto firm-up", "Clean-up", "Quick"):
            trader.dialog.get_by_label(name).check()
        trader.dialog.get_by_label("Most shares of one order").fill("10k")
        trader.dialog.get_by_label("Most shares in one click").fill("100k")
        press(trader.dialog, "Save")
        expect(page.locator(".routines b")).to_have_text(3 * ["on"])

        page.get_by_role("button", name="Buy 100,000 NBBO · 5.0m").click()
        expect(trader.ioi).to_contain_text("Waiting for contra")
        sandbox.north.firm_up_ioi(sandbox.north.rows("iois/")[-1])
        press(trader.row("MAPL"), "Buy 8,000 at the mid")
        expect(trader.orders).to_contain_text("From your indication")
        sandbox.alder2.mid("sell", 10_000, "LOON", price="9.90", conditional=True)
        sandbox.birch.mid("buy", 10_000, "LOON", meets_conditionals=True)
        expect(trader.latest).to_contain_text("LOON Sold 10,000 at 10.00")
    finally:
        sandbox.alder2.patch("routines/", auto_firm_up=False, clean_up=False, quick=False)

    trader.view("My day")
    expect(page.locator("#day dd")).to_have_text(["CAD 5.1m", "CAD 2,100.00", "CAD 0.00", "0"])
    expect(page.locator("#day .dot")).to_have_count(1)
    sandbox.north.delete(f"iois/{sandbox.north.send_ioi(symbol='MAPL', quantity=5_000)['id']}/")
    expect(page.locator("#day")).to_contain_text("An IOI went without a firm-up.")
