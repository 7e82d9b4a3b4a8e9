"""Runs the demo: plays its past weeks, keeps its market open and quoted, and cues the counterparties.

It works through the API alone, as each firm's OMS and as the feed. Only the cue that a visitor has
signed in comes by another way, since the venue rightly tells no trader that.
"""

import os
import random
import sys
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import cycle
from pathlib import Path
from typing import Any

import redis

from venue.calendars.rules import latest_trading_morning
from venue.demo import scenes
from venue.demo.client import ApiRefusal, Client
from venue.demo.counterparty import Counterparty
from venue.demo.dealers import MovingMarket
from venue.launcher.folder import DataFolder
from venue.launcher.launch import DEMO_READY
from venue.money import Side

QUOTE_EVERY_S = 2
JUST_BEFORE = timedelta(seconds=10)
LEAVES_BEFORE_CLOSE = timedelta(minutes=15)


class Director:
    def __init__(self, url: str, keys: dict[str, str]) -> None:
        self.clients = {name: Client(url, key) for name, key in keys.items()}
        self.feed = self.clients["feed"]
        self.random = random.Random(1)
        self.market = MovingMarket(
            self.feed, [self.clients["maker"], self.clients["south"]], self.clients["west"]
        )
        self.senders = cycle(scenes.COUNTERPARTIES)
        self.scenes_played = dict.fromkeys(scenes.PAST_INTEREST, 0)
        self.day_laid_out = ""

    def play_the_past(self) -> None:
        today = latest_trading_morning(datetime.now(UTC))
        while (now := self.keep_market_open()) < today - timedelta(hours=1):
            self.mirror_passing_interest(now.weekday())
            if now.weekday() % 2 == 0:
                self.trade_a_block()
            self.next_morning()

    def mirror_passing_interest(self, day: int) -> None:
        """Once a week, each trader's OMS shows the interest that later makes them a TI's recipient."""
        for turn, (name, interests) in enumerate((scenes.PAST_INTEREST | scenes.COUNTER_INTEREST).items()):
            if (day - turn) % 5 == 0:
                self.sync(name, [(*each, self.random.randrange(4, 20) * 500_000) for each in interests])

    def trade_a_block(self) -> None:
        symbol, quantity = self.random.choice(list(scenes.EQUITIES)), self.random.randrange(5, 30) * 5_000
        self.market.quote_away()
        buyer, seller = (self.clients[name] for name in self.random.sample(scenes.COUNTERPARTIES, 2))
        with suppress(ApiRefusal):  # Part of this day was played before a restart.
            buyer.post("indications/", symbol=symbol, side="buy", quantity=quantity)
            seller.post("indications/", symbol=symbol, side="sell", quantity=quantity)
            for match in buyer.rows("matches/", symbol=symbol):
                buyer.post(f"matches/{match['id']}/propose/", quantity=quantity, price="mid")
                seller.post(f"matches/{match['id']}/accept/", quantity=quantity)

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
        opens = (
            datetime.fromisoformat(market["next_opens_at"])
            for market in self.feed.call("GET", "hours/")["markets"]
        )
        self.feed.post("demo/clock/", to=(max(opens) + timedelta(minutes=30)).isoformat())

    def lay_out_today(self) -> None:
        now = self.keep_market_open()
        if self.day_laid_out == now.date().isoformat():
            return
        self.day_laid_out = now.date().isoformat()
        if any(self.clients[name].rows("indications/") for name in scenes.BLOTTERS):
            return  # The demo was restarted during the day.
        self.mirror_passing_interest(now.weekday())
        for name in scenes.COUNTERPARTIES:
            self.sync(name, scenes.RESTING.get(name, []))
        for name, rows in scenes.BLOTTERS.items():
            self.sync(name, rows)

    def sync(self, name: str, rows: list[tuple[str, str, int]]) -> None:
        listed = [{"symbol": symbol, "side": side, "quantity": quantity} for symbol, side, quantity in rows]
        self.clients[name].call("PUT", "indications/", listed)

    def invite(self, visitor: str) -> None:
        """A counterparty sends a TI in a bond that the visitor has had before, and is not busy with now."""
        client = self.clients[visitor]
        invitations = client.rows("invitations/")
        busy = {
            each["symbol"] for each in invitations if each["status"] == "open" or each["response"] == "mute"
        }
        busy |= {each["symbol"] for each in client.rows("indications/", status="open")}
        interests, played = scenes.PAST_INTEREST[visitor], self.scenes_played[visitor]
        in_turn = [interests[(played + step) % len(interests)] for step in range(len(interests))]
        symbol, side = next((each for each in in_turn if each[0] not in busy), in_turn[0])
        self.scenes_played[visitor] += 1
        for name in scenes.COUNTERPARTIES:  # Clear away the last scene in this bond.
            for earlier in self.clients[name].rows("indications/", symbol=symbol):
                self.clients[name].call("DELETE", f"indications/{earlier['id']}/")
        sender = self.clients[next(self.senders)]
        indication = sender.post("indications/", symbol=symbol, side=Side(side).opposite, quantity=10_000_000)
        with suppress(ApiRefusal):  # It has matched with the visitor already.
            sender.post("targeted-invitations/", indication=indication["id"], look_back=200)

    def jump_to_the_cross(self) -> None:
        """To just before the next thing that happens to it: the firm-up, or else the close."""
        while not (coming := [each for each in self.feed.rows("crosses/") if each["status"] != "done"]):
            self.next_morning()
            self.lay_out_today()
        cross = coming[0]
        self.market.enter_closing_orders(cross["symbol"])
        moment = datetime.fromisoformat(cross["closes_at" if cross["status"] == "firm" else "firm_up_at"])
        with suppress(ApiRefusal):  # It is that near already.
            self.feed.post("demo/clock/", to=(moment - JUST_BEFORE).isoformat())

    def run(self, cues: Any) -> None:
        for name in scenes.COUNTERPARTIES:
            threading.Thread(target=Counterparty(self.clients[name]).run, daemon=True).start()
        while True:
            cue = cues.blpop([scenes.CUES], timeout=QUOTE_EVERY_S)
            self.lay_out_today()
            if cue and cue[1].decode() == scenes.CROSS_CUE:
                self.jump_to_the_cross()
            elif cue:
                self.invite(cue[1].decode())
            self.market.move()


def main(url: str, data: str) -> None:
    """If the venue goes away this fails, and the launcher starts it again."""
    folder = DataFolder(Path(data))
    director = Director(url, folder.read("keys.json"))
    director.play_the_past()
    director.lay_out_today()
    director.market.move()
    folder.write(DEMO_READY, time.time())
    director.run(redis.Redis.from_url(os.environ["REDIS_URL"], socket_timeout=None))


if __name__ == "__main__":
    main(*sys.argv[1:])
