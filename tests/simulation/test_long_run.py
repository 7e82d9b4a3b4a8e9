"""`make simulate`."""

import os
import random
import time
from collections import Counter

import pytest

from tests.simulation.play import play

STEPS, DAYS = 30, 10


@pytest.mark.skipif("SIMULATE_MINUTES" not in os.environ, reason="`make simulate` runs it")
def test_as_many_seeds_as_there_is_time_for(new_market):
    ends_at, given = (
        time.monotonic() + 60 * float(os.environ["SIMULATE_MINUTES"]),
        os.environ["SIMULATE_SEED"],
    )
    trades, tally = Counter(), Counter()
    while not tally or (time.monotonic() < ends_at and not given):
        seed = int(given or random.randrange(10**6))
        market = new_market()
        if seed % 2:
            market.strict()
        played = play(market, seed, steps=STEPS, days=DAYS)
        trades, tally = trades + played.traded, tally + played.tally
        print(
            f"Seed {seed}. So far: {tally['days']} days, {tally['steps']:,} steps, {trades.total():,} trades."
        )
    assert trades
