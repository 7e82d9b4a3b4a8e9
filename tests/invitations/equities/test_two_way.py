import random
from contextlib import suppress

import pytest

from invitations.equities import rules
from invitations.models import Invitation
from tests.market import statements
from tests.scenes import Refusal, refused, some
from trading.models import Fill, Indication

OTHERS = ("birch", "cedar", "dogwood", "elm", "fir", "alder2")


def reached(market, *, symbol="MAPL", **terms):
    """Whom a TI from alder's buy reaches, in E6's order."""
    (indication,) = market.alder.rows(f"indications/?symbol={symbol}") or [
        market.alder.buy(symbol, 100_000, in_pool=False)
    ]
    ti = market.alder.invite(indication, limit="60", **terms)
    shown = Invitation.objects.filter(ti__uid=ti["id"]).order_by("pk")
    names = [each.recipient.username for each in shown]
    if names:
        market.alder.delete(f"targeted-invitations/{ti['id']}/")
    return names


def cross(market, buyer, seller, quantity):
    getattr(market, buyer).mid("buy", quantity)
    getattr(market, seller).mid("sell", quantity)


def test_e2_only_a_qualifying_member_sends_two_way_and_only_in_regular_hours(quoted):
    with refused("not_opted_in", rule="E2", status=403):
        quoted.fir.invite(indication := quoted.fir.buy("MAPL", 50_000), limit="51")
    quoted.add_user("fir-risk", "supervisor", "fir").patch("member/", opted_in=True)
    with refused("not_qualifying", rule="E2"):
        quoted.fir.invite(indication, limit="51")
    quoted.fir.had("sell", "LOON", 50_000)
    assert reached(quoted, symbol="LOON") == []

    quoted.go_to("2026-03-03T09:29:59-05:00")
    with refused("market_closed", rule="E2"):
        quoted.alder.invite(quoted.alder.buy("MAPL", 50_000), limit="51")


def test_e3_each_bound_is_refused_with_the_bound_that_it_missed(quoted):
    assert [rules.minimum_execution_size(adv) for adv in (None, 166_667, 60_001)] == [25_000, 25_000, 9_001]
    quoted.birch.had("sell", "MAPL", 50_000)
    indication = quoted.alder.buy("MAPL", 24_999)
    with refused("quantity_too_small", rule="E3", saying="The least is 25,000 shares"):
        quoted.alder.invite(indication, limit="50")
    quoted.alder.change(indication, quantity=100_000, placed_away=20_000)
    for terms, saying in [
        ({"min_quantity": 24_999}, "least is 25,000"),
        ({"min_quantity": 80_001}, "most is 80,000"),
        ({"quantity": 80_001}, "most is 80,000"),
        ({"min_quantity": 30_000, "quantity": 29_999}, "least is 30,000"),
        ({"limit": "49.99"}, "at or above the mid, 50.00"),
        ({"look_back": 3}, "0, 1, 5, 10, 15, 20, 30, 45, 60, 90"),
        ({"minutes_in_force": 0}, "from 1"),
    ]:
        with pytest.raises(Refusal, match=saying) as refusal:
            quoted.alder.invite(indication, **{"limit": "50", **terms})
        assert some(refusal.value.body, "rule", "field") == ("E3", list(terms)[-1])
    with refused("required", field="limit"):
        quoted.alder.invite(indication)
    assert quoted.alder.rows("targeted-invitations/") == []

    quoted.go_to("2026-03-02T15:50:00-05:00")
    ti = quoted.alder.invite(indication, limit="50")
    defaults = ("quantity", "min_quantity", "look_back", "max_recipients", "minutes_in_force", "expires_at")
    assert some(ti, *defaults) == (80_000, 25_000, 20, 10, 15, "2026-03-02T16:00:00-05:00")
    with refused("already_sent", rule="E3"):
        quoted.alder.invite(indication, limit="50")
    quoted.advance(minutes=10)
    assert (quoted.alder.ti["status"], quoted.birch.invitation["status"]) == ("expired", "unavailable")


