"""Races between separate processes. Each is also run with its lock taken out, and must then go wrong."""

import multiprocessing
import time

import pytest

from tests.scenes import MM, Refusal, some
from trading.models import Trade
from upstairs.server.launcher import launch
from venue import audit
from venue.core import runner, storage, wakeups
from venue.core.models import Chain
from venue.models import Event, Instrument, Member
from venue.risk import checks

FORK = multiprocessing.get_context("fork")
FAILURES = {"unavailable", "IntegrityError", "OperationalError", "AssertionError"}


def race(*actions):
    """Returns each one's result, or the code of its refusal."""
    launch.disconnect()
    ready, results = FORK.Barrier(len(actions)), FORK.SimpleQueue()

    def act(number, action):
        conclude = storage.write_outcome
        storage.write_outcome = lambda **writes: (
            time.sleep(0.15),
            conclude(**writes),
        )  # So that they do overlap.
        Member.objects.first()
        ready.wait()
        try:
            results.put((number, action()))
        except Refusal as refusal:
            results.put((number, refusal.body["code"]))
        except Exception as error:
            results.put((number, type(error).__name__))

    processes = [FORK.Process(target=act, args=each) for each in enumerate(actions)]
    for process in processes:
        process.start()
    finished = dict(results.get() for _ in processes)
    for process in processes:
        process.join()
    outcomes = [finished[number] for number in range(len(actions))]
    assert not FAILURES & {str(each) for each in outcomes}
    return outcomes


def accept_against_expiry(market):
    market.matched()
    route, bond = (
        f"matches/{market.alder.propose(MM, '99')['id']}/accept/",
        Instrument.objects.get(symbol="ACME31"),
    )
    market.pass_unattended(seconds=119.999)
    found_in_time = FORK.Event()

    def accept():
        drop = storage.drop_deadlines
        storage.drop_deadlines = lambda *timer: (found_in_time.set(), time.sleep(0.5), drop(*timer))[-1]
        return market.birch.post(route, quantity=MM)

    def expire():
        assert found_in_time.wait(20)
        market.pass_unattended(milliseconds=1)
        runner.catch_up(bond.pk)

    answer, _ = race(accept, expire)
    expired = "match.proposal_expired" in market.alder.events()
    assert (Trade.objects.count(), expired) == ((0, True) if answer == "no_proposal" else (1, False))


def cancel_against_fill(market):
    order = market.north.offer(500, "50.00")
    cancelled, taken = race(lambda: market.north.pull(order), lambda: market.south.bid(500, "50.00"))
    assert (cancelled == "too_late") == (taken["status"] == "filled") == Trade.objects.exists()


def firm_up_against_an_oms_cut(market):
    mine = market.alder.buy("MAPL", 30_000, ioi=True)
    market.alder.firm_up_ioi(ioi := market.north.send_ioi(20_000))
    answer, _ = race(
        lambda: market.north.firm_up_ioi(ioi), lambda: market.alder.change(mine, quantity=10_000)
    )
    executed = 0 if answer == "too_late" else 20_000
    assert some(market.alder.reread(mine), "quantity", "executed_quantity") == (10_000, executed)
    assert market.prints() == [(20_000, "50.00")] * bool(executed)


def many_firm_up_one_ioi(market):
    traders = [market.alder, market.alder2, market.birch, market.cedar]
    for trader in traders:
        trader.buy("MAPL", 50_000, ioi=True)
    ioi = market.north.send_ioi(recipients=["alder", "birch", "cedar"])
    answers = race(*(lambda trader=trader: trader.firm_up_ioi(ioi)["status"] for trader in traders))
    assert sorted(answers) == ["firming", "not_found", "not_found", "not_found"]
    assert sum(50_000 - trader.rows("indications/")[0]["available_quantity"] for trader in traders) == 20_000


def one_client_id_twice(market):
    answers = race(
        *(
            lambda each=each: market.north.bid(100, "9.00", each, client_id="x")
            for each in ("MAPL", "LOON", "MAPL")
        )
    )
    (order,) = market.north.rows("orders/")
    assert "client_id_reused" in answers and all(each in (order, "client_id_reused") for each in answers)


def two_instruments_against_one_limit(market):
    market.north_risk.set_controls("north", daily_notional=15_000)
    answers = race(
        *(lambda each=each: market.north.bid(1_000, "10.00", each)["status"] for each in ("MAPL", "LOON"))
    )
    assert sorted(answers) == ["open", "over_daily_limit"]


def batches_in_opposite_orders(market):
    def batch(dealer, side, symbols):
        terms = {"action": "new", "side": side, "quantity": 100, "price": "10.00"}
        return lambda: dealer.batch(*({"symbol": each, **terms} for each in symbols))

    symbols = ["LOON", "FLOW", "HIGH"]
    race(batch(market.north, "buy", symbols), batch(market.south, "sell", symbols[::-1]))
    assert Trade.objects.count() == 3


INSTRUMENT = (
    storage,
    "lock_chains",
    lambda ids: {pk: Chain.objects.filter(pk=pk).first() or Chain(pk) for pk in ids},
)
RACES = {
    accept_against_expiry: INSTRUMENT,
    cancel_against_fill: INSTRUMENT,
    firm_up_against_an_oms_cut: INSTRUMENT,
    many_firm_up_one_ioi: INSTRUMENT,
    one_client_id_twice: (runner, "hold_client_id", lambda *_: None),
    two_instruments_against_one_limit: (checks, "_lock_member", lambda member: [False]),
    batches_in_opposite_orders: INSTRUMENT,
}


@pytest.mark.parametrize("scene", RACES)
def test_g6_g9_g11_n2_d6_a_race_has_one_winner(quoted, scene):
    scene(quoted)


@pytest.mark.parametrize("scene", RACES)
def test_without_its_lock_a_race_goes_wrong(quoted, new_market, monkeypatch, scene):
    monkeypatch.setattr(*RACES[scene])
    with pytest.raises((AssertionError, audit.Difference)):
        scene(quoted)
        audit.verify()
    new_market()  # That venue is spoilt.


@pytest.mark.parametrize(
    "planted", [False, True], ids=["as it is", "with the wake-up sent before the commit"]
)
def test_a_command_that_fails_to_commit_tells_nobody(market, monkeypatch, planted):
    finish, woken = runner._finish, []

    def finish_and_fail(unit):
        finish(unit)
        raise ConnectionError

    monkeypatch.setattr(runner, "_finish", finish_and_fail)
    monkeypatch.setattr(wakeups, "wake_sockets", lambda users, instruments: woken.extend(users))
    if planted:
        monkeypatch.setattr(runner, "on_commit", lambda action: action())
    with pytest.raises(ConnectionError):
        market.north.bid(100, "49.00")
    assert (bool(woken), Event.objects.count()) == (planted, 0)
