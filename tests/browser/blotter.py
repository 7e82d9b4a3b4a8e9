"""What a trader can do and see in a browser window."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

FIND_VIOLATIONS = "axe.run({preload: false, resultTypes: ['violations']}).then((found) => found.violations)"


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


class Blotter:
    def __init__(self, page):
        self.page = page
        self.ticket, self.dialog, self.fills = (
            page.locator(f"#{name}") for name in ("ticket", "dialog", "fills")
        )
        self.invitation, self.match, self.more_time = map(self.card, ("invitation", "match", "more_time"))
        self.equity_invitation, self.ioi = map(self.card, ("equity_invitation", "ioi"))

    def card(self, name):
        return self.page.locator(f".card.{name}:not(.gone, [hidden])")

    def expect_live(self):
        expect(self.page.locator("#connection")).to_have_text("Live")

    def expect_accessible(self):
        self.page.evaluate(
            "document.getAnimations().forEach((each) => each.cancel())"
        )  # A colour in mid-change.
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(Axe().axe_script)
        found = self.page.evaluate(FIND_VIOLATIONS)
        serious = [each for each in found if each["impact"] in ("serious", "critical")]
        assert not serious, (self.page.url, [(each["id"], each["nodes"][0]) for each in serious])

    def go_to(self, path):
        self.page.goto(path)
        self.expect_live()

    def visit_as(self, user):
        """The demo's one-click sign-in."""
        self.page.locator(f"button[value={user}]").click()
        self.expect_live()

    def play(self, scene):
        with self.page.expect_navigation():
            press(self.page.locator("#demo"), scene)
        self.expect_live()

    def sign_in(self, user, password):
        self.page.get_by_label("User name").fill(user)
        self.page.get_by_label("Password").fill(password)
        press(self.page, "Sign in")
        if user != "compliance":
            self.expect_live()

    def row(self, symbol):
        return self.page.locator("#indications tr", has_text=symbol)

    def enter(self, side, symbol, size):
        self.ticket.get_by_label(side, exact=True).check()
        self.ticket.get_by_label("Instrument").fill(symbol)
        self.ticket.get_by_label("Quantity").fill(size)
        press(self.ticket, "Add indication")

    def invite(self, symbol):
        press(self.row(symbol), "Invite")
        press(self.dialog, "Send invitation")
        expect(self.dialog).to_be_hidden()

    def accept_invitation(self, size):
        self.invitation.get_by_label("Your size").fill(size)
        press(self.invitation, "Accept")

    def propose(self, price, button="Propose"):
        self.match.get_by_label("Your price").fill(price)
        press(self.match, button)

    def accept_price(self, price=""):
        button = self.match.get_by_role("button", name=f"Accept at {price}".strip())
        button.evaluate(
            "button => delete button.changedAt"
        )  # As if the trader had taken a moment to read it.
        button.click()
