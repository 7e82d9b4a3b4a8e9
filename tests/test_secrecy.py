"""G12: a user learns only what a rule says that they learn."""

import re

import pytest

from tests.scenes import Refusal

LISTS = ("indications", "matches", "targeted-invitations", "invitations", "trades", "bond-lists", "orders")


def everything_seen(market, name):
    """All that the API and the blotter show this user, with random ids and tokens blanked."""
    user, browser = getattr(market, name), market.browser(name)
    seen = [user.rows(f"{each}/") for each in (*LISTS, "events", "tape")] + [
        user.get("me/"),
        user.get("books/MAPL/"),
        user.get("books/USTX/"),
        user.rows("crosses/"),
    ]
    seen += [
        browser.get(page).content.decode() for page in ("/", "/book/?symbol=MAPL", "/cross/?symbol=USTX")
    ]
    return re.sub(r"[0-9a-f]{20}|[A-Za-z0-9]{64}", "#", str(seen))


@pytest.fixture
def same_in_both_worlds(new_market):
    def compare(name, *worlds):
        seen = []
        for world in worlds:
            world(market := new_market())
            seen.append(everything_seen(market, name))
        assert all(each == seen[0] for each in seen)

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

    same_in_both_worlds("north-risk", busy, lambda market: market.advance(seconds=1))


def test_g12_somebody_elses_object_answers_as_one_that_does_not_exist(market):
    market.alder.bid(1_000_000, "99", "USTX")
    market.alder.post("bond-lists/", name="Acme", symbols=["ACME31"])
    market.bond_invitation("birch")
    market.birch.respond("accept", quantity=1_000_000)
    market.birch.propose(500_000, "99")
    market.alder.accept(500_000)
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
        for outsider in (market.alder2, market.north_risk, market.compliance):
            assert outsider.rows(f"{name}/") == []
            for method, route in requests:
                assert answer(outsider, method, route % real) == answer(outsider, method, route % ("0" * 20))