def test_e3_the_indication_must_be_unmatched(quoted):
    indication, _ = quoted.matched("MAPL", 50_000, 50_000)
    with refused("in_match", rule="E3"):
        quoted.alder.invite(indication, limit="50")


def test_e4_indications_and_executions_count_from_the_minimum_match_size_within_the_look_back(quoted):
    quoted.birch.had("sell", "MAPL", 2_000)  # (a), out of the pool.
    quoted.cedar.had("sell", "MAPL", 3_998, placed_away=1_999)
    quoted.dogwood.had("sell", "MAPL", 2_000, placed_away=2_000)  # (b)
    quoted.alder2.had("sell", "MAPL", 50_000)
    cross(quoted, "cedar", "elm", 1_999)
    assert sorted(reached(quoted, look_back=0)) == ["birch", "dogwood"]
    cross(quoted, "cedar", "elm", 2_000)  # (c) for the seller alone.

    quoted.go_to("2026-03-09T10:00:00-04:00")
    assert sorted(reached(quoted, look_back=5)) == ["birch", "dogwood", "elm"]
    quoted.advance(days=1)
    assert reached(quoted, look_back=5) == []
    why = Invitation.objects.filter(recipient__username="dogwood").last().why
    assert "(b) had the opposite side placed away, for 2,000" in why
    assert "placed away" not in str(quoted.dogwood.rows("events/"))


def test_e4_it_can_be_narrowed_to_those_who_traded_against_or_invited_the_sender(quoted):
    quoted.elm.had("sell", "MAPL", 50_000)
    cross(quoted, "alder", "birch", 5_000)
    quoted.alder.buy("MAPL", 100_000)
    for name in ("cedar", "dogwood"):
        trader = getattr(quoted, name)
        indication = trader.sell("MAPL", 10_000)
        if name == "dogwood":
            quoted.alder.propose(10_000, "50.00")  # So that dogwood's is a counter, and no invitation.
        trader.propose(10_000, "50.01")
        trader.cancel(indication)

    assert reached(quoted, only=["executed_against_me"]) == ["birch"]
    assert reached(quoted, only=["invited_me"]) == ["cedar"]
    assert sorted(reached(quoted, only=["invited_me", "executed_against_me"])) == ["birch", "cedar"]

    # alder's TIs were invitations too, until the day ends.
    ti = quoted.cedar.invite(quoted.cedar.sell("MAPL", 30_000), limit="49", only=["invited_me"])
    assert ti["status"] == "active"
    quoted.advance(days=1)
    assert reached(quoted, only=["invited_me"]) == []


def test_e5_the_three_exclusions(quoted):
    for name in ("birch", "cedar", "dogwood"):
        getattr(quoted, name).had("sell", "MAPL", 50_000)
    quoted.birch.had("buy", "MAPL", 100)
    quoted.elm.had("buy", "MAPL", 100)
    cross(quoted, "fir", "elm", 5_000)
    assert sorted(reached(quoted)) == ["cedar", "dogwood"]

    quoted.advance(days=1)
    quoted.birch.had("sell", "MAPL", 100)  # Now on a later day than their buy.
    quoted.cedar.sell("MAPL", 50_000)
    quoted.fir.buy("MAPL", 50_000)
    ti = quoted.alder.invite(quoted.alder.buy("MAPL", 100_000, in_pool=False), limit="51")
    quoted.dogwood.respond("dismiss")
    quoted.alder.delete(f"targeted-invitations/{ti['id']}/")
    assert reached(quoted) == ["birch"]

    quoted.advance(days=1)
    assert sorted(reached(quoted)) == ["birch", "cedar", "dogwood"]


