"""B4, B5, B9 and B10: who is invited, and when."""

import pytest
from django.db import connection

from tests.market import statements
from trading.models import IndicationState


def invite(market, quantity=5_000_000, tolerance=None, **parameters):
    market.alder.invite(market.alder.sell("ACME31", quantity, tolerance=tolerance), **parameters)


def invited(market, *names):
    return [name for name in names if getattr(market, name).invitation]


@pytest.mark.parametrize(
    ("had_it", "sent", "look_back", "qualifies"),
    [
        ("2026-03-03T08:00:00-05:00", "2026-03-03T16:00:00-05:00", 0, True),
        ("2026-03-02T16:59:59-05:00", "2026-03-03T08:00:00-05:00", 0, False),
        (
            "2026-03-02T17:00:00-05:00",
            "2026-03-03T08:00:00-05:00",
            0,
            True,
        ),  # G7: it belongs to the next opening.
        # A weekend, with the clocks going forward in it.
        ("2026-03-06T08:00:00-05:00", "2026-03-09T16:59:00-04:00", 1, True),
        ("2026-03-05T16:59:59-05:00", "2026-03-09T08:00:00-04:00", 1, False),
        # And going back.
        ("2026-10-30T08:00:00-04:00", "2026-11-02T16:59:00-05:00", 1, True),
        ("2026-10-29T16:59:59-04:00", "2026-11-02T08:00:00-05:00", 1, False),
        # Memorial Day closes the bond market. Victoria Day, a week earlier, does not.
        ("2026-05-22T08:00:00-04:00", "2026-05-26T10:00:00-04:00", 1, True),
        ("2026-05-15T10:00:00-04:00", "2026-05-19T10:00:00-04:00", 1, False),
        ("2026-05-19T10:00:00-04:00", "2026-05-27T10:00:00-04:00", 5, True),
        ("2026-05-18T10:00:00-04:00", "2026-05-27T10:00:00-04:00", 5, False),
    ],
)
def test_b4_the_look_back_counts_trading_days(market, had_it, sent, look_back, qualifies):
    market.go_to(had_it)
    market.birch.had("buy", "ACME31", 1_000_000)
    market.go_to(sent)
    market.log_in("birch")
    invite(market, look_back=look_back)
    assert bool(market.birch.invitation) is qualifies


def test_b4_only_the_opposite_side_of_that_bond_at_another_member(market):
    market.birch.had("sell", "ACME31", 1_000_000)
    market.cedar.had("buy", "ACME35", 1_000_000)
    market.bond_invitation("alder2", "elm")
    market.log_in("birch", "cedar")
    market.elm.respond("dismiss")
    assert invited(market, "birch", "cedar", "alder2", "elm") == ["elm"]


def test_b4_only_a_trader_who_is_logged_in(market):
    for name in ("cedar", "birch"):
        getattr(market, name).had("buy", "ACME31", 1_000_000)
        market.advance(seconds=1)
    market.log_in("birch", "cedar")
    market.log_out("birch")
    invite(market)
    assert invited(market, "birch", "cedar") == ["cedar"]


@pytest.mark.parametrize(("size", "qualifies"), [(1_000_000, True), (999_999, False)])
def test_b4_their_size_met_the_senders_tolerance_at_some_time(market, size, qualifies):
    buy = market.birch.buy("ACME31", 200_000)
    market.birch.change(buy, quantity=size)
    market.birch.change(buy, quantity=200_000)
    market.log_in("birch")
    invite(market, tolerance=1_000_000)
    assert bool(market.birch.invitation) is qualifies


@pytest.mark.parametrize(("working", "qualifies"), [(3_000_000, True), (2_999_999, False)])
def test_b4_the_sender_meets_their_latest_tolerance(market, working, qualifies):
    market.birch.had("buy", "ACME31", 9_000_000)
    market.birch.had("buy", "ACME31", 9_000_000, tolerance=3_000_000)
    market.log_in("birch")
    invite(market, working)
    assert bool(market.birch.invitation) is qualifies


def test_b4_not_while_they_are_in_a_match_in_that_bond(market):
    market.log_in("birch")
    market.birch.buy("ACME31", 1_000_000, limit="99")
    market.cedar.sell("ACME31", 1_000_000)
    market.birch.buy("ACME35", 1_000_000)
    market.dogwood.sell("ACME35", 1_000_000)
    market.alder.invite(market.alder.sell("ACME31", 5_000_000, limit="101"))
    assert market.birch.invitation is None
    market.cedar.negotiate("end")
    assert market.birch.invitation["status"] == "open"


def test_b4_nobody_is_shown_a_ti_twice(market):
    market.bond_invitation("birch")
    market.birch.respond("dismiss")
    market.birch.had("buy", "ACME31", 4_000_000)
    market.log_in("birch")
    assert len(market.birch.rows("invitations/")) == 1


def test_b4_the_history_is_searched_by_its_index_in_one_query(market):
    market.birch.had("buy", "ACME31", 1_000_000)
    with statements() as queries:
        invite(market)
    table = IndicationState._meta.db_table
    (search,) = [query for query in queries if table in query and "GROUP BY" in query]
    with connection.cursor() as cursor:
        cursor.execute("SET enable_seqscan = off")  # The table is too young for the planner to care.
        cursor.execute(f"EXPLAIN {search}")
        plan = "\n".join(line for (line,) in cursor.fetchall())
    assert f"Seq Scan on {table}" not in plan and ("look_back" in plan or "latest_state" in plan)


