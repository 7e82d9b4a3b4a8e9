from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from django.db import DatabaseError, connection
from django.db.transaction import on_commit

from tests.scenes import Refusal, refused
from trading.models import Trade
from venue.core.runner import catch_up, run
from venue.models import Instrument, JournalEntry, Quote
from venue.refusals import Refused


def at_once(*actions):
    """Each on its own connection. Returns the results, or the codes of the refusals."""
    ready = Barrier(len(actions))

    def act(action):
        ready.wait()
        try:
            return action()
        except Refusal as refusal:
            return refusal.body["code"]
        finally:
            connection.close()

    with ThreadPoolExecutor(len(actions)) as threads:
        return list(threads.map(act, actions))


def test_g6_with_no_worker_a_late_answer_is_still_refused(market):
    market.bond_invitation("birch", "cedar")
    market.pass_unattended(minutes=5)
    with refused("invitation_unavailable"):
        market.birch.respond("accept", quantity=1_000_000)
    assert (
        market.cedar.invitation["status"] == "open"
    )  # The deadline stayed run, though the command was refused.


def test_g6_overdue_deadlines_run_in_order_each_at_its_own_time(market):
    market.bond_invitation("birch", "cedar", "dogwood")
    market.pass_unattended(minutes=12)
    market.elm.had("sell", "ACME31", 1_000_000)
    windows = [
        (each.invitation["received_at"][11:19], each.invitation["status"])
        for each in (market.cedar, market.dogwood)
    ]
    assert windows == [("10:05:03", "unavailable"), ("10:10:03", "open")]


def test_g6_a_sync_after_an_unattended_close_enters_its_rows_anew(market):
    order = {"symbol": "ACME31", "side": "buy", "quantity": 1_000_000}
    (yesterdays,) = market.alder.sync(order)
    market.pass_unattended(days=1)
    (todays,) = market.alder.sync(order)
    assert todays["id"] != yesterdays["id"]


def test_g6_waking_an_instrument_twice_does_nothing(market):
    market.bond_invitation("birch")
    market.pass_unattended(minutes=5)
    bond = Instrument.objects.get(symbol="ACME31").pk
    at_once(*3 * [lambda: catch_up(bond)])
    assert market.birch.events("invitation") == ["invitation.received", "invitation.unavailable"]


def test_g11_the_same_id_and_content_returns_the_first_result(market):
    first = market.alder.buy("ACME31", 1_000_000, limit="99.5", client_id="a-1")
    market.alder.cancel(first)
    assert market.alder.buy("acme31", 1_000_000, limit=99.50, client_id="a-1") == first
    assert market.alder.rows("indications/") == []


def test_g11_with_other_content_it_is_refused(market):
    first = market.alder.buy("ACME31", 1_000_000, client_id="a-1")
    with refused("client_id_reused", rule="G11", field="client_id"):
        market.alder.buy("ACME35", 1_000_000, client_id="a-1")
    with refused("client_id_reused"):
        market.alder.invite(first, client_id="a-1")
    assert market.alder2.buy("ACME35", 1_000_000, client_id="a-1")["client_id"] == "a-1"


def test_g11_a_refused_request_does_not_use_its_id_up(market):
    with refused("tolerance_too_low"):
        market.alder.buy("ACME31", 1_000_000, tolerance=1, client_id="a-1")
    assert market.alder.buy("ACME31", 1_000_000, client_id="a-1")["status"] == "open"


def test_g11_a_retried_acceptance_does_not_take_the_next_proposal(market):
    market.matched()
    market.alder.propose(500_000, "99")
    market.birch.accept(500_000, client_id="b-1")
    market.alder.propose(500_000, "98")
    market.birch.accept(500_000, client_id="b-1")
    assert Trade.objects.count() == 1


def test_g11_one_id_sent_at_once_for_several_instruments_acts_once(market):
    results = at_once(
        *(
            lambda each=each: market.alder.buy(each, 500_000, client_id="x")
            for each in ("ACME31", "ACME35", "MAPL")
        )
    )
    assert results.count("client_id_reused") == 2


