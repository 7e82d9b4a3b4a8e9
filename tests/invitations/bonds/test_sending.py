"""B1–B3, B6 and B11: the sender's side."""

from datetime import timedelta

import pytest

from tests.scenes import at, refused

PARAMETERS = ("look_back", "max_recipients", "minutes_in_force", "priority")


def parameters(ti):
    return tuple(ti[name] for name in PARAMETERS)


def test_b1_a_member_that_has_not_opted_in_neither_sends_nor_receives(market):
    with refused("not_opted_in", rule="B1"):
        market.fir.invite(market.fir.buy("BOLT29", 1_000_000))
    market.bond_invitation("fir", "birch")
    assert market.fir.invitation is None and market.birch.invitation


def test_b1_opting_out_takes_the_invitation_away_and_it_moves_on(market):
    supervisor = market.add_user("birch-risk", "supervisor", "birch")
    market.bond_invitation("birch", "cedar")
    with refused("forbidden"):
        market.birch.patch("member/", opted_in=False)
    supervisor.patch("member/", opted_in=False)
    assert market.birch.invitation["options"] == ["create_indication", "dismiss", "mute"]
    assert market.cedar.invitation["status"] == "open"


def test_b1_opting_out_cancels_the_members_own_tis(market):
    market.bond_invitation("birch")
    market.add_user("alder-risk", "supervisor", "alder").patch("member/", opted_in=False)
    assert (market.alder.ti["status"], market.birch.invitation["status"]) == ("cancelled", "unavailable")


def test_b1_opting_in_makes_a_recipient_of_a_waiting_ti(market):
    market.bond_invitation("fir")
    market.add_user("fir-risk", "supervisor", "fir").patch("member/", opted_in=True)
    assert market.fir.invitation["status"] == "open"


def test_b2_only_on_ones_own_unmatched_in_pool_bond_indication(market):
    buy, _ = market.matched()
    for indication, code in [
        (buy, "in_match"),
        (market.alder.buy("ACME35", 1_000_000, in_pool=False), "out_of_pool"),
    ]:
        with refused(code, rule="B2", field="indication"):
            market.alder.invite(indication)
    free = market.alder.buy("BOLT29", 1_000_000)
    with refused("not_found"):
        market.alder2.invite(free)
    market.alder.invite(free)
    with refused("already_sent", rule="B2"):
        market.alder.invite(free)


def test_b2_it_is_not_an_order(market):
    indication = market.bond_invitation("birch")
    market.birch.respond("accept", quantity=5_000_000)
    assert market.alder.reread(indication)["available_quantity"] == 5_000_000
    assert market.alder.rows("tape/") == []


def test_b2_one_action_sends_for_an_issuer(market):
    for symbol in ("ACME31", "ACME35", "BOLT29"):
        market.alder.sell(symbol, 1_000_000)
    sent = market.alder.post("targeted-invitations/group/", issuer="acme", look_back=5)
    assert [(ti["symbol"], ti["look_back"]) for ti in sent["results"]] == [("ACME31", 5), ("ACME35", 5)]
    with refused("unknown_issuer", field="issuer"):
        market.alder.post("targeted-invitations/group/", issuer="nobody")


def test_b2_or_for_a_saved_list_saying_why_a_bond_got_none(market):
    market.matched()
    market.alder.sell("BOLT29", 1_000_000)
    saved = market.alder.post("bond-lists/", name="Short end", symbols=["acme31", "BOLT29", "ACME35"])
    sent = market.alder.post("targeted-invitations/group/", list=saved["id"])
    assert [ti["symbol"] for ti in sent["results"]] == ["BOLT29"]
    assert [(each["symbol"], each["code"]) for each in sent["skipped"]] == [
        ("ACME31", "in_match"),
        ("ACME35", "no_indication"),
    ]
    with refused("not_found"):
        market.birch.post("targeted-invitations/group/", list=saved["id"])


def test_b2_a_saved_list_holds_bonds_and_can_be_changed(market):
    with refused("wrong_instrument_kind", field="symbols"):
        market.alder.post("bond-lists/", name="Mixed", symbols=["ACME31", "MAPL"])
    with refused("unknown_symbol", field="symbols"):
        market.alder.post("bond-lists/", name="Typo", symbols=["ACME13"])
    route = f"bond-lists/{market.alder.post('bond-lists/', name='Acme', symbols=['ACME31'])['id']}/"
    with refused("duplicate_name"):
        market.alder.post("bond-lists/", name="Acme", symbols=["ACME35"])
    assert market.alder.patch(route, symbols=["ACME35"])["symbols"] == ["ACME35"]
    assert market.alder.delete(route)["name"] == "Acme"
    assert market.alder.rows("bond-lists/") == []


def test_b3_the_defaults_and_a_traders_own(market):
    assert parameters(market.alder.invite(market.alder.sell("ACME31", 1_000_000))) == (20, 5, 60, "recent")
    market.alder.patch("me/", bond_invitations={"look_back": 100, "priority": "size"})
    ti = market.alder.invite(market.alder.sell("ACME35", 1_000_000), max_recipients=2)
    assert parameters(ti) == (100, 2, 60, "size")
    assert parameters(market.alder2.get("me/")["bond_invitations"]) == (20, 5, 60, "recent")


@pytest.mark.parametrize(
    "bad",
    [
        {"look_back": 2},
        {"look_back": 15},
        {"max_recipients": 0},
        {"minutes_in_force": 0},
        {"priority": "oldest"},
    ],
)
def test_b3_parameters_are_checked(market, bad):
    with refused("invalid", rule="B3", field=next(iter(bad))):
        market.alder.invite(market.alder.sell("ACME31", 1_000_000), **bad)
    with refused("invalid", rule="B3"):
        market.alder.patch("me/", bond_invitations=bad)