def test_e6_over_the_maximum_the_order_is_live_then_acquainted_then_recent_then_large(quoted):
    small = quoted.add_user("elm2", "trader", "elm")
    quoted.birch.sell("MAPL", 5_000, in_pool=False)
    cross(quoted, "alder", "cedar", 5_000)
    quoted.advance(seconds=1)
    small.had("sell", "MAPL", 6_000)
    quoted.elm.had("sell", "MAPL", 90_000)
    quoted.advance(seconds=1)
    quoted.dogwood.had("sell", "MAPL", 5_000)

    assert reached(quoted) == ["birch", "cedar", "dogwood", "elm", "elm2"]
    assert reached(quoted, max_recipients=2) == ["birch", "cedar"]
    assert quoted.fir.get("member/")["recipient_priority"][0] == "has a live indication"


def test_e6_finding_recipients_takes_the_same_queries_however_many_there_are(quoted):
    def queries():
        with statements() as captured:
            reached(quoted, max_recipients=1, look_back=90)
        return len(captured)

    quoted.birch.had("sell", "MAPL", 5_000)
    reached(quoted)
    few = queries()
    for name in ("cedar", "dogwood", "elm"):
        quoted.advance(days=1)
        quoted.quote("MAPL", "49.98", "50.02")
        getattr(quoted, name).had("sell", "MAPL", 5_000)
        cross(quoted, "fir", name, 5_000)
    reached(quoted)
    assert queries() == few


def test_e7_with_no_recipient_the_sender_is_told_and_no_order_is_made(quoted):
    _, ti = quoted.equity_invitation()
    assert some(ti, "status", "order") == ("no_recipients", None)
    assert quoted.alder.rows("orders/") == []


def test_e7_its_order_trades_with_any_institution_and_never_with_a_dealer(quoted):
    indication, ti = quoted.equity_invitation("birch")
    assert quoted.alder.reread(indication)["available_quantity"] == 100_000
    assert quoted.north.mid("sell", 50_000, time_in_force="ioc")["filled_quantity"] == 0
    assert quoted.fir.mid("sell", 24_999, time_in_force="ioc")["filled_quantity"] == 0
    quoted.fir.mid("sell", 25_000)
    assert some(quoted.alder.rows("trades/")[0], "indication", "order") == (indication["id"], ti["order"])

    quoted.birch.mid("sell", 200_000)
    assert quoted.prints() == [(25_000, "50.00"), (75_000, "50.00")]
    assert (quoted.alder.ti["status"], quoted.alder.reread(indication)["status"]) == ("filled", "filled")
    assert quoted.birch.invitation["status"] == "unavailable"


def test_e7_it_trades_at_most_what_is_available_and_looks_again_when_a_hold_is_released(quoted):
    quoted.equity_invitation("birch")
    quoted.cedar.sell("MAPL", 10_000)
    quoted.alder.propose(60_000, "49.99")
    quoted.birch.mid("sell", 200_000)
    assert quoted.prints() == [(40_000, "50.00")]
    quoted.cedar.negotiate("decline")
    assert quoted.prints()[1:] == [(60_000, "50.00")]
    assert quoted.cedar.match is None


def test_e7_order_and_indication_share_one_match_in_which_the_order_accepts(quoted):
    indication, ti = quoted.equity_invitation("birch", "cedar")
    quoted.alder.change(indication, tolerance=90_000)  # Then only its order can match.
    quoted.birch.sell("MAPL", 30_000)
    quoted.cedar.sell("MAPL", 30_000)
    assert quoted.alder.match["indication"] == indication["id"] and quoted.cedar.match is None

    quoted.birch.propose(30_000, "mid")

    assert quoted.prints() == [(30_000, "50.00")]
    assert some(quoted.alder.ti, "status", "filled_quantity") == ("active", 30_000)
    assert quoted.alder.reread(indication)["working_quantity"] == 70_000 and quoted.cedar.match
    with refused("belongs_to_ti"):
        quoted.alder.patch(f"orders/{ti['order']}/", quantity=50_000)


