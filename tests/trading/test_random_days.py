"""Seeded days of traders doing anything at all, with the invariants checked after each step."""

import random
from collections import Counter
from contextlib import suppress

from invitations.models import Invitation
from tests.scenes import Refusal
from trading.models import Fill, Indication, Match

TRADERS = ("alder", "alder2", "birch", "cedar", "dogwood")


def take_a_step(market, dice):
    trader = getattr(market, dice.choice(TRADERS))
    size, price = dice.randrange(1, 12) * 100_000, dice.choice(["99", "99.5", "100"])
    side = dice.choice(["buy", "sell"])
    steps = [lambda: trader.sync({"symbol": "ACME31", "side": side, "quantity": 3 * size})]
    if dice.random() < 0.2:
        steps = [lambda: market.advance(seconds=dice.choice([30, 200, 900]))]
    elif (invitation := trader.invitation) and invitation["options"]:
        response = dice.choice(invitation["options"])
        sized = {"quantity": size} if response == "accept" or "create" in response else {}
        steps = [lambda: trader.respond(response, **sized)]
    elif matches := trader.rows("matches/"):
        route = f"matches/{matches[0]['id']}/"
        offer = ("accept", {}) if matches[0]["proposal"] else ("propose", {"price": price})
        steps += 5 * [lambda: trader.post(f"{route}{offer[0]}/", quantity=size, **offer[1])]
        steps += [lambda: trader.post(route + dice.choice(["decline/", "withdraw/", "end/"]))]
    if len(steps) > 1 or dice.random() < 0.5:
        for mine in trader.rows("indications/")[:1]:
            change = dice.choice(
                [{"placed_away": size}, {"placed_away": 0}, {"limit": price}, {"limit": None}]
            )
            steps += [
                lambda mine=mine, change=change: trader.change(mine, **change),
                lambda mine=mine: trader.invite(mine),
            ]
    with suppress(Refusal):
        dice.choice(steps)()


def test_n2_no_indication_overtrades_and_b5_no_ti_has_two_viewers(market):
    dice = random.Random(1)
    market.log_in(*TRADERS)
    for _ in range(150):
        working = {each.pk: each.working_quantity for each in Indication.objects.live()}
        fills_before = Fill.objects.count()
        take_a_step(market, dice)

        for fill in Fill.objects.order_by("pk")[fills_before:]:
            assert fill.trade.quantity <= working[fill.indication_id]
        matches = list(Match.objects.live())
        held = {
            match.indication(match.proposal.side).pk: match.proposal.quantity
            for match in matches
            if match.proposal
        }
        assert held == dict(Indication.objects.exclude(held_quantity=0).values_list("pk", "held_quantity"))
        assert all(
            each.live and each.held_quantity <= each.working_quantity
            for m in matches
            for each in m.indications
        )
        assert set(Counter(Invitation.objects.filter(status="open").values_list("ti")).values()) <= {1}
    assert Fill.objects.count() >= 4 and Invitation.objects.exists()