def test_b3_auto_send_at_once_for_each_new_unmatched_bond_indication(market):
    market.alder.patch("me/", bond_invitations={"auto_send_minutes": 0, "look_back": 3})
    market.birch.buy("BOLT29", 1_000_000)
    market.alder.sync(
        *({"symbol": each, "side": "sell", "quantity": 500_000} for each in ("ACME31", "BOLT29", "MAPL"))
    )
    (ti,) = market.alder.rows("targeted-invitations/")
    assert (ti["symbol"], ti["look_back"], ti["automatic"]) == ("ACME31", 3, True)


def test_b3_auto_send_some_minutes_after(market):
    market.alder.patch("me/", bond_invitations={"auto_send_minutes": 7})
    market.alder.sell("ACME31", 1_000_000)
    market.alder.cancel(market.alder.sell("ACME35", 1_000_000))
    market.advance(minutes=6, seconds=59)
    assert market.alder.rows("targeted-invitations/") == []
    market.advance(minutes=30)
    (ti,) = market.alder.rows("targeted-invitations/")
    assert ti["sent_at"] == "2026-03-02T10:07:00-05:00"


@pytest.mark.parametrize("minutes", [0, 7])
def test_g7_an_auto_send_timer_starts_at_the_opening(market, minutes):
    market.alder.patch("me/", bond_invitations={"auto_send_minutes": minutes})
    market.go_to("2026-03-02T19:00:00-05:00")
    indication = market.alder.sell("ACME31", 1_000_000)
    with refused("market_closed", rule="G3"):
        market.alder.invite(indication)
    market.go_to("2026-03-03T08:30:00-05:00")
    assert market.alder.ti["sent_at"] == f"2026-03-03T08:0{minutes}:00-05:00"


def test_b6_the_sender_hears_of_more_time_and_the_countdown_runs_on_after_a_dismissal(market):
    market.bond_invitation("birch")
    market.advance(minutes=2)
    market.birch.respond("more_time")
    told = market.alder.rows("events/")[-1]
    assert told["type"] == "targeted_invitation.more_time"
    assert at(told["data"]["more_time_until"]) == market.now + timedelta(minutes=10)
    market.birch.respond("dismiss")
    assert market.alder.rows("events/")[-1] == told
    assert market.alder.ti == told["data"]
    assert "birch" not in str(told)


def test_b6_an_acceptance_is_a_match_marked_as_from_the_ti(market):
    market.bond_invitation("birch")
    market.birch.respond("accept", quantity=1_000_000)
    assert market.alder.events()[2:] == ["match.opened"]
    assert market.alder.match["from_invitation"] and market.birch.match["from_invitation"]


def test_b6_a_ti_is_filled_with_its_indication(market):
    market.bond_invitation("birch", "cedar")
    market.birch.respond("accept", quantity=5_000_000)
    market.birch.propose(5_000_000, "99")
    market.alder.accept(5_000_000)
    assert (market.alder.ti["status"], market.cedar.invitation) == ("filled", None)


def test_b11_new_parameters_apply_from_then_on(market):
    market.bond_invitation("birch", "cedar", max_recipients=1)
    market.birch.respond("dismiss")
    assert market.cedar.invitation is None
    market.alder.patch(f"targeted-invitations/{market.alder.ti['id']}/", max_recipients=2)
    assert market.cedar.invitation["status"] == "open"


def test_b11_minutes_in_force_count_from_the_sending(market):
    market.bond_invitation()
    route = f"targeted-invitations/{market.alder.ti['id']}/"
    market.advance(minutes=20)
    assert market.alder.patch(route, minutes_in_force=90)["expires_at"] == "2026-03-02T11:30:00-05:00"
    market.advance(minutes=50)
    assert market.alder.patch(route, minutes_in_force=70)["status"] == "expired"
    with refused("invitation_ended", rule="B11"):
        market.alder.patch(route, minutes_in_force=90)


@pytest.mark.parametrize("strict", [False, True], ids=["at once", "as S11 delivers"])
def test_b11_a_ti_whose_minutes_are_over_can_still_be_taken_from_its_recipient(market, strict):
    if strict:
        market.strict()
    indication = market.bond_invitation("birch", minutes_in_force=1)
    market.advance(minutes=1)
    expired = market.alder.ti
    market.alder.invite(indication)
    assert len(market.birch.rows("invitations/")) == 1  # B5: the new TI waits while the old one is looked at.
    assert market.alder.delete(f"targeted-invitations/{expired['id']}/") == expired
    assert [each["status"] for each in market.birch.rows("invitations/")] == ["unavailable", "open"]


WITHDRAWALS = {
    "cancel": lambda alder, indication: alder.delete(f"targeted-invitations/{alder.ti['id']}/"),
    "delete": lambda alder, indication: alder.cancel(indication),
    "out of the pool": lambda alder, indication: alder.change(indication, in_pool=False),
}


@pytest.mark.parametrize("how", WITHDRAWALS)
def test_b11_withdrawing_tells_the_recipient_and_offers_an_indication_or_a_ti(market, how):
    indication = market.bond_invitation("birch", "cedar")
    WITHDRAWALS[how](market.alder, indication)
    assert market.alder.ti["status"] == "cancelled"
    assert market.birch.events("invitation") == ["invitation.received", "invitation.unavailable"]
    assert market.birch.invitation["options"][:2] == ["create_indication", "create_indication_and_invite"]
    assert market.cedar.invitation is None
