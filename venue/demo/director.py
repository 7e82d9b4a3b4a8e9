"""Runs the demo: plays its past weeks, keeps its market open and quoted, and sets the scenes.

It works through the API alone, as each firm's OMS and as the feed. Only a visitor's cues come another way.
"""

import logging
import os
import sys
import threading
import time
from functools import partial
from pathlib import Path

import redis

from venue.demo import cues, scenes
from venue.demo.client import ApiRefusal, Client
from venue.demo.counterparty import Counterparty
from venue.demo.days import Days
from venue.demo.dealers import MovingMarket, honour_firm_ups
from venue.demo.stage import Stage
from venue.launcher.folder import DataFolder
from venue.launcher.launch import DEMO_READY

log = logging.getLogger(__name__)

QUOTE_EVERY_S = 2


def main(url: str, data: str) -> None:
    """If the venue goes away this fails, and the launcher starts it again."""
    folder = DataFolder(Path(data))
    clients = {name: Client(url, key) for name, key in folder.read("keys.json").items()}
    market = MovingMarket(clients["feed"], [clients["maker"], clients["south"]], clients["west"])
    days = Days(clients, market)
    days.play_the_past()
    days.lay_out_today()

    traders = [(name, Counterparty(clients[name]).attend) for name in scenes.COUNTERPARTIES]
    for name, attend in [*traders, (scenes.DEALER, partial(honour_firm_ups, clients[scenes.DEALER]))]:
        threading.Thread(target=clients[name].stay_connected, args=[attend], daemon=True).start()
    folder.write(DEMO_READY, time.time())

    valkey = redis.Redis.from_url(os.environ["REDIS_URL"], socket_timeout=None)
    stage = Stage(clients, market, days)
    while True:
        cue = cues.take(valkey, within_s=QUOTE_EVERY_S)
        days.lay_out_today()
        if cue:
            cues.answer(valkey, cue, set_scene(stage, cue))
        market.move()


def set_scene(stage: Stage, cue: cues.Cue) -> dict[str, object]:
    try:
        return getattr(stage, cue.scene)(cue.visitor) or {}
    except ApiRefusal as refusal:  # The visitor has matched with the sender already, or halted the stock.
        log.info("The scene %s was not set: %s", cue.scene, refusal)
        return {}


if __name__ == "__main__":
    main(*sys.argv[1:])
