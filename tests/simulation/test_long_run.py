"""`make simulate`."""

import os
import random
import time
from collections import Counter

import pytest

from tests.simulation.play import play
from tests.simulation.test_days import STEPS


@pytest.mark.skipif("SIMULATE_MINUTES" not in os.environ, reason="`make simulate` runs it")
def test_as_many_seeds_as_there_is_time_for(new_market):
    ends_at, given = (
        time.monotonic() + 60 * float(os.environ["SIMULATE_MINUTES"]),
        os.environ["SIMULATE_SEED"],
    )
    trades, days = Counter(), 0
    while not days or (time.monotonic() < ends_at and not given):
        seed = int(given or random.randrange(10**6))
        trades += play(new_market(), seed, steps=STEPS, days=2)[0]
        days += 2
        print(f"Seed {seed}. So far: {days} days, {days * STEPS:,} steps, {trades.total():,} trades.")
    assert trades
