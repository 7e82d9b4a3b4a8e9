"""The rules against gaming, where a sharp player's score (tests/simulation/sharp.py) does not show them."""

import threading
from datetime import datetime, timedelta

import pytest
from django.db import connection
from django.db.transaction import atomic

from tests.market import statements
from tests.scenes import MM, cross_example, refused, some
from tests.stack import eventually
from trading.negotiation.probing import BUDGET, restraint_after
from venue.core import answers, clock, storage
from venue.core.runner import catch_up
from venue.models import Deadline, Instrument, JournalEntry


@pytest.fixture
def strict(market):
    market.strict()
    market.quote("MAPL", "49.90", "50.10")
    return market


def test_s1_another_members_quote_counts_and_ones_own_only_against_oneself(strict):
    strict.alder.mid("sell", 90_000)
    strict.north.offer(100, "50.04")
    for user in (strict.south, strict.north):
        user.mid("buy", 30_000, time_in_force="ioc")
    strict.south.bid(100, "49.98")
    strict.south.mid("buy", 30_000, time_in_force="ioc")
    assert [price for _, price in strict.prints()] == ["49.97", "50.00", "50.01"]


@pytest.mark.parametrize(
    ("change", "price"),
    [
        (lambda m, bait: m.birch.pull(bait), "50.00"),
        (lambda m, _: m.north.offer(100, "49.95"), "49.925"),
        (lambda m, _: m.quote("MAPL", "49.90", "49.98"), "49.94"),
    ],
)
def test_s1_a_resting_order_trades_once_its_members_quote_is_not_in_the_way(strict, change, price):
    bait = strict.birch.offer(100, "49.95")
    strict.birch.mid("buy", 30_000)
    strict.alder.mid("sell", 30_000)
    assert strict.prints() == []
    change(strict, bait)
    assert strict.prints() == [(30_000, price)]


def test_s2_the_notices_example_is_unchanged_and_either_side_may_offset(strict):
    cross_example(strict)
    strict.go_to("2026-03-02T14:57:00-05:00")
    strict.dogwood.closing("buy", MM, "99.98", imbalance_only=True)
    other = strict.elm.closing("sell", MM, "99.98", imbalance_only=True)
    assert strict.elm.rows("crosses/?symbol=USTX")[0]["imbalance_quantity"] == 2 * MM
    strict.advance(minutes=3)
    (cross,) = strict.elm.rows("crosses/?symbol=USTX")
    assert some(cross, "price", "quantity", "collar_low", "collar_high") == (
        "99.98",
        5 * MM,
        "99.95",
        "100.05",
    )
    assert strict.elm.order(other)["filled_quantity"] == 0


@pytest.mark.parametrize("moved_by", ["a steady book", "a trade", "the feed"])
def test_s2_the_collar_follows_a_market_that_has_really_moved(strict, moved_by):
    if moved_by == "the feed":
        strict.quote("USTX", "96.99", "97.01")
    else:
        strict.north.bid(MM, "97.00", "USTX")
        strict.south.offer(MM, "97.00" if moved_by == "a trade" else "97.01", "USTX")
    strict.alder.closing("buy", 5 * MM, "97.00")
    strict.birch.closing("sell", 5 * MM, "97.00")
    strict.advance(hours=5)
    assert strict.alder.rows("trades/")[0]["price"] == "97.00"


def test_s2_taking_the_one_offer_does_not_send_the_collar_back_to_the_close(strict):
    strict.north.bid(MM, "97.00", "USTX")
    strict.maker.offer(MM, "97.01", "USTX")
    strict.alder.closing("buy", 50 * MM, None)
    strict.go_to("2026-03-02T14:59:59-05:00")
    strict.south.bid(MM, "97.01", "USTX")
    strict.south.closing("sell", 50 * MM, "99.95")
    strict.advance(seconds=1)
    assert strict.alder.rows("trades/") == []


def test_c4_an_imbalance_only_order_offsets_closing_orders_and_fills_no_lit_one(market):
    market.alder.closing("sell", 3 * MM, "100.00")
    market.north.offer(3 * MM, "99.99", "USTX")
    market.go_to("2026-03-02T14:57:00-05:00")
    market.south.closing("buy", 3 * MM, "100.00", imbalance_only=True)
    market.advance(minutes=3)
    assert [len(each.rows("trades/")) for each in (market.alder, market.north)] == [1, 0]


def firmed_up(m, **terms):
    m.alder.firm_up_ioi(ioi := m.south.send_ioi(**terms))
    return ioi


