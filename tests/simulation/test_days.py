"""Whole days under the auditor; and the auditor itself, against faults that are planted."""

import pytest

from tests.simulation.play import play
from trading.mid import listeners
from venue.risk.rules import Limits

STEPS = 400


def test_n2_b5_g9_g11_a_whole_day_of_every_mechanism_keeps_every_invariant(market):
    traded, tally = play(market, 1, steps=STEPS)
    equity = {(source, "equity") for source in ("lit", "odd_lot", "mid", "negotiation", "ioi")}
    assert set(traded) >= equity | {("negotiation", "bond"), ("cross", "treasury")}
    assert set(tally) >= {"late", "twice", "never", "retried", "over_order_limit", "over_daily_limit"}


PLANTED = {  # Each with a length of day on which it soon shows.
    "the limit for an order is passed": (150, Limits, "check_order", lambda *_: None),
    "a quote was overlooked": (150, listeners, "_limits_passed", lambda *_: []),
    "a price is outside a limit": (STEPS, listeners.pool, "allows", lambda *_: True),
}


@pytest.mark.parametrize("finding", PLANTED)
def test_the_auditor_finds_a_planted_fault_and_names_the_seed(market, monkeypatch, finding):
    steps, *fault = PLANTED[finding]
    monkeypatch.setattr(*fault)
    with pytest.raises(AssertionError, match=f"(?s){finding}.*Seed 1"):
        play(market, 1, steps=steps)
