"""A simulated buy-side trader. It knows only what the API tells any trader."""

import logging
import time
from contextlib import suppress
from decimal import Decimal
from typing import Any

import httpx
from websockets.exceptions import WebSocketException

from venue.demo.client import ApiRefusal, Client
from venue.demo.scenes import BONDS, FAIR_PRICES

log = logging.getLogger(__name__)

THINKS_S = 2
MORE_TIME_TAKES_S = 8
OPENS_AWAY = Decimal("0.12")  # From fair value, in its own favour.
GIVES_UP_TO = Decimal("0.15")  # Beyond fair value.


class Counterparty:
    def __init__(self, client: Client) -> None:
        self.client = client
        self.first_seen: dict[object, float] = {}
        self.opened: set[str] = set()

    def run(self) -> None:
        while True:
            try:
                with self.client.events() as events:
                    while True:
                        busy = self.act()
                        with suppress(TimeoutError):
                            events.recv(timeout=0.5 if busy else 10)
            except (OSError, httpx.HTTPError, WebSocketException) as error:
                log.warning("A counterparty lost the venue, and will try again: %s", error)
                time.sleep(1)

    def act(self) -> bool:
        """Returns whether it is still thinking something over."""
        invitations = [each for each in self.client.rows("invitations/") if each["status"] == "open"]
        thinking = False
        for consider, subjects in (
            (self.answer, invitations),
            (self.negotiate, self.client.rows("matches/")),
        ):
            for subject in subjects:
                with suppress(ApiRefusal):  # The other side moved first.
                    thinking |= consider(subject)
        return thinking

    def answer(self, invitation: dict[str, Any]) -> bool:
        """It asks for ten minutes, so that the visitor sees the countdown, and then accepts."""
        route = f"invitations/{invitation['id']}/respond/"
        if "more_time" in invitation["options"]:
            if self.has_thought(invitation["id"], THINKS_S):
                self.client.post(route, response="more_time")
        elif self.has_thought((invitation["id"], "more time"), MORE_TIME_TAKES_S):
            self.client.post(route, response="accept", quantity=10_000_000)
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
            self.client.post(f"{route}accept/", quantity=quantity, price=proposal["price"])
        else:
            price = str(fair if proposal else fair + favour * OPENS_AWAY) if is_bond else "mid"
            self.client.post(f"{route}propose/", quantity=quantity, price=price)
        return False

    def has_thought(self, about: object, seconds: int) -> bool:
        return time.monotonic() - self.first_seen.setdefault(about, time.monotonic()) >= seconds