def test_s3_a_price_that_the_market_takes_away_is_no_fade(strict):
    strict.alder.buy("MAPL", MM, ioi=True)
    strict.south.bid(100, "49.91")
    ioi = firmed_up(strict, limit="50.05")
    strict.alder.offer(100, "49.91")
    strict.alder.offer(100, "50.00")
    assert strict.south.firm_up_ioi(ioi)["reason"] == "no_price"
    ioi = firmed_up(strict, limit="49.95")
    strict.act_on("south", "stop")
    assert strict.south.ioi(ioi)["reason"] == "kill_switch"
    assert strict.south.get("firm-up-rates/")["results"][0]["asked"] == 0


def test_s3_a_dealer_that_takes_the_quote_on_which_the_price_rested_has_faded(strict):
    strict.north.bid(100, "50.04")
    strict.alder.buy("MAPL", MM, ioi=True)
    strict.alder.firm_up_ioi(ioi := strict.south.send_ioi(limit="50.06"), peg="mid")
    strict.south.offer(100, "50.04")
    assert strict.south.firm_up_ioi(ioi)["reason"] == "declined"


def test_s4_a_suspension_says_why_ends_what_is_live_and_lasts_for_the_day(strict):
    strict.alder.buy("MAPL", MM, ioi=True)
    elsewhere = strict.south.send_ioi(symbol="LOON")
    for _ in range(3):
        strict.south.firm_up_ioi(firmed_up(strict))
    for fade in range(3):
        assert strict.south.events("member") == [], fade
        firmed_up(strict)
        strict.advance(seconds=1)

    assert strict.south.events("member") == ["member.suspended"]
    assert strict.south.ioi(elsewhere)["reason"] == "suspended"
    with refused("suspended", rule="S4", saying="faded 3 times, and firmed up 3"):
        strict.south.send_ioi()
    strict.south.mid("buy", 30_000, conditional=True)
    assert "suspended" in strict.alerts()
    strict.advance(days=1)
    assert strict.south.send_ioi()["status"] == "live"


def test_s5_long_life_is_dropped_from_an_amendment_that_books_within_its_last_second(strict):
    expires_at = (strict.now + timedelta(seconds=1.5)).isoformat()
    order = strict.north.bid(100, "49.95", long_life=True, time_in_force="gtd", expires_at=expires_at)
    assert strict.north.amend(order, price="49.96")["long_life"]
    strict.advance(seconds=1.1)
    assert some(strict.north.order(order), "price", "long_life") == ("49.96", False)


@pytest.mark.parametrize("mechanism", ["ioi", "conditional"])
def test_s6_an_answer_that_came_in_time_stands_however_long_it_waited_for_the_lock(quoted, mechanism):
    if mechanism == "ioi":
        quoted.alder.buy("MAPL", MM, ioi=True)
        asked, answer = firmed_up(quoted), quoted.south.firm_up_ioi
    else:
        quoted.alder.mid("buy", 20_000, meets_conditionals=True)
        asked, answer = quoted.south.mid("sell", 20_000, conditional=True), quoted.south.firm_up
    stock, now = Instrument.objects.get(symbol="MAPL"), clock.now()

    def is_queued():
        with connection.cursor() as cursor:
            cursor.execute("SELECT count(*) FROM pg_locks WHERE NOT granted")
            return cursor.fetchone()[0]

    answering = threading.Thread(target=lambda: [answer(asked), connection.close()])
    with atomic():  # A rival holds the instrument past the second, and then runs what is overdue.
        storage.lock_chains([stock.pk])
        answering.start()
        eventually(is_queued, every_s=0.01)
        quoted.pass_unattended(seconds=2)
        catch_up(stock.pk)
    answering.join()

    assert quoted.prints() == [(20_000, "50.00")]
    assert not answers.waiting([asked["id"]], now, now)


def test_s6_a_long_batch_commits_in_parts(strict):
    new = {"action": "new", "symbol": "MAPL", "side": "buy", "quantity": 100, "price": "49.00"}
    results = strict.north.batch(
        new | {"client_id": "a"}, *[new] * 100, {"action": "cancel", "client_id": "a"}
    )
    assert (len(results), results[-1]["order"]["status"]) == (102, "cancelled")
    assert JournalEntry.objects.filter(command="orders.batch").count() == 2


def test_s7_a_ti_needs_its_floor_for_as_long_as_it_lives(strict):
    indication, ti = strict.equity_invitation("birch")
    route = f"targeted-invitations/{ti['id']}/"
    with refused("limit_away"):
        strict.alder.patch(route, limit="1.00")
    strict.cedar.mid("sell", 30_000)
    with refused("quantity_too_small", saying="55,000"):
        strict.alder.patch(route, quantity=30_001)
    strict.alder.change(indication, quantity=30_001)
    assert (strict.alder.ti["status"], strict.birch.invitation["status"]) == ("cancelled", "unavailable")

    strict.alder.change(indication, quantity=200_000, in_pool=False)
    with refused("out_of_pool"):
        strict.alder.invite(indication, limit="50.05")
    strict.alder.change(indication, in_pool=True)
    assert strict.alder.invite(indication, limit="50.05")["status"] == "active"
    strict.alder.change(indication, limit="1.00")
    assert strict.alder.ti["status"] == "cancelled"
    bond = strict.bond_invitation("dogwood")
    strict.alder.change(bond, quantity=1)
    assert strict.dogwood.invitation["status"] == "unavailable"
    with refused("quantity_too_small", rule="S7"):
        strict.alder.invite(bond)


