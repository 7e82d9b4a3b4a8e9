"""What a trader can do and see in a browser window."""

import re

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

FIND_VIOLATIONS = """axe.run({
  preload: false, resultTypes: ["violations"], rules: { "label-content-name-mismatch": { enabled: true } },
}).then((found) => found.violations)"""
TAKE_A_MOMENT = "button => { delete button.changedAt; delete button.closest('.card')?.changedAt }"


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def binding(within, words):
    """The binding button whose words begin so."""
    return within.locator("button.binding").filter(has_text=re.compile(f"^{re.escape(words)}"))


def commit(within, words):
    """Presses a binding button, as a trader does who has taken a moment to read it."""
    binding(within, words).evaluate(TAKE_A_MOMENT)
    binding(within, words).click()


def answer(card, name):
    """Presses another of a card's buttons, after that same moment."""
    button = card.get_by_role("button", name=name, exact=True)
    button.evaluate(TAKE_A_MOMENT)
    button.click()


class Blotter:
    def __init__(self, page):
        self.page = page
        self.dialog, self.latest = page.locator("#dialog"), page.locator("#latest")
        self.ticket = page.locator("form.ticket:not([hidden])")
        self.rows = page.locator("#indications tr[data-id]:not(.gone)")
        self.alerts = page.locator("#alerts li:not(.gone)")
        self.invitation, self.match, self.more_time = map(self.card, ("invitation", "match", "more_time"))
        self.equity_invitation, self.ioi = map(self.card, ("equity_invitation", "ioi"))

    def card(self, name):
        """The open one, if it is of this kind."""
        return self.page.locator(f".card.{name}:not(.gone, [hidden])")

    def open_alert(self, text):
        self.alerts.filter(has_text=text).first.locator(".alert").click(position={"x": 20, "y": 10})
        return self.page.locator(".card:not([hidden])")

    def tab(self, name):
        """The table under one of the lower panel's tabs."""
        self.page.get_by_role("tab", name=name).click()
        return self.page.locator(f"#{name.lower()}")

    fills = property(lambda self: self.tab("Fills"))
    orders = property(lambda self: self.tab("Orders"))
    messages = property(lambda self: self.tab("Messages"))

    def expect_live(self):
        expect(self.page.locator("#connection")).to_have_text("Live")

    def expect_accessible(self):
        # A colour in mid-change would be judged as it stood.
        self.page.evaluate("document.getAnimations().forEach((each) => each.cancel())")
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(Axe().axe_script)
        found = self.page.evaluate(FIND_VIOLATIONS)
        serious = [each for each in found if each["impact"] in ("serious", "critical")]
        faults = [
            (each["id"], node["html"], node["failureSummary"])
            for each in serious
            for node in each["nodes"][:3]
        ]
        assert not faults, (self.page.url, faults)

    def go_to(self, path):
        self.page.goto(path)
        self.expect_live()

    def view(self, name):
        self.page.get_by_role("link", name=name, exact=True).click()

    def visit_as(self, user):
        """The demo's one-click sign-in."""
        self.page.locator(f"button[value={user}]").click()
        self.expect_live()

    def play(self, scene):
        with self.page.expect_navigation(timeout=60_000):
            self.page.locator("#demo").get_by_role("button", name=scene, exact=True).click(timeout=60_000)
        self.expect_live()

    def sign_in(self, user, password):
        self.page.get_by_label("User name").fill(user)
        self.page.get_by_label("Password").fill(password)
        press(self.page, "Sign in")
        if user != "compliance":
            self.expect_live()

    def row(self, symbol):
        return self.rows.filter(has=self.page.locator(f"strong[title^='{symbol}:']"))

    def field(self, name):
        return self.ticket.locator(f"[name={name}]:visible")

    def fill(self, **fields):
        """The ticket's, by their names in the API."""
        for name, value in fields.items():
            if name == "side":
                self.ticket.locator(f"[name=side][value={value}]").check()
            elif name in ("type", "show", "time_in_force"):
                self.field(name).select_option(value)
            else:
                self.field(name).fill(value)

    def enter(self, side, symbol, size):
        self.fill(side=side.lower(), symbol=symbol, quantity=size)
        press(self.ticket, "Add indication")

    def invite(self, symbol):
        press(self.row(symbol), "Invite")
        self.dialog.get_by_role("button", name="Send invitation").click()
        expect(self.dialog).to_be_hidden()

    def accept_invitation(self, size):
        self.invitation.get_by_label("Your size").fill(size)
        answer(self.invitation, "Accept")

    def propose(self, price, button="Propose"):
        self.match.get_by_label("Your price").fill(price)
        commit(self.match, button)

    def accept_price(self, price=""):
        expect(binding(self.match, "Accept")).to_contain_text(f"at {price}".strip())
        commit(self.match, "Accept")
