"""G12: a user learns only what a rule says that they learn.

Each test plays worlds that differ only in a secret, inside the same seeded morning of other trading.
"""

import re
from datetime import timedelta
from decimal import Decimal

import pytest

from invitations.iois import visible
from invitations.iois.rules import Liquidity
from tests.conftest import administer
from tests.scenes import Refusal
from tests.screens import OpenScreen
from tests.simulation.day import Day
from trading.market.sockets import Watch
from upstairs.server.launcher import launch
from venue.access import keys

LISTS = ("indications", "matches", "targeted-invitations", "invitations", "trades", "bond-lists", "orders")
ROUTES = (*LISTS, "iois", "events", "tape", "crosses")
VIEWS = (("firm", "MAPL"), ("iois", "USTX"))
ELSEWHERE = {"stock": "LOON", "bond": "ACME35", "treasury": "UST2Y", "close": Decimal(10)}


def trade_elsewhere(market, seed, steps):
    day = Day(market, seed, **ELSEWHERE)
    day.sent = 1_000 * seed
    for _ in range(steps):
        day.step(without=("wait", "intervene"))


def everything_seen(market, name, watch):
    """All that the API, the sockets and the blotter show this user, with random ids and tokens blanked."""
    user, browser = getattr(market, name), market.browser(name)
    seen = [user.rows(f"{each}/") for each in ROUTES] + [watch.news(None)]
    seen += [user.get(route) for route in ("me/", "firm-up-rates/", "books/MAPL/", "books/USTX/")]
    seen += [user.get("risk-controls/")] if "risk" in name else []
    seen += [user.get(route) for route in ("my-day/", "my-day/MAPL/")] + [browser.get("/").content.decode()]
    seen += [OpenScreen(name, *view).frames for view in VIEWS]
    return re.sub(r"[0-9a-f]{20}|[A-Za-z0-9]{64}", "#", str(seen)).split("\\n")


@pytest.fixture(scope="module")
def morning():
    """The name of its database, once it has been played."""
    return []


@pytest.fixture
def same_in_both_worlds(new_market, morning, monkeypatch):
    # A key's last use is noted once in a real minute, which might end between one world and the next.
    monkeypatch.setattr(keys, "NOTE_USE_EVERY", timedelta(days=1))
    if not morning:
        trade_elsewhere(new_market(), seed=1, steps=100)
        launch.disconnect()
        administer("CREATE DATABASE morning TEMPLATE upstairs")
        morning.append("morning")

    def compare(name, *worlds):
        seen = []
        for world in worlds:
            market, watch = new_market(*morning), Watch([], 10)
            world(market)
            trade_elsewhere(market, seed=2, steps=6)
            seen.append(everything_seen(market, name, watch))
        for each in seen[1:]:
            assert each == seen[0], "a leak"

    return compare


def test_b6_a_ti_looks_the_same_whoever_it_reached(same_in_both_worlds):
    def world(*responses):
        def play(market):
            for name, _ in responses:
                getattr(market, name).had("buy", "ACME31", 2_000_000)
                market.log_in(name)
            market.bond_invitation(max_recipients=2)
            for name, response in responses:
                assert getattr(market, name).invitation["status"] == "open"
                if response:
                    getattr(market, name).respond(response)
            market.advance(minutes=30)

        return play

    same_in_both_worlds(
        "alder", world(), world(("birch", None)), world(("birch", "dismiss"), ("cedar", "mute"))
    )


def test_b6_after_more_time_a_dismissal_looks_like_silence(same_in_both_worlds):
    def world(dismisses):
        def play(market):
            market.bond_invitation("birch")
            market.birch.respond("more_time")
            if dismisses:
                market.birch.respond("dismiss")
            market.advance(minutes=3)

        return play

    same_in_both_worlds("alder", world(True), world(False))


def test_b5_a_recipient_learns_nothing_of_the_sender(same_in_both_worlds):
    def world(sender, size, **parameters):
        def play(market):
            market.birch.had("buy", "ACME31", 2_000_000)
            market.log_in("birch")
            trader = getattr(market, sender)
            trader.invite(trader.sell("ACME31", size), **parameters)
            assert market.birch.invitation

        return play

    same_in_both_worlds(
        "birch", world("alder", 5_000_000), world("elm", 700_000, minutes_in_force=1, look_back=0)
    )


def test_n4_a_negotiator_learns_nothing_of_the_contra_nor_why_it_left(same_in_both_worlds):
    def world(contra, size, leave):
        def play(market):
            trader = getattr(market, contra)
            market.alder.buy("ACME31", 2_000_000)
            sell = trader.sell("ACME31", size)
            trader.propose(size, "99")
            leave(trader, sell)

        return play

    same_in_both_worlds(
        "alder",
        world("birch", 3_000_000, lambda trader, sell: trader.negotiate("end")),
        world("cedar", 150_000, lambda trader, sell: trader.cancel(sell)),
        world("fir", 900_000, lambda trader, sell: trader.change(sell, quantity=1)),
    )