def test_n2_of_many_acceptances_at_once_one_trades(market):
    market.matched()
    route = f"matches/{market.alder.propose(500_000, '99')['id']}/accept/"
    results = at_once(*6 * [lambda: market.birch.post(route, quantity=500_000)])
    assert (results.count("no_proposal"), Trade.objects.count()) == (5, 1)


def test_lists_that_take_instruments_in_opposite_orders_do_not_deadlock(market):
    def sync(trader, side, symbols):
        return lambda: trader.sync(*({"symbol": each, "side": side, "quantity": 500_000} for each in symbols))

    symbols = ["ACME31", "MAPL", "ACME35", "LOON", "BOLT29"]
    results = at_once(sync(market.alder, "buy", symbols), sync(market.birch, "sell", symbols[::-1]))
    assert [len(each) for each in results] == [5, 5] and len(market.alder.rows("matches/")) == 5


def test_the_journal_holds_each_command_with_its_actor_and_outcome(market):
    market.alder.buy("ACME31", 1_000_000)
    with refused("duplicate_indication"):
        market.alder.buy("ACME31", 7)
    done, refusal = JournalEntry.objects.filter(command="indication.enter").order_by("seq")
    assert (done.actor, done.refusal, done.request["quantity"]) == ("alder", None, 1_000_000)
    assert (refusal.refusal["code"], refusal.changes) == ("duplicate_indication", [])


def test_the_journal_holds_no_password_or_key_digest(market):
    rows = [change["row"] for entry in JournalEntry.objects.all() for change in entry.changes]
    assert any("username" in row for row in rows) and not any(
        {"password", "digest"} & row.keys() for row in rows
    )


@pytest.mark.parametrize("statement", ["UPDATE %s SET actor = 'x'", "DELETE FROM %s", "TRUNCATE %s"])
def test_the_database_refuses_to_change_the_journal(market, statement):
    with pytest.raises(DatabaseError, match="append-only"), connection.cursor() as cursor:
        cursor.execute(statement % JournalEntry._meta.db_table)


def test_a_row_cannot_be_written_without_its_instruments_lock(market):
    mapl, loon = (Instrument.objects.get(symbol=symbol) for symbol in ("MAPL", "LOON"))
    with pytest.raises(RuntimeError, match="without its instrument's lock"):
        run("quotes.post", None, [mapl], lambda tx: tx.save(Quote(instrument=loon)))


def test_an_events_data_is_the_object_as_get_shows_it(market):
    market.bond_invitation("birch")
    market.birch.respond("accept", quantity=1_000_000)
    market.birch.propose(400_000, "99")
    market.alder.accept(400_000)
    market.alder.propose(200_000, "99")
    routes = {"indication": "indications", "match": "matches", "trade": "trades", "invitation": "invitations"}
    routes["targeted_invitation"] = "targeted-invitations"
    for user in (market.alder, market.birch):
        latest = {
            f"{routes[e['type'].partition('.')[0]]}/{e['data']['id']}/": e["data"]
            for e in user.rows("events/")
        }
        assert len(latest) >= 4 and latest == {route: user.get(route) for route in latest}


@pytest.mark.parametrize("reads_it_back", [False, True])
def test_a_refusal_undoes_a_write_whether_or_not_it_has_reached_the_database(market, reads_it_back):
    mapl, after_the_commit = Instrument.objects.get(symbol="MAPL"), []

    def write_and_refuse(tx):
        tx.save(Quote(instrument=mapl))
        on_commit(lambda: after_the_commit.append("called"))
        assert not reads_it_back or Quote.objects.exists()
        raise Refused("too_late", "It has changed its mind.")

    with pytest.raises(Refused):
        run("quotes.post", None, [mapl], write_and_refuse)
    entry = JournalEntry.objects.latest("pk")
    assert (entry.refusal["code"], entry.changes, after_the_commit) == ("too_late", [], [])
    assert not Quote.objects.exists()
