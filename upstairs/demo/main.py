"""Runs the demo: plays its past weeks, keeps its market open and quoted, and sets the scenes.

It works through the API, as each firm's OMS and as the feed. Only requests for scenes come through Valkey.
"""

import json
import logging
import os
import sys
import threading
from functools import partial
from pathlib import Path

import redis

from upstairs.demo import data, scene_requests
from upstairs.demo.client import ApiRefusal, Client
from upstairs.demo.counterparty import Counterparty
from upstairs.demo.days import Days
from upstairs.demo.dealers import MovingMarket, honour_firm_ups
from upstairs.demo.scene_setup import SceneSetup

log = logging.getLogger(__name__)

QUOTE_EVERY_S = 2


def main(url: str, keys_file: str, ready_file: str) -> None:
    """If the venue goes away this fails, and the launcher starts it again."""
    clients = {name: Client(url, key) for name, key in json.loads(Path(keys_file).read_text()).items()}
    market = MovingMarket(clients["feed"], [clients["maker"], clients["south"]], clients["west"])
    days = Days(clients, market)
    days.play_the_past()
    days.lay_out_today()

    traders = [(name, Counterparty(clients[name]).attend) for name in data.COUNTERPARTIES]
    for name, attend in [*traders, (data.DEALER, partial(honour_firm_ups, clients[data.DEALER]))]:
        threading.Thread(target=clients[name].stay_connected, args=[attend], daemon=True).start()
    Path(ready_file).touch(0o600)

    valkey = redis.Redis.from_url(os.environ["REDIS_URL"], socket_timeout=None)
    setup = SceneSetup(clients, market, days)
    while True:
        scene_request = scene_requests.take(valkey, within_s=QUOTE_EVERY_S)
        days.lay_out_today()
        if scene_request:
            scene_requests.answer(valkey, scene_request, set_scene(setup, scene_request))
        market.move()


def set_scene(setup: SceneSetup, scene_request: scene_requests.SceneRequest) -> dict[str, object]:
    try:
        return getattr(setup, scene_request.scene)(scene_request.visitor) or {}
    except ApiRefusal as refusal:  # The visitor has matched with the sender already, or halted the stock.
        log.info("The scene %s was not set: %s", scene_request.scene, refusal)
        return {}


if __name__ == "__main__":
    main(*sys.argv[1:])