def test_e7_e9_a_two_way_sender_learns_only_that_somebody_qualified(same_in_both_worlds):
    def world(*responses):
        def play(market):
            market.quote("MAPL", "49.98", "50.02")
            for name, _ in responses:
                getattr(market, name).had("sell", "MAPL", 50_000)
            market.equity_invitation()
            for name, response in responses:
                assert getattr(market, name).invitation["status"] == "open"
                response and getattr(market, name).respond(response)

        return play

    same_in_both_worlds("alder", world(("birch", None)), world(("cedar", "dismiss"), ("dogwood", "reveal")))


def test_e8_a_recipient_learns_nothing_of_the_sender_nor_whether_it_is_one_way(same_in_both_worlds):
    def world(send):
        def play(market):
            market.quote("MAPL", "49.98", "50.02")
            market.birch.had("sell", "MAPL", 50_000)
            send(market)
            assert market.birch.invitation["symbol"] == "MAPL"

        return play

    same_in_both_worlds(
        "birch",
        world(lambda market: market.equity_invitation(quantity=900_000, min_quantity=60_000)),
        world(lambda market: market.fir.mid("buy", 25_000, invite=True)),
    )


def test_e12_a_one_way_sender_learns_nothing(same_in_both_worlds):
    def world(**responses):
        def play(market):
            market.quote("MAPL", "49.98", "50.02")
            for name in responses:
                getattr(market, name).had("sell", "MAPL", 50_000)
            order = market.fir.mid("buy", 25_000, invite=True)
            for name, response in responses.items():
                getattr(market, name).respond(response)
            market.advance(minutes=21)
            market.fir.pull(order)

        return play

    same_in_both_worlds("fir", world(), world(birch="more_time", cedar="dismiss"))


def ioi_world(*, wants=True, filters=None, declines=False):
    def play(market):
        market.quote("MAPL", "49.98", "50.02")
        wants and market.alder.buy("MAPL", 100_000, ioi=True)
        filters and market.alder.patch("me/", **filters)
        ioi = market.north.send_ioi()
        assert len(market.alder.rows("iois/?symbol=MAPL")) == (wants and not filters)
        declines and market.alder.post(f"iois/{ioi['id']}/decline/")
        filters and market.alder.patch("me/", ioi_blocked=[], ioi_liquidity=list(Liquidity))

    return play


def test_d3_d5_a_dealer_cannot_tell_nobody_from_seen_filtered_blocked_or_declined(same_in_both_worlds):
    same_in_both_worlds(
        "north",
        ioi_world(wants=False),
        ioi_world(),
        ioi_world(filters={"ioi_liquidity": ["client_natural"]}),
        ioi_world(filters={"ioi_blocked": ["north"]}),
        ioi_world(declines=True),
    )


def test_d6_an_ioi_that_another_has_won_vanishes_as_a_cancelled_one_does(same_in_both_worlds):
    def world(end):
        def play(market):
            market.quote("MAPL", "49.98", "50.02")
            for trader in (market.alder, market.birch):
                trader.buy("MAPL", 100_000, ioi=True)
            end(market, market.south.send_ioi(recipients=["alder", "birch"]))

        return play

    same_in_both_worlds(
        "birch",
        world(lambda market, ioi: market.alder.firm_up_ioi(ioi)),
        world(lambda market, ioi: market.south.delete(f"iois/{ioi['id']}/")),
    )


def test_the_comparison_finds_a_count_of_recipients_that_is_planted(same_in_both_worlds, monkeypatch):
    honest = visible.for_dealer
    monkeypatch.setattr(visible, "for_dealer", lambda ioi: {**honest(ioi), "seen_by": ioi.sightings.count()})
    with pytest.raises(AssertionError, match="a leak"):
        same_in_both_worlds("north", ioi_world(wants=False), ioi_world())


def test_l5_l17_the_public_sees_no_reserve_dark_volume_stop_or_long_life_marker(same_in_both_worlds):
    def world(size, hidden, **terms):
        def play(market):
            market.north.offer(size, "50.01", **terms)
            for each in hidden:
                market.north.offer(each.pop("quantity"), "50.00", **each)
            market.alder.bid(300, "49.99")

        return play

    hidden = [
        {"quantity": 900, "display_quantity": 0},
        {"quantity": 50},
        {"quantity": 100, "stop_price": "49"},
    ]
    same_in_both_worlds("south", world(500, []), world(9_000, hidden, display_quantity=500, long_life=True))


