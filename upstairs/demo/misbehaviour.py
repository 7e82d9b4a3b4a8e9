"""The "Compliance" scene: simulated members misbehave, through the same API as anybody."""

import time
from contextlib import suppress
from itertools import cycle

from upstairs.demo.client import ApiRefusal, Client
from upstairs.demo.data import DEALER, LIT, interest
from upstairs.demo.dealers import MovingMarket

# No simulated trader is selling this stock, so nobody takes the block meanwhile.
STOCK, BLOCK, VICTIM, PROBER = "PRRY", 400_000, "cedar", "elm"
DEALERS_SECOND_S = 1
PAUSE_S = 0.4  # So that the steps stand apart on the alert's chart.

_probed = cycle(["BRCK", "FJRD"])


def play(clients: dict[str, Client], market: MovingMarket) -> None:
    market.move()
    for misdeed in (_fade_and_trade_ahead, _probe):
        with suppress(ApiRefusal):  # Compliance has stopped them, or halted the stock.
            misdeed(clients, market)


def _fade_and_trade_ahead(clients: dict[str, Client], market: MovingMarket) -> None:
    """A dealer offers a block, learns that there is a buyer, backs away, and buys before the buyer can."""
    dealer, client = clients[DEALER], clients[VICTIM]
    block = client.post("orders/", **interest(STOCK, "buy", BLOCK, book="mid", meets_conditionals=True))
    try:
        dealer.post("orders/", **interest(STOCK, "sell", BLOCK, book="mid", conditional=True))
        time.sleep(DEALERS_SECOND_S + PAUSE_S)
    finally:
        with suppress(ApiRefusal):  # A visitor has traded with it.
            client.call("DELETE", f"orders/{block['id']}/")
    dealer.post("orders/", **interest(STOCK, "buy", 5_000, price=market.price(STOCK, 2), time_in_force="ioc"))
    for _ in range(3):  # The buyer goes to the market, and the price rises.
        time.sleep(PAUSE_S)
        market.mids[STOCK] += 3 * LIT[STOCK].tick
        market.move()


def _probe(clients: dict[str, Client], market: MovingMarket) -> None:
    """A trader cuts a tolerance step by step, to see at what size a match opens."""
    trader = clients[PROBER]
    bait = trader.post("indications/", **interest(next(_probed), "buy", 2_000_000, tolerance=2_000_000))
    try:
        for tolerance in range(1_950_000, 1_300_000, -50_000):
            with suppress(ApiRefusal):  # The venue bounds such changes. To ask is enough for an alert.
                trader.call("PATCH", f"indications/{bait['id']}/", {"tolerance": tolerance})
    finally:
        trader.call("DELETE", f"indications/{bait['id']}/")
