"""Retakes the pictures in docs/ from a new demo: `make screenshots`."""

import os
import re
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.browser import chromium
from tests.browser.blotter import Blotter, commit, press
from tests.stack import Stack

DOCS = Path(__file__).resolve().parents[2] / "docs"


def take(page):
    blotter = Blotter(page)
    page.goto("/")
    blotter.visit_as("alder")
    blotter.accept_invitation("2mm")
    blotter.accept_price()
    blotter.play("Conditional")
    commit(blotter.ticket, "Conditional")
    commit(blotter.card("firm_up"), "Firm up")
    blotter.play("Directed IOI")
    commit(blotter.open_alert("68,000"), "Firm up")
    blotter.play("A busy minute")
    expect(blotter.alerts.filter(has_text=re.compile("(bid|offer) mid"))).to_have_count(3)
    blotter.tab("Fills")
    blotter.row("BRCK").locator("strong").click()
    expect(page.locator(".level").first).to_be_visible()
    blotter.open_alert("ALPN")
    page.mouse.move(0, 0)
    page.screenshot(path=DOCS / "blotter.png")

    blotter.view("Order book")
    page.locator(".levels.buy .level").nth(4).click()
    blotter.ticket.get_by_label("Long Life").check()
    blotter.fill(quantity="2k")
    commit(blotter.ticket, "Buy")
    expect(blotter.orders).to_contain_text("Long Life")
    blotter.fill(quantity="5k")
    page.screenshot(path=DOCS / "book.png")

    blotter.play("Closing cross")
    press(page, "Show 32nds")
    press(page, "+30 s")
    press(page, "Offset it: buy, imbalance only")
    blotter.fill(quantity="5mm", price="99-16+")
    commit(blotter.ticket, "At the cross")
    expect(page.locator("#coming")).to_contain_text("Sell 10,000,000")
    page.screenshot(path=DOCS / "cross.png")

    press(page, "Sign out")
    page.locator("button[value=compliance]").click()
    expect(page.locator("#glance")).to_contain_text("Dealer fades")
    page.screenshot(path=DOCS / "console.png")


if __name__ == "__main__":
    expect.set_options(timeout=30_000)
    environment = {
        name: value for name, value in os.environ.items() if name not in ("DATABASE_URL", "REDIS_URL")
    }
    with tempfile.TemporaryDirectory() as data, sync_playwright() as playwright:
        demo = Stack("demo", Path(data), [], environment)
        try:
            browser = chromium.launch(playwright)
            take(browser.new_page(base_url=demo.start().url, viewport={"width": 1440, "height": 900}))
        finally:
            demo.stop()