@pytest.mark.parametrize(
    ("priority", "order"),
    [("recent", ["dogwood", "birch", "cedar"]), ("size", ["cedar", "dogwood", "birch"])],
)
def test_b5_one_at_a_time_in_priority_order(market, priority, order):
    market.dogwood.buy("ACME31", 2_000_000, in_pool=False)  # The oldest, but still held, so the most recent.
    for trader, size in [(market.cedar, 3_000_000), (market.birch, 1_000_000)]:
        trader.had("buy", "ACME31", size)
        market.advance(minutes=1)
    market.log_in(*order)
    invite(market, priority=priority)
    for turn, name in enumerate(order, start=1):
        assert invited(market, *order) == order[:turn]
        getattr(market, name).respond("dismiss")


def test_b5_up_to_the_maximum(market):
    market.bond_invitation("birch", "cedar", "dogwood", max_recipients=2)
    market.advance(minutes=30)
    assert invited(market, "birch", "cedar", "dogwood") == ["birch", "cedar"]
    assert market.alder.ti["status"] == "active"


def test_b5_a_ti_waits_for_whoever_comes_to_qualify_while_it_is_in_force(market):
    for name in ("birch", "dogwood"):
        getattr(market, name).had("buy", "ACME31", 1_000_000)
    market.bond_invitation()
    market.advance(minutes=20)
    market.log_in("birch", "cedar")
    market.birch.respond("dismiss")
    market.cedar.buy("ACME31", 1_000_000, in_pool=False)
    market.cedar.respond("dismiss")
    market.advance(minutes=40)
    market.log_in("dogwood")
    assert invited(market, "birch", "cedar", "dogwood") == ["birch", "cedar"]


def test_b5_the_recipient_sees_the_bond_the_direction_and_the_time(market):
    market.bond_invitation("birch")
    seen = market.birch.invitation
    assert seen.pop("id") != market.alder.ti["id"]
    assert seen == {
        "symbol": "ACME31",
        "side": "buy",
        "status": "open",
        "options": ["accept", "more_time", "dismiss", "mute"],
        "response": None,
        "received_at": "2026-03-02T10:00:01-05:00",
        "expires_at": "2026-03-02T10:05:01-05:00",
        "limit_away": False,
        "min_quantity": None,
    }


MOVES_ON = {
    "dismissal": lambda market: market.birch.respond("dismiss"),
    "mute": lambda market: market.birch.respond("mute"),
    "time-out": lambda market: market.advance(minutes=5),
    "acceptance that makes no match": lambda market: market.birch.respond("accept", quantity=99_999),
}


@pytest.mark.parametrize("after", MOVES_ON)
def test_b9_the_next_recipient_is_invited(market, after):
    market.bond_invitation("birch", "cedar")
    MOVES_ON[after](market)
    assert market.cedar.invitation["status"] == "open"


def test_b9_and_at_the_end_of_the_senders_match_unless_another_opens(market):
    market.bond_invitation("birch", "cedar")
    market.birch.respond("accept", quantity=1_000_000)
    market.elm.buy("ACME31", 1_000_000)
    market.birch.negotiate("end")
    assert market.elm.match and market.cedar.invitation is None
    market.elm.negotiate("end")
    assert market.cedar.invitation["status"] == "open"


def test_b9_a_recipient_keeps_their_window_when_the_minutes_end(market):
    market.bond_invitation("birch", "cedar", minutes_in_force=2)
    market.advance(minutes=4, seconds=59)
    assert market.alder.ti["status"] == "expired"
    market.birch.respond("accept", quantity=1_000_000)
    assert market.alder.negotiate("end")["from_invitation"]
    assert market.cedar.invitation is None


def test_b9_nobody_is_invited_at_the_very_moment_that_the_minutes_end(market):
    market.bond_invitation("birch", "cedar", minutes_in_force=60)
    market.alder.patch(f"targeted-invitations/{market.alder.ti['id']}/", minutes_in_force=5)
    market.advance(minutes=5)
    assert market.cedar.invitation is None


def test_b9_but_no_window_lasts_past_the_close(market):
    market.go_to("2026-03-02T16:57:00-05:00")
    market.bond_invitation("birch")
    assert (
        market.birch.respond("more_time")["expires_at"]
        == market.alder.ti["expires_at"]
        == "2026-03-02T17:00:00-05:00"
    )
    market.advance(minutes=3)
    assert (market.birch.invitation["status"], market.birch.invitation["options"]) == ("unavailable", [])


def test_b9_deleting_the_indication_ends_a_window_that_outlived_its_ti(market):
    indication = market.bond_invitation("birch", minutes_in_force=1)
    market.advance(minutes=2)
    market.alder.cancel(indication)
    assert (market.alder.ti["status"], market.birch.invitation["status"]) == ("expired", "unavailable")


def test_b10_if_the_sender_has_matched_meanwhile_the_new_indication_waits_its_turn(market):
    market.bond_invitation("birch")
    market.cedar.buy("ACME31", 1_000_000)
    market.dogwood.buy("ACME31", 1_000_000)
    assert market.birch.respond("accept", quantity=1_000_000)["status"] == "accepted"
    for ahead in (market.cedar, market.dogwood):
        assert market.birch.match is None
        assert not ahead.negotiate("end")["from_invitation"]
    assert market.birch.match["from_invitation"]


def test_b10_an_acceptance_meets_the_sender_before_an_older_contra(market):
    market.cedar.sell("ACME31", 1_000_000)
    market.bond_invitation("birch")
    market.birch.respond("accept", quantity=1_000_000)
    assert market.alder.match and market.cedar.match is None
