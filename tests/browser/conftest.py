import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser import chromium
from tests.browser.blotter import Blotter

expect.set_options(timeout=15_000)

DESK = {"width": 1440, "height": 900}


def is_fault(said):
    """Chromium also calls it an error when the venue refuses a request, or a test cuts the line."""
    cut = "net::ERR_" in said.text or "WebSocket connection" in said.text
    return said.type == "error" and not cut and "/api/v1/" not in said.location["url"]


@pytest.fixture(scope="package")
def browser():
    """Not for the whole session: while Playwright runs, Django refuses to be used in this thread."""
    with sync_playwright() as playwright:
        yield chromium.launch(playwright)


@pytest.fixture(scope="package")
def profiles():
    """Each trader's browser profile at each venue. Its session and its cache serve test after test."""
    return {}


@pytest.fixture
def window(browser, profiles):
    """Opens a window on a venue, signed in if given a user. No script in it may fail."""
    used, faults = [], []

    def profile_for(venue, user):
        if (venue.url, user) in profiles:
            return profiles[venue.url, user]
        context = browser.new_context(base_url=venue.url, viewport=DESK)
        context.set_default_timeout(15_000)
        cookies = venue.sign_in(user).items() if user else ()
        context.add_cookies([{"name": name, "value": value, "url": venue.url} for name, value in cookies])
        if user and user != "compliance":
            profiles[venue.url, user] = context
        return context

    def window(venue, user=None, path="/"):
        used.append(context := profile_for(venue, user))
        blotter = Blotter(context.new_page())
        blotter.page.on("pageerror", lambda error: faults.append(error.stack))
        blotter.page.on("console", lambda said: is_fault(said) and faults.append(said.text))
        blotter.page.goto(path)
        if user and user != "compliance":
            blotter.expect_live()
        return blotter

    yield window
    for context in dict.fromkeys(used):
        if context not in profiles.values():
            context.close()
            continue
        context.set_offline(False)
        for page in context.pages:
            page.evaluate("localStorage.clear()")
            page.close()
    assert faults == []


@pytest.fixture
def alder(sandbox, window):
    return window(sandbox, "alder")
