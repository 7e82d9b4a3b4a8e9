"""`kill -9`, under load, with two web processes and two workers."""

import signal
from contextlib import contextmanager, suppress
from datetime import timedelta

import psutil
import psycopg
import pytest

from tests.faults.load import check_that_all_is_there_once, under_load
from tests.stack import answers, eventually
from upstairs.server.launcher.children import RESTARTS, is_alive
from upstairs.server.launcher.folder import DataFolder


@contextmanager
def kept_down(venue, *names):
    """The launcher would start them again at once."""
    launcher, children = psutil.Process(venue.process.pid), [venue.child(name) for name in names]
    launcher.suspend()
    try:
        doomed = [each for child in children for each in (child, *child.children())]
        for process in doomed:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        eventually(lambda: not any(map(is_alive, doomed)))
        yield
    finally:
        launcher.resume()


def unwell(venue):
    return venue.http.get("/healthz").json()["unwell"]


def test_the_check_finds_a_planted_lost_order_repeated_order_and_missed_event(market):
    north = {"0": market.north.bid(100, "10.00", "LOON", client_id="0")["id"]}
    south = {"0": market.south.offer(100, "10.00", "LOON", client_id="0")["id"]}
    acknowledged, heard = {"north": north, "south": south}, market.north.every("events/")
    check_that_all_is_there_once(market, acknowledged, heard)

    with pytest.raises(AssertionError, match=r"^events"):
        check_that_all_is_there_once(market, acknowledged, heard[1:])
    with pytest.raises(AssertionError, match=r"^orders"):
        check_that_all_is_there_once(market, acknowledged | {"south": south | {"1": "lost"}}, heard)
    market.south.offer(100, "10.00", "LOON")  # As a retry would, if its client id were forgotten.
    with pytest.raises(AssertionError, match=r"^orders"):
        check_that_all_is_there_once(market, acknowledged, heard)


def test_g11_nothing_acknowledged_is_lost_or_doubled_when_the_web_process_and_the_database_die(sandbox):
    with under_load(sandbox) as load:
        with kept_down(sandbox, "upstairs.server.web", "postgres"):
            pass
        load.goes_on()
    eventually(lambda: sandbox.healthy)
    restarts = DataFolder(sandbox.data).read(RESTARTS)
    assert restarts["web"] >= restarts["postgres"] >= 1 > restarts["valkey"]


@pytest.mark.long
def test_g6_g11_d7_nothing_acknowledged_is_lost_and_nothing_happens_twice(start):
    venue = start("sandbox", "--real-time", "--at", "2026-03-02T10:00:00-05:00")
    with psycopg.connect(venue.servers["DATABASE_URL"], autocommit=True) as database:
        database.execute("ALTER SYSTEM RESET fsync")  # Other tests run without it.
        database.execute("SELECT pg_reload_conf()")
    roles = [venue.run_role("worker"), venue.run_role("web")]

    def expiring():
        soon = (venue.now + timedelta(seconds=2)).isoformat()
        return venue.maker.bid(100, "9.00", "FLOW", time_in_force="gtd", expires_at=soon)

    def expires(order):
        """Nobody else acts in FLOW, so only Celery can have run it."""
        eventually(lambda: venue.healthy and venue.maker.order(order)["status"] == "expired", within_s=60)
        assert venue.maker.rows("events/")[-1]["at"] == order["expires_at"]

    with under_load(venue, [venue.url, f"http://127.0.0.1:{roles[1].port}"]) as load:
        with kept_down(venue, "upstairs.server.web"):
            load.goes_on()
        eventually(lambda: venue.healthy)
        with kept_down(venue, "worker"):
            expires(expiring())
        with kept_down(venue, "beat"):
            load.goes_on()

        order = expiring()
        with kept_down(venue, "valkey-server"):  # It keeps nothing on disk, so this wipes it.
            assert "valkey" in unwell(venue)
            load.goes_on()
            with venue.socket("fir"):
                pass
        expires(order)

        order = expiring()
        with kept_down(venue, "postgres"):
            assert "database" in unwell(venue)
            answer = venue.send(venue.keys["fir"], "GET", "/api/v1/me/", None)
            assert (answer.status_code, answer.headers["Retry-After"]) == (503, "1")
        load.goes_on()
        expires(order)

        order = expiring()
        with kept_down(venue, "upstairs.server.web", "worker", "beat", "valkey-server", "postgres"):
            for role in roles:
                role.stop(signal.SIGKILL)
        load.goes_on()
        expires(order)
        roles[1].start()
        eventually(lambda: answers(roles[1].port))

    venue.quote("MAPL", "49.98", "50.02")  # D7: the dealer is silent, and Celery releases the quantity.
    mine = venue.alder.buy("MAPL", 50_000, ioi=True)
    venue.alder.firm_up_ioi(ioi := venue.north.send_ioi())
    eventually(lambda: venue.alder.reread(mine)["available_quantity"] == 50_000)
    assert venue.alder.ioi(ioi)["reason"] == "no_answer"
    assert "# Verified" in venue.command("audit", "verify").stdout

    logs = "".join(path.read_text() for path in (venue.data / "logs").iterdir())
    assert '"level": "error"' in logs and "%s" not in logs
    assert not any(each in logs for each in ("LOON", *venue.keys.values()))
