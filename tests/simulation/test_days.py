"""Consecutive days under the auditor; and the auditor itself, against faults that are planted."""

import pytest

from tests.simulation.play import play
from trading.mid import listeners
from venue.quotes import nbbo
from venue.risk.gate import Gate
from venue.risk.rules import Limits

SEED = 7  # From Friday 6 March 2026, across a weekend and the clock change.


def test_n2_b5_g9_g11_g14_g15_g17_days_of_every_mechanism_and_changing_facts_keep_every_invariant(market):
    traded, tally, _ = play(market, SEED, steps=110, days=3)

    equity = {(source, "equity") for source in ("lit", "odd_lot", "mid", "negotiation", "ioi")}
    assert set(+traded) >= equity | {("negotiation", "bond"), ("cross", "treasury")}
    assert set(tally) >= {
        "late",
        "twice",
        "never",
        "retried",
        "over_order_limit",
        "over_daily_limit",
        "closed days",
    }


PLANTED = {
    "the limit for an order": (Limits, "check_order", lambda *_: None),
    "a quote was overlooked": (listeners, "_limits_passed", lambda *_: []),
    "a price is outside a limit": (listeners.pool, "allows", lambda *_: True),
    "outside a price band": (Gate, "check_trade", lambda *_: None),
    "stale quote": (nbbo, "is_current", lambda *_: True),
}


@pytest.mark.parametrize("finding", PLANTED)
def test_the_auditor_finds_a_planted_fault_and_names_the_seed(market, monkeypatch, finding):
    monkeypatch.setattr(*PLANTED[finding])

    with pytest.raises(AssertionError, match=f"(?s){finding}.*Seed {SEED}"):
        play(market, SEED, steps=110, days=3)
