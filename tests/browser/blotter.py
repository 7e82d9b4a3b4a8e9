"""What a trader can do and see in a browser window."""

from playwright.sync_api import expect


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


class Blotter:
    def __init__(self, page):
        self.page = page
        self.ticket, self.dialog, self.fills = (
            page.locator(f"#{name}") for name in ("ticket", "dialog", "fills")
        )
        self.invitation, self.match, self.more_time = (
            page.locator(f".card.{name}:not(.gone)") for name in ("invitation", "match", "more_time")
        )

    def sign_in(self, user, password):
        self.page.get_by_label("User name").fill(user)
        self.page.get_by_label("Password").fill(password)
        press(self.page, "Sign in")
        if user != "compliance":
            expect(self.page.locator("#connection")).to_have_text("Live")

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
