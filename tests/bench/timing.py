"""S11: whether a sender could tell by a stopwatch that somebody was reached, and in how many trials."""

import json
import random
import tempfile
import time
from contextlib import contextmanager
from math import sqrt
from pathlib import Path
from statistics import NormalDist, median

from tests.bench.results import Result, took_ms
from tests.bench.served import Caller
from tests.stack import Stack

TRIALS = 100  # Of each kind.
BUSY_FOR_S = 0.2  # Longer than any delivery waits.
DETECTING = NormalDist().inv_cdf(0.975) + NormalDist().inv_cdf(0.8)


@contextmanager
def setting(flow, environment):
    yield environment


def two_samples(name, reached, unreached):
    """Mann and Whitney's test. The trials are by Noether's formula, for a size of 5% and a power of 80%."""
    slower = sum(a > b for a in reached for b in unreached) / (len(reached) * len(unreached))
    spread = sqrt((len(reached) + len(unreached) + 1) / (12 * len(reached) * len(unreached)))
    p = 2 * NormalDist().cdf(-abs(slower - 0.5) / spread)
    needed = DETECTING**2 / (6 * max(abs(slower - 0.5), 0.001) ** 2)
    name = f"{name}: slower in {slower:.0%} of pairs, p = {p:.2g}, {needed:,.0f} trials of each kind to tell"
    return Result(name, "ms", [median(reached)], "one that reaches nobody", [median(unreached)])


def trials(caller, route, request, cases):
    """For each case: the sender's times for its request, for its slowest next command, and for its cancel."""
    times = {case: [] for case in cases}
    for case in random.Random(1).sample(TRIALS * cases, 2 * TRIALS):
        terms, probe = request(case)
        answers = []
        sent = took_ms(lambda: answers.append(caller.call(route, terms)))  # noqa: B023
        until, probes = time.monotonic() + BUSY_FOR_S, []
        while time.monotonic() < until:
            probes.append(took_ms(probe))
        path = f"{route}{json.loads(answers[0])['id']}/"
        times[case].append((sent, max(probes), took_ms(lambda: caller.delete(path))))  # noqa: B023
        time.sleep(BUSY_FOR_S)
    return [list(zip(*times[case], strict=True)) for case in cases]


class Sender(Caller):
    def delete(self, route):
        self.connection.request("DELETE", f"/api/v1/{route}", None, self.headers)
        assert self.connection.getresponse().read()


def measure(venue, settings):
    venue.quote("MAPL", "49.98", "50.02")
    venue.alder.buy("MAPL", 100_000, ioi=True, in_pool=False)
    venue.cedar.had("buy", "ACME31", 1_000_000)
    sells = {symbol: venue.elm.sell(symbol, 1_000_000)["id"] for symbol in ("ACME31", "BOLT29")}
    north, elm = Sender(venue, "north"), Sender(venue, "elm")

    def ioi(client):
        terms = {"symbol": "MAPL", "side": "sell", "quantity": 20_000, "recipients": [client]}
        return terms, lambda: north.order(time_in_force="ioc")

    def ti(symbol):
        return {"indication": sells[symbol]}, lambda: elm.order(symbol, quantity=1_000, time_in_force="ioc")

    kinds = {
        "an IOI": (north, "iois/", ioi, ["alder", "birch"]),
        "a bond TI": (elm, "targeted-invitations/", ti, list(sells)),
    }
    with venue.socket("cedar", max_queue=None):
        for name, how in kinds.items():
            timed = zip(("Sending", "Its slowest command after", "Cancelling"), *trials(*how), strict=True)
            for what, reached, unreached in timed:
                yield two_samples(f"{what} {name} that reaches somebody, {settings}", reached, unreached)


def tell_tales(environment):
    for settings, flags in (("protections off", []), ("protections on", ["--strict"])):
        with tempfile.TemporaryDirectory() as path:
            options = ["--real-time", "--at", "2026-03-02T10:00:00-05:00", *flags]
            venue = Stack("sandbox", Path(path), options, environment)
            try:
                yield from measure(venue.start(), settings)
            finally:
                venue.stop()


MEASURES = {"timing": tell_tales}
