"""Each sharp player wins with the protections off, and not with them on. Honest members hardly feel them."""

import pytest

from tests.simulation.honest import HonestDay
from tests.simulation.sharp import PLAYERS


@pytest.mark.parametrize("name", PLAYERS)
def test_s1_s2_s3_s4_s5_s7_s8_s9_s10_a_sharp_player_gains_no_more_than_its_bound(market, name):
    market.strict()
    assert PLAYERS[name].play(market) <= PLAYERS[name].bound


@pytest.mark.long
@pytest.mark.parametrize("name", PLAYERS)
def test_with_the_protections_off_it_gains_more(market, name):
    play, unit, bound = PLAYERS[name]
    print(f"{name}: {(gained := play(market)):,.0f} {unit}")
    assert gained > bound


def fill_rate(market, seed, rounds, *, strict):
    if strict:
        market.strict()
    rate = HonestDay(market, seed).play(rounds)
    assert market.alerts() == []
    return rate


def test_honest_members_raise_no_alert(market):
    assert fill_rate(market, 1, 6, strict=True) > 0.2


@pytest.mark.long
def test_honest_members_fill_rate_falls_by_less_than_two_per_cent(new_market):
    off, on = (
        sum(fill_rate(new_market(), seed, 30, strict=each) for seed in range(2)) / 2 for each in (False, True)
    )
    print(f"Fill rate: {off:.2%} with the protections off, and {on:.2%} with them on.")
    assert on > 0.98 * off
