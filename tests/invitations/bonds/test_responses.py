"""B7 and B8: the recipient's side."""

import pytest

from tests.scenes import refused

AFTERWARDS = ["create_indication", "create_indication_and_invite", "dismiss", "mute"]


def send_again(market, indication):
    market.alder.delete(f"targeted-invitations/{market.alder.ti['id']}/")
    market.alder.invite(indication)
    return market.birch.invitation["status"] == "open"


def test_b7_at_4_59_the_recipient_can_still_accept(market):
    market.bond_invitation("birch")
    market.advance(minutes=4, seconds=59)
    assert market.birch.respond("accept", quantity=1_500_000)["status"] == "accepted"
    (created,) = market.birch.rows("indications/")
    assert (created["side"], created["quantity"], created["in_pool"]) == ("buy", 1_500_000, True)


def test_b7_at_5_00_they_cannot(market):
    market.bond_invitation("birch")
    market.advance(minutes=5)
    with refused("invitation_unavailable", rule="B8"):
        market.birch.respond("accept", quantity=1_500_000)
    assert market.birch.rows("indications/") == []


def test_b7_accepting_needs_a_size_and_only_accepting_takes_one(market):
    market.bond_invitation("birch")
    with refused("required", field="quantity"):
        market.birch.respond("accept")
    with refused("invalid", field="quantity"):
        market.birch.respond("dismiss", quantity=1_000_000)
    for other in ("reveal", "create_indication", "maybe"):
        with refused("not_an_option", field="response", saying="accept, more_time, dismiss, mute"):
            market.birch.respond(other)


def test_b7_accepting_updates_their_indication_and_puts_it_in_the_pool(market):
    theirs = market.birch.buy("ACME31", 900_000, placed_away=200_000, limit="101", in_pool=False)
    market.log_in("birch")
    market.bond_invitation()
    market.birch.respond("accept", quantity=2_000_000)
    (updated,) = market.birch.rows("indications/")
    assert (
        updated.items()
        >= {"id": theirs["id"], "working_quantity": 2_000_000, "in_pool": True, "limit": "101.00"}.items()
    )
    assert market.birch.match["from_invitation"]


def test_b7_ten_minutes_run_from_the_request(market):
    market.bond_invitation("birch")
    market.advance(minutes=4)
    market.birch.respond("more_time")

    market.advance(minutes=9, seconds=59)
    assert market.birch.invitation["status"] == "open"
    market.advance(seconds=1)
    assert market.birch.invitation["status"] == "unavailable"


def test_b7_more_time_is_given_once_and_leaves_the_other_three_open(market):
    market.bond_invitation("birch")
    assert market.birch.respond("more_time")["options"] == ["accept", "dismiss", "mute"]
    with refused("already_extended", rule="B7"):
        market.birch.respond("more_time")


def test_b7_not_interested_for_now_leaves_later_tis_open(market):
    indication = market.bond_invitation("birch")
    assert market.birch.respond("dismiss")["status"] == "dismissed"
    with refused("not_an_option"):
        market.birch.respond("accept", quantity=1_000_000)
    assert send_again(market, indication)


def test_b7_a_mute_lasts_until_they_enter_that_bond_in_that_direction(market):
    market.bond_invitation("birch")
    market.birch.respond("mute")
    market.advance(days=1)
    market.birch.had("buy", "ACME35", 1_000_000)
    market.birch.had("sell", "ACME31", 1_000_000)
    market.alder.invite(market.alder.sell("ACME31", 5_000_000))
    assert market.birch.invitation is None
    market.birch.had("buy", "ACME31", 1_000_000)
    assert market.birch.invitation["status"] == "open"


def test_b7_a_mute_leaves_the_other_direction_open(market):
    market.birch.had("sell", "ACME31", 1_000_000)
    market.alder.cancel(indication := market.bond_invitation("birch"))
    market.birch.respond("mute")
    market.cedar.invite(market.cedar.buy(indication["symbol"], 1_000_000))
    assert (market.birch.invitation["side"], market.birch.invitation["status"]) == ("sell", "open")


def test_b8_when_the_time_runs_out_they_are_told_and_offered_four_things(market):
    market.bond_invitation("birch")
    market.advance(minutes=5)
    told = market.birch.rows("events/")[-1]
    assert (told["type"], told["data"]["options"]) == ("invitation.unavailable", AFTERWARDS)


def test_b8_a_trader_who_sends_automatically_is_not_offered_a_ti(market):
    market.bond_invitation("birch")
    market.birch.patch("me/", bond_invitations={"auto_send_minutes": 30})
    market.advance(minutes=5)
    with refused("not_an_option", rule="B8", saying="create_indication, dismiss, mute"):
        market.birch.respond("create_indication_and_invite", quantity=1_000_000)


@pytest.mark.parametrize("response", AFTERWARDS[:2])
def test_b8_a_late_indication_makes_an_ordinary_match_and_needs_no_ti(market, response):
    market.bond_invitation("birch")
    market.advance(minutes=5)
    assert market.birch.respond(response, quantity=1_000_000)["options"] == []
    assert market.alder.match["from_invitation"] is False
    assert market.birch.rows("targeted-invitations/") == []


def test_b8_an_indication_plus_a_ti_reaches_the_first_sender(market):
    market.alder.cancel(market.bond_invitation("birch"))
    market.log_in("alder")
    market.birch.respond("create_indication_and_invite", quantity=1_000_000)
    assert (market.birch.ti["side"], market.alder.invitation["side"]) == ("buy", "sell")


@pytest.mark.parametrize(("response", "invited_again"), [("dismiss", True), ("mute", False)])
def test_b8_not_now_and_not_again(market, response, invited_again):
    indication = market.bond_invitation("birch")
    market.advance(minutes=5)
    market.birch.respond(response)
    assert send_again(market, indication) is invited_again


def test_g7_b8s_options_lapse_at_the_close(market):
    market.bond_invitation("birch")
    market.go_to("2026-03-02T16:59:59-05:00")
    assert market.birch.invitation["options"] == AFTERWARDS
    market.advance(seconds=1)
    with refused("not_an_option"):
        market.birch.respond("create_indication", quantity=1_000_000)
    market.advance(hours=7)
    assert market.birch.invitation is None