def test_s8_one_share_stops_no_invitation_and_an_order_that_grows_gains_a_minimum(strict):
    strict.birch.had("buy", "MAPL", 50_000)
    small = strict.cedar.mid("sell", 1)
    strict.alder.mid("sell", 500_000, invite=True)
    assert strict.birch.invitation["status"] == "open"
    assert strict.cedar.amend(small, quantity=500_000)["min_quantity"] == 2_000


def test_l22_a_mixed_lot_of_which_only_the_odd_part_trades_is_an_odd_lot(quoted):
    for _ in range(2):
        assert quoted.south.bid(199, "50.02", time_in_force="ioc")["filled_quantity"] == 99
    assert "several_odd_lots" in quoted.alerts()


def test_s9_thirteen_quick_cuts_open_no_match_and_raise_an_alert_and_the_last_counts_in_the_end(strict):
    strict.birch.sell("MAPL", 137_000)
    mine = strict.alder.buy("MAPL", 200_000, tolerance=200_000)
    for tolerance in range(195_000, 130_000, -5_000):
        strict.alder.change(mine, tolerance=tolerance)
    strict.advance(minutes=29)
    assert (strict.alder.match, strict.alerts()) == (None, ["probing"])
    strict.advance(minutes=1)
    assert strict.alder.match


def test_s9_no_series_of_changes_gets_more_exact_answers_than_its_budget():
    start = datetime.fromisoformat("2026-03-02T09:30:00-05:00")
    for seconds in (20, 299, 600, 1_799):
        times = [start + timedelta(seconds=each) for each in range(0, 390 * 60, seconds)]
        exact = 0
        for count, following in enumerate(times[1:], start=1):
            restraint = restraint_after(times[:count])
            exact += restraint is None or restraint.coarse_until <= following
        assert 12 <= exact <= BUDGET + 13


def test_s10_a_match_goes_on_while_both_sides_answer(strict):
    strict.matched()
    for user, price in [(strict.alder, "99"), (strict.birch, "101")] * 2:
        user.propose(MM, price)
        strict.advance(minutes=4)
    assert strict.alder.match


def test_s11_on_a_running_clock_recipients_are_told_after_the_senders_command(strict, monkeypatch):
    monkeypatch.setattr(storage, "read_clock", lambda read=storage.read_clock: (read()[0], True))
    strict.alder.buy("MAPL", MM, ioi=True)
    indication = strict.bond_invitation("birch")
    ioi = strict.south.send_ioi()
    assert (strict.alder.events("ioi"), strict.birch.invitation) == ([], None)
    assert Deadline.objects.filter(name="delivery").count() == 2
    strict.advance(milliseconds=120)
    assert (strict.alder.events("ioi"), strict.birch.invitation["status"]) == (["ioi.received"], "open")

    strict.south.delete(f"iois/{ioi['id']}/")
    strict.alder.cancel(indication)
    with refused("not_found"):
        strict.alder.firm_up_ioi(ioi)
    with refused("invitation_unavailable"):
        strict.birch.respond("accept", quantity=MM)
    strict.advance(milliseconds=120)
    assert (strict.alder.events("ioi")[-1], strict.birch.invitation["status"]) == ("ioi.gone", "unavailable")


@pytest.mark.parametrize("minutes", [0, 1], ids=["active", "expired"])
def test_s11_a_cancel_ends_a_bond_ti_at_once_but_reads_no_recipient(strict, monkeypatch, minutes):
    monkeypatch.setattr(storage, "read_clock", lambda read=storage.read_clock: (read()[0], True))
    strict.bond_invitation("birch", minutes_in_force=1)
    strict.advance(milliseconds=120), strict.advance(minutes=minutes)
    (ti,) = strict.alder.rows("targeted-invitations/")
    with statements() as sent:
        strict.alder.delete(f"targeted-invitations/{ti['id']}/")
    assert [each for each in sent if "invitations_invitation" in each] == []
    assert strict.birch.invitation["status"] == "open"
    with refused("invitation_unavailable"):
        strict.birch.respond("accept", quantity=MM)
    strict.advance(milliseconds=120)
    assert strict.birch.invitation["status"] == "unavailable"