@pytest.mark.parametrize(("until", "cancels"), [("14:54:59", False), ("14:55:00", True), ("15:00:00", True)])
def test_c2_c3_closing_orders_show_nothing_before_the_firm_up_and_cancelled_ones_never(
    same_in_both_worlds, until, cancels
):
    def world(enters):
        def play(market):
            if enters:
                order = market.alder.closing("sell", 9_000_000, "99.98")
                cancels and market.alder.pull(order)
            market.go_to(f"2026-03-02T{until}-05:00")

        return play

    same_in_both_worlds("south", world(True), world(False))


def test_l5_a_hidden_order_does_not_show_even_as_the_first_in_its_instrument(same_in_both_worlds):
    same_in_both_worlds(
        "south", lambda market: market.north.bid(900, "49.00", display_quantity=0), lambda market: None
    )


def test_g12_a_sponsor_sees_nothing_of_its_clients_indications(same_in_both_worlds):
    def busy(market):
        market.bond_invitation("birch")
        market.birch.respond("accept", quantity=1_000_000)
        market.birch.propose(1_000_000, "99")
        market.cedar.buy("MAPL", 80_000, ioi=True)

    def idle(market):
        market.log_in("birch")
        market.advance(seconds=1)

    same_in_both_worlds("north-risk", busy, idle)


def test_g12_somebody_elses_object_answers_as_one_that_does_not_exist(market):
    market.alder.bid(1_000_000, "99", "USTX")
    market.alder.post("bond-lists/", name="Acme", symbols=["ACME31"])
    market.bond_invitation("birch")
    market.birch.respond("accept", quantity=1_000_000)
    market.birch.propose(500_000, "99")
    market.alder.accept(500_000)
    market.add_user("south-risk", "supervisor", "south")
    verbs = {"matches": ["propose/", "accept/", "decline/", "withdraw/", "end/"], "invitations": ["respond/"]}

    def answer(user, method, route):
        with pytest.raises(Refusal) as refusal:
            user.call(method, route, None if method == "GET" else {})
        return refusal.value.status, refusal.value.body

    for name in LISTS:
        real = (market.birch if name == "invitations" else market.alder).rows(f"{name}/")[0]["id"]
        requests = [(method, f"{name}/%s/") for method in ("GET", "PATCH", "DELETE")] + [
            ("GET", f"{name}/?after=%s")
        ]
        requests += [("POST", f"{name}/%s/{verb}") for verb in verbs.get(name, [])]
        sponsor = [] if name == "trades" else [market.north_risk]  # R3: it sees the fills that it clears.
        for outsider in (market.alder2, market.south_risk, market.compliance, *sponsor):
            assert outsider.rows(f"{name}/") == []
            for method, route in requests:
                assert answer(outsider, method, route % real) == answer(outsider, method, route % ("0" * 20))


def test_y6_a_stranger_cannot_tell_one_capped_block_from_another(same_in_both_worlds):
    def world(size, corrected):
        def play(market):
            market.strict()
            market.matched("ACME31", size, size)
            market.alder.propose(size, "99.5")
            market.birch.accept(size)
            printed = market.compliance.rows("tape/?symbol=ACME31")[-1]
            market.compliance.post(f"tape/{printed['id']}/correct/", quantity=corrected, reason="Size")

        return play

    same_in_both_worlds("north", world(6_000_000, 2_000_000), world(40_000_000, 39_000_000))


def test_r1_r3_a_contra_and_the_public_learn_no_marker_and_no_clearing_broker(same_in_both_worlds):
    def world(**markers):
        def play(market):
            market.quote("MAPL", "49.98", "50.02")
            market.birch.sell("MAPL", 90_000, **markers)
            market.birch.offer(200, "50.02", anonymous=True, **markers)
            market.cedar.bid(100, "50.02")
            market.cedar.buy("MAPL", 90_000)
            market.birch.propose(30_000, "mid")
            market.cedar.accept(30_000)
            market.birch.propose(30_000, "mid")

        return play

    marked = {"short": True, "insider": True, "account": "7", "account_type": "bundled", "broker": "022"}
    same_in_both_worlds("cedar", world(), world(**marked))


def test_r3_a_sponsor_whose_limits_bind_them_sees_no_open_mid_order_or_proposal(same_in_both_worlds):
    def world(busy):
        def play(market):
            market.quote("MAPL", "49.98", "50.02")
            if busy:
                market.alder.mid("buy", 80_000, broker="011")
                market.alder.buy("ACME31", 2_000_000, broker="011")
                market.birch.sell("ACME31", 2_000_000)
                market.alder.propose(1_000_000, "99")

        return play

    same_in_both_worlds("north-risk", world(True), world(False))
