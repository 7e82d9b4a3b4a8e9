"""A simulated buy-side trader. It knows only what the API tells any trader."""

import time
from contextlib import suppress
from decimal import Decimal
from typing import Any

from websockets.sync.client import ClientConnection

from upstairs.demo.client import ApiRefusal, Client
from upstairs.demo.data import BONDS, FAIR_PRICES

THINKS_S = 1
MORE_TIME_TAKES_S = 4
BLOCK = 120_000
OPENS_AWAY = Decimal("0.12")  # From fair value, in its own favour.
GIVES_UP_TO = Decimal("0.15")  # Beyond fair value.


class Counterparty:
    def __init__(self, client: Client) -> None:
        self.client = client
        self.first_seen: dict[object, float] = {}
        self.opened: set[str] = set()

    def attend(self, events: ClientConnection) -> None:
        while True:
            busy = self.act()
            with suppress(TimeoutError):
                events.recv(timeout=1 if busy else 10)
                while True:  # One look answers all that has come.
                    events.recv(timeout=0.02)

    def act(self) -> bool:
        """Returns whether it is still thinking something over."""
        invitations = [each for each in self.client.rows("invitations/") if each["status"] == "open"]
        thinking = False
        for consider, subjects in (
            (self.answer_for_a_bond, [each for each in invitations if each["symbol"] in BONDS]),
            (self.answer_for_a_stock, [each for each in invitations if each["symbol"] not in BONDS]),
            (self.firm_up, self.client.rows("iois/", status="live")),
            (self.negotiate, self.client.rows("matches/")),
        ):
            for subject in subjects:
                with suppress(ApiRefusal):  # The other side moved first.
                    thinking |= consider(subject)
        return thinking

    def answer_for_a_bond(self, invitation: dict[str, Any]) -> bool:
        if self.has_taken_its_time(invitation):
            self.client.post(
                f"invitations/{invitation['id']}/respond/", response="accept", quantity=10_000_000
            )
        return True

    def answer_for_a_stock(self, invitation: dict[str, Any]) -> bool:
        """Only for a block that it keeps out of the pool: it sends some of that to the mid, once."""
        held = self.client.rows("indications/", symbol=invitation["symbol"], status="open")
        wanted = any(each["side"] == invitation["side"] and not each["in_pool"] for each in held)
        if not wanted or invitation["id"] in self.opened or invitation["limit_away"]:
            return False
        if self.has_taken_its_time(invitation):
            self.opened.add(invitation["id"])
            terms = {"symbol": invitation["symbol"], "side": invitation["side"], "quantity": BLOCK}
            self.client.post("orders/", book="mid", time_in_force="ioc", **terms)
        return True

    def has_taken_its_time(self, invitation: dict[str, Any]) -> bool:
        """It asks for more time first, so that the visitor sees the countdown."""
        if "more_time" not in invitation["options"]:
            return self.has_thought((invitation["id"], "more time"), MORE_TIME_TAKES_S)
        if self.has_thought(invitation["id"], THINKS_S):
            self.client.post(f"invitations/{invitation['id']}/respond/", response="more_time")
        return False

    def firm_up(self, ioi: dict[str, Any]) -> bool:
        if self.has_thought(ioi["id"], THINKS_S):
            self.client.post(f"iois/{ioi['id']}/firm-up/")
        return True

    def negotiate(self, match: dict[str, Any]) -> bool:
        """It proposes once unasked, accepts any price near fair value, and counters the others."""
        proposal, route = match["proposal"], f"matches/{match['id']}/"
        if proposal["mine"] if proposal else match["id"] in self.opened:
            return False
        if not self.has_thought((match["id"], proposal and proposal["expires_at"]), THINKS_S):
            return True
        self.opened.add(match["id"])
        quantity = self.client.call("GET", f"indications/{match['indication']}/")["available_quantity"]
        fair, favour = FAIR_PRICES[match["symbol"]], 1 if match["side"] == "sell" else -1
        is_bond = match["symbol"] in BONDS
        if proposal and (not is_bond or (Decimal(proposal["price"]) - fair) * favour >= -GIVES_UP_TO):
            named = "spread" if "spread" in proposal else "price"
            self.client.post(f"{route}accept/", quantity=quantity, **{named: proposal[named]})
        else:
            price = str(fair if proposal else fair + favour * OPENS_AWAY) if is_bond else "mid"
            self.client.post(f"{route}propose/", quantity=quantity, price=price)
        return False

    def has_thought(self, about: object, seconds: int) -> bool:
        return time.monotonic() - self.first_seen.setdefault(about, time.monotonic()) >= seconds
