"""The demo's calendar: its past weeks, each new morning, and a market that is always open."""

import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from upstairs.demo import data
from upstairs.demo.client import ApiRefusal, Client
from upstairs.demo.data import interest
from upstairs.demo.dealers import MovingMarket
from venue.calendars.rules import latest_trading_morning

LEAVES_BEFORE_CLOSE = timedelta(minutes=15)
FADES_A_DAY = 4


class Days:
    def __init__(self, clients: dict[str, Client], market: MovingMarket) -> None:
        self.clients, self.market, self.feed = clients, market, clients["feed"]
        self.random = random.Random(1)
        self.laid_out = ""

    def play_the_past(self) -> None:
        today = latest_trading_morning(datetime.now(UTC))
        while (now := self.keep_market_open()) < today - timedelta(hours=1):
            self.mirror_passing_interest(now.weekday())
            if now.weekday() % 2 == 0:
                self.trade_a_block()
            elif now.weekday() == 1:
                self.earn_firm_up_rates()
            self.next_morning()

    def mirror_passing_interest(self, day: int) -> None:
        """Once a week, each trader's OMS shows the interest that later makes them a TI's recipient."""
        for turn, (name, had) in enumerate((data.PAST_INTEREST | data.COUNTER_INTEREST).items()):
            if (day - turn) % 5 == 0:
                self.sync(name, [interest(*each, self.random.randrange(4, 20) * 500_000) for each in had])

    def trade_a_block(self) -> None:
        symbol, quantity = self.random.choice(list(data.EQUITIES)), self.random.randrange(5, 30) * 5_000
        self.market.quote_away()
        buyer, seller = (self.clients[name] for name in self.random.sample(data.COUNTERPARTIES, 2))
        with suppress(ApiRefusal):  # Part of this day was played before a restart.
            buyer.post("indications/", symbol=symbol, side="buy", quantity=quantity)
            seller.post("indications/", symbol=symbol, side="sell", quantity=quantity)
            for match in buyer.rows("matches/", symbol=symbol):
                buyer.post(f"matches/{match['id']}/propose/", quantity=quantity, price="mid")
                seller.post(f"matches/{match['id']}/accept/", quantity=quantity)

    def earn_firm_up_rates(self) -> None:
        """D10: north honours every firm-up, and south only its first."""
        self.market.quote_away()
        client, wanted = self.clients["alder"], interest("BRCK", "buy", 100_000, ioi=True, in_pool=False)
        with suppress(ApiRefusal):  # It was played before a restart, or the dealer's second was missed.
            client.post("indications/", **wanted)
            for name in (data.DEALER, data.FADING_DEALER):
                dealer = self.clients[name]
                (record,) = dealer.call("GET", "firm-up-rates/")["results"]
                honours = name == data.DEALER or not record["asked"]
                ioi = dealer.post("iois/", **interest("BRCK", "sell", 20_000), recipients=["alder"])
                self.feed.post("demo/clock/", advance=1)  # S11: it is delivered a moment later.
                client.post(f"iois/{ioi['id']}/firm-up/")
                dealer.post(f"iois/{ioi['id']}/{'firm-up' if honours else 'decline'}/")

    def keep_market_open(self) -> datetime:
        """Whatever the hour outside, the demo skips from late afternoon to the next morning."""
        while True:
            hours = self.feed.call("GET", "hours/")
            now = datetime.fromisoformat(hours["now"])
            closes_at = min(datetime.fromisoformat(market["closes_at"]) for market in hours["markets"])
            if all(market["open"] for market in hours["markets"]) and now < closes_at - LEAVES_BEFORE_CLOSE:
                return now
            self.next_morning()

    def next_morning(self) -> None:
        markets = self.feed.call("GET", "hours/")["markets"]
        opens = max(datetime.fromisoformat(market["next_opens_at"]) for market in markets)
        self.feed.post("demo/clock/", to=(opens + timedelta(minutes=30)).isoformat())

    def lay_out_today(self) -> None:
        now = self.keep_market_open()
        if self.laid_out == now.date().isoformat():
            return
        self.laid_out = now.date().isoformat()
        if any(self.clients[name].rows("indications/") for name in data.BLOTTERS):
            return  # The demo was restarted during the day.
        self.mirror_passing_interest(now.weekday())
        for name in data.COUNTERPARTIES:
            self.sync(name, [])  # First, or a passing interest could match with what follows.
        for name, rows in (data.RESTING | data.BLOTTERS).items():
            self.sync(name, rows)
        self.market.move()
        self.misbehave()

    def misbehave(self) -> None:
        """Work for compliance: west fades until it is suspended (S4), and splits an order into odd lots."""
        with suppress(ApiRefusal):  # Compliance has stopped them.
            for _ in range(FADES_A_DAY):
                offer = interest("PRRY", "sell", self.random.randrange(2, 8) * 5_000)
                self.clients["west"].post("iois/", **offer, recipients=["elm"])
        with suppress(ApiRefusal):
            for _ in range(4):
                self.clients["west"].post("orders/", **interest("FJRD", "buy", 75), account="W-17")

    def sync(self, name: str, rows: list[dict[str, Any]]) -> None:
        self.clients[name].call("PUT", "indications/", rows)
