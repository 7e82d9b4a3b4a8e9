"""Consecutive days under the auditor; and the auditor itself, against faults that are planted."""

import pytest

from tests.simulation.play import play
from trading.mid import listeners
from venue.quotes import nbbo
from venue.risk.rules import Limits

SEED = 7  # From Friday 6 March 2026, across a weekend and the clock change.


def test_n2_b5_g9_g11_g14_g15_g17_days_of_every_mechanism_and_changing_facts_keep_every_invariant(market):
    traded, tally, _ = play(market, SEED, steps=90, days=2)

    assert len(+traded) >= 5, "too few ways of trading were met"
    assert set(tally) >= {"late", "twice", "never", "retried", "over_order_limit", "closed days"}


# Each fault, and the steps that bring it out soonest.
PLANTED = {
    "the limit for an order": (Limits, "check_order", lambda *_: None, {"sweep": 1, "lit_order": 1}),
    "a quote was overlooked": (listeners, "_limits_passed", lambda *_: [], {"mid_order": 1, "quote": 1}),
    "a price is outside a limit": (listeners.pool, "allows", lambda *_: True, {"mid_order": 3, "quote": 1}),
    "outside a price band": (Limits, "check_price", lambda *_: None, {"sweep": 1}),
    "stale quote": (nbbo, "is_current", lambda *_: True, {"mid_order": 5, "halt": 1}),
}


@pytest.mark.parametrize("finding", PLANTED)
def test_the_auditor_finds_a_planted_fault_and_names_the_seed(market, monkeypatch, finding):
    *fault, weights = PLANTED[finding]
    monkeypatch.setattr(*fault)

    with pytest.raises(AssertionError, match=f"(?s){finding}.*Seed {SEED}"):
        play(market, SEED, steps=40, days=5, weights=weights)