def test_e8_a_recipient_sees_the_size_only_on_asking_and_hears_where_the_limit_stands(quoted):
    quoted.equity_invitation("birch", min_quantity=30_000)
    seen = some(quoted.birch.invitation, "symbol", "side", "min_quantity", "limit_away", "options")
    assert seen == ("MAPL", "sell", None, False, ["reveal", "more_time", "dismiss"])
    assert quoted.birch.respond("reveal")["min_quantity"] == 30_000
    assert Invitation.objects.get().revealed_at == quoted.now

    for bid, ask in [("50.04", "50.06"), ("50.04", "50.07"), ("50.05", "50.05"), ("50.04", "50.06")]:
        quoted.quote("MAPL", bid, ask)
    quoted.advance(minutes=15)
    heard = ["received", "revealed", "limit_away", "limit_back", "unavailable"]
    assert quoted.birch.events("invitation.") == [f"invitation.{each}" for each in heard]
    assert quoted.alder.rows("orders/")[0]["status"] == "expired"


def test_e9_more_time_is_told_unnamed_and_ends_no_later_than_the_ti(quoted):
    quoted.equity_invitation("birch", "cedar")
    quoted.birch.respond("more_time")
    assert quoted.alder.ti["more_time_until"] == "2026-03-02T10:10:02-05:00"
    with refused("already_extended", rule="E9"):
        quoted.birch.respond("more_time")
    quoted.advance(minutes=6)
    quoted.cedar.respond("more_time")
    assert quoted.alder.ti["more_time_until"] == quoted.alder.ti["expires_at"]
    assert "birch" not in str(quoted.alder.rows("events/"))

    quoted.birch.respond("dismiss")
    assert quoted.birch.invite(quoted.birch.sell("MAPL", 30_000, limit="49.99", in_pool=False), limit="50")


@pytest.mark.parametrize("one_way", [False, True])
def test_e9_n7_entering_again_and_again_does_not_measure_the_sender(quoted, one_way):
    if one_way:
        quoted.birch.had("sell", "MAPL", 50_000)
        quoted.alder.mid("buy", 137_300, invite=True)
    else:
        quoted.equity_invitation("birch", quantity=137_300)
    matched = []
    for tolerance in (50_000, 100_000, 120_000):
        assert quoted.birch.invitation["status"] == "open"
        mine = quoted.birch.sell("MAPL", 1_000_000, tolerance=tolerance)
        matched.append(quoted.birch.match is not None)
        quoted.birch.cancel(mine)
    assert matched == [True, False, False]


def test_e9_n7_entering_the_opposite_indication_lifts_the_pairs_cool_off(quoted):
    mine, theirs = quoted.matched("MAPL", 50_000, 50_000)
    quoted.birch.cancel(theirs)
    quoted.alder.invite(mine, limit="51")
    quoted.birch.sell("MAPL", 50_000)
    assert quoted.birch.match


def test_e10_it_is_cancelled_when_all_have_dismissed_it_only_if_the_sender_chose_so(quoted):
    indication, ti = quoted.equity_invitation("elm")
    quoted.elm.respond("dismiss")
    assert quoted.alder.ti == ti
    quoted.alder.pull({"id": ti["order"]})
    assert quoted.alder.ti["status"] == "cancelled"

    for name in ("birch", "cedar"):
        getattr(quoted, name).had("sell", "MAPL", 50_000)
    quoted.alder.invite(indication, limit="51", cancel_when_dismissed=True)
    quoted.birch.respond("dismiss")
    assert quoted.alder.ti["status"] == "active"
    quoted.cedar.respond("dismiss")
    assert some(quoted.alder.ti, "status", "reason") == ("cancelled", "all_dismissed")
    assert quoted.alder.rows("orders/?status=open") == []


