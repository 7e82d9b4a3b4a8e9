"""Passkeys and single sign-on, in Chromium."""

import re
import subprocess
from pathlib import Path
from urllib.parse import parse_qs

import pytest
from playwright.sync_api import expect

from tests import programs
from tests.outside import kill
from tests.stack import eventually, free_port, listens

PASSWORD = "a long new password"


@pytest.fixture
def new_page(browser):
    """It reaches loopback alone: the provider's own pages ask for a font from elsewhere."""
    contexts = []

    def new_page():
        contexts.append(context := browser.new_context())
        context.route(re.compile(r"^https://"), lambda route: route.abort())
        return context.new_page()

    yield new_page
    for context in contexts:
        context.close()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def sign_in(page, name, password):
    page.get_by_label("User name").fill(name)
    page.get_by_label("Password").fill(password)
    press(page, "Sign in")


def test_g1_a_supervisor_invites_a_trader_who_then_signs_in_with_a_passkey(shared_sandbox, new_page):
    url = f"http://localhost:{shared_sandbox.port}"  # A browser makes no passkey for a bare address.
    (supervisor := new_page()).goto(f"{url}/firm/users/")
    sign_in(supervisor, "north-risk", shared_sandbox.keys["north-risk"])
    supervisor.get_by_label("Name, after").fill("passkey")
    press(supervisor, "Add")

    (page := new_page()).goto(supervisor.locator("code.secret").inner_text())
    for field in page.locator("[type=password]").all():
        field.fill(PASSWORD)
    press(page, "Set it")
    expect(page.get_by_role("status")).to_contain_text("Sign in as north-passkey")
    devices = page.context.new_cdp_session(page)
    devices.send("WebAuthn.enable")
    devices.send("WebAuthn.addVirtualAuthenticator", {"options": {"protocol": "ctap2", "transport": "usb"}})
    page.goto(f"{url}/account/")
    sign_in(page, "north-passkey", PASSWORD)
    press(page, "Add a second factor")
    press(page, "Make a passkey")
    expect(page.get_by_text("10 recovery codes")).to_be_visible()
    press(page, "Sign out everywhere")

    page.goto(f"{url}/account/")
    sign_in(page, "north-passkey", PASSWORD)
    with page.expect_request(lambda request: request.method == "POST") as sent:
        press(page, "Use your passkey")
    expect(page.get_by_text("This one")).to_be_visible()
    overheard = parse_qs(sent.value.post_data)["passkey"][0]

    press(page, "Sign out everywhere")
    sign_in(page, "north-passkey", PASSWORD)
    page.locator("[name=passkey]").evaluate(
        "(input, it) => { input.value = it; input.form.submit(); }", overheard
    )
    expect(page.get_by_text("That passkey was not accepted.")).to_be_visible()


@pytest.mark.long
def test_g1_a_firms_own_provider_signs_in_that_firms_users_and_nobody_else(start, new_page, request):
    node, folder, venue, port = (
        programs.program("node"),
        programs.openid_provider(),
        start("sandbox"),
        free_port(),
    )
    (staff := new_page()).goto(f"{venue.url}/console/venue/singlesignon/add/")
    sign_in(staff, "compliance", venue.keys["compliance"])
    staff.get_by_label("Member:").select_option(label="alder")
    for label, value in {
        "Issuer": f"http://127.0.0.1:{port}",
        "Client id": "venue",
        "secret": "a secret",
    }.items():
        staff.get_by_label(label).fill(value)
    press(staff, "Save")
    staff.locator("#result_list").get_by_role("link", name="alder").click()
    door, back = (
        staff.locator(f".field-{each} .readonly").inner_text() for each in ("sign_in_at", "redirect_uri")
    )
    for name, identity in {"alder": "Trader", "alder2": "unverified", "birch": "outsider"}.items():
        venue.sql(f"UPDATE venue_user SET identity = '{identity}@example.com' WHERE username = '{name}'")
    (page := new_page()).goto(door)
    expect(page.get_by_role("alert")).to_have_text("Your firm's provider could not be reached.")

    provider = subprocess.Popen(
        [node, Path(__file__).with_name("openid_provider.mjs"), folder, str(port), back]
    )
    request.addfinalizer(lambda: kill(provider))
    eventually(lambda: listens(port))

    def through_the_provider(login):
        (page := new_page()).goto(f"{door}?next=/account/")
        page.locator("[name=login]").fill(login)
        page.locator("[name=password]").fill("any")
        press(page, "Sign-in")
        with page.expect_request(re.compile("/back/[?]")) as returning:
            press(page, "Continue")
        return page, returning.value.url

    page, returned_to = through_the_provider("trader")
    expect(page.get_by_role("heading", level=1)).to_have_text("alder")
    press(page, "Sign out everywhere")
    page.get_by_role("link", name="Sign in through your firm").click()
    page.wait_for_url(f"{venue.url}/")

    (other := new_page()).goto(door)  # Somebody else's answer is of no use in a sign-in of one's own.
    other.goto(returned_to)
    expect(other.get_by_role("alert")).to_contain_text("did not sign you in")
    expect(through_the_provider("outsider")[0].get_by_role("alert")).to_contain_text("no user at this venue")
    expect(through_the_provider("unverified")[0].get_by_role("alert")).to_contain_text("has not verified")
    signed_in = (
        "SELECT actor, request->>'by' FROM venue_journalentry WHERE command = 'user.sign_in' ORDER BY id"
    )
    assert venue.sql(signed_in) == [("compliance", "password"), *2 * [("alder", "single sign-on")]]
