"""Retakes the pictures in docs/ from a new demo: `make screenshots`."""

import os
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.browser import chromium
from tests.browser.blotter import Blotter, press
from tests.stack import Stack

DOCS = Path(__file__).resolve().parents[2] / "docs"


def take(page):
    blotter = Blotter(page)
    page.goto("/")
    page.locator("button[value=alder]").click()
    blotter.accept_invitation("2mm")
    blotter.accept_price()
    blotter.invite("LNTN35")
    expect(blotter.match).to_contain_text("LNTN35")
    blotter.play("Bond TI")
    blotter.invitation.get_by_label("Your size").fill("1.5mm")
    page.mouse.move(0, 0)
    expect(blotter.match).to_contain_text("The contra")
    expect(page.locator("#toasts p")).to_have_count(0)
    page.screenshot(path=DOCS / "blotter.png")

    page.get_by_role("link", name="Order book").click()
    page.locator(".levels.buy .level").nth(4).click()
    page.locator("#order").get_by_label("Long Life").check()
    page.locator("#order [name=quantity]").fill("2k")
    press(page, "Send order")
    expect(page.locator("#orders")).to_contain_text("Long Life")
    expect(page.locator("#toasts p")).to_have_count(0)
    page.screenshot(path=DOCS / "book.png")

    page.get_by_role("link", name="Closing cross").click()
    press(page, "Show 32nds")
    blotter.play("Closing cross")
    press(page, "+30 s")
    press(page, "Offset it: buy, imbalance only")
    page.get_by_label("Quantity").fill("5mm")
    page.get_by_label("Price").fill("99-16+")
    press(page, "Send to the cross")
    expect(page.locator("#coming")).to_contain_text("Sell 10,000,000")
    expect(page.locator("#toasts p")).to_have_count(0)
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
            take(browser.new_page(base_url=demo.start().url, viewport={"width": 1440, "height": 840}))
        finally:
            demo.stop()