def test_e10_after_sixty_seconds_away_the_sender_is_asked_to_adjust(quoted):
    _, ti = quoted.equity_invitation("birch")
    quoted.quote("MAPL", "50.10", "50.12")
    quoted.advance(seconds=59.999)
    assert some(quoted.alder.ti, "limit_away", "asked_to_adjust") == (True, False)
    quoted.advance(milliseconds=1)
    assert quoted.alder.events()[-1] == "targeted_invitation.limit_away"

    edited = quoted.alder.patch(f"targeted-invitations/{ti['id']}/", limit="50.11")
    assert some(edited, "limit_away", "asked_to_adjust") == (False, False)
    assert not quoted.birch.invitation["limit_away"]


def test_e10_an_edit_invites_nobody_new_and_more_quantity_loses_priority(quoted):
    indication, ti = quoted.equity_invitation("birch")
    route = f"targeted-invitations/{ti['id']}/"
    quoted.fir.mid("buy", 25_000)
    quoted.cedar.had("sell", "MAPL", 50_000)
    with refused("not_editable", rule="E10", field="look_back"):
        quoted.alder.patch(route, look_back=90)
    quoted.alder.patch(route, quantity=60_000, minutes_in_force=30)
    assert quoted.birch.invitation["expires_at"] == quoted.alder.ti["expires_at"] > ti["expires_at"]
    quoted.elm.mid("sell", 25_000)
    quoted.alder.patch(route, quantity=100_000)
    quoted.elm.mid("sell", 25_000)

    assert quoted.alder.ti["filled_quantity"] == quoted.fir.rows("orders/")[0]["filled_quantity"] == 25_000
    assert quoted.cedar.invitation is None
    quoted.act_on("alder", "end-two-way")
    assert some(quoted.alder.ti, "status", "reason") == ("cancelled", "access_ended")
    with refused("two_way_ended", rule="E10"):
        quoted.alder.invite(indication, limit="51")


def test_n2_a_ti_a_negotiation_firm_ups_and_the_oms_together_never_overtrade(quoted):
    dice, alder = random.Random(5), quoted.alder
    quoted.elm.had("sell", "MAPL", 50_000)
    quoted.birch.sell("MAPL", 50_000_000)
    mine = alder.buy("MAPL", 150_000, ioi=True, in_pool=False)

    def size():
        return dice.randrange(1, 6) * 20_000

    def cut_or_raise():
        alder.change(mine, quantity=alder.reread(mine)["executed_quantity"] + dice.choice([1, 2, 3]) * size())

    def invite():
        alder.change(mine, in_pool=False)
        quoted.advance(minutes=30)
        alder.invite(mine, limit="51", minutes_in_force=60)
        alder.change(mine, in_pool=True)

    def answer():
        for ioi in quoted.north.rows("iois/?status=firming")[:1]:
            quoted.north.firm_up_ioi(ioi)

    steps = [
        *[cut_or_raise] * 3,
        lambda: (alder.firm_up_ioi(quoted.north.send_ioi(20_000)), dice.choice(steps)(), answer()),
        lambda: quoted.cedar.mid("sell", size(), time_in_force="ioc"),
        lambda: alder.match and alder.propose(size(), "mid"),
        lambda: alder.match and quoted.birch.propose(size(), "mid"),
        lambda: alder.match and quoted.birch.accept(size()),
        *[lambda: alder.match and alder.propose(20_000, "50.01") and quoted.birch.accept(size())] * 2,
    ]
    for _ in range(60):
        before, fills = Indication.objects.get(uid=mine["id"]), Fill.objects.count()
        active = alder.rows("targeted-invitations/?status=active")
        step = dice.choice(steps if active or before.working_quantity < 25_000 else [invite])
        with suppress(Refusal):
            step()

        after = Indication.objects.get(uid=mine["id"])
        traded = sum(f.trade.quantity for f in Fill.objects.order_by("pk")[fills:] if f.indication == after)
        assert traded == after.executed_quantity - before.executed_quantity
        assert after.executed_quantity + after.held_quantity <= after.quantity
    ways = Fill.objects.filter(indication=after).values_list("trade__source", "order__book")
    assert set(ways) == {("mid", "mid"), ("negotiation", "mid"), ("negotiation", None), ("ioi", "ioi")}
