import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser import chromium
from tests.browser.blotter import Blotter

expect.set_options(timeout=15_000)


def is_fault(said):
    """Chromium also calls it an error when the venue refuses a request, or a test cuts the line."""
    cut = "net::ERR_" in said.text or "WebSocket connection" in said.text or "htmx:" in said.text
    return said.type == "error" and not cut and "/api/v1/" not in said.location["url"]


@pytest.fixture(scope="package")
def browser():
    """Not for the whole session: while Playwright runs, Django refuses to be used in this thread."""
    with sync_playwright() as playwright:
        yield chromium.launch(playwright)


@pytest.fixture
def window(browser):
    """Opens a browser of its own on a venue, signed in if given a user. No script in it may fail."""
    contexts, faults = [], []

    def window(venue, user=None):
        contexts.append(browser.new_context(base_url=venue.url, viewport={"width": 1440, "height": 900}))
        blotter = Blotter(contexts[-1].new_page())
        blotter.page.on("pageerror", lambda error: faults.append(error))
        blotter.page.on("console", lambda said: is_fault(said) and faults.append(said.text))
        if user:
            cookies = venue.sign_in(user).items()
            contexts[-1].add_cookies(
                [{"name": name, "value": value, "url": venue.url} for name, value in cookies]
            )
        blotter.page.goto("/")
        if user and user != "compliance":
            blotter.expect_live()
        return blotter

    yield window
    for context in contexts:
        context.close()
    assert faults == []
