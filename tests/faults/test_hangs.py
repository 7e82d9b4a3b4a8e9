"""A part that hangs is handled like a part that is dead."""

import json
import os
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from datetime import timedelta

import psutil
import psycopg
import pytest
from django.db import OperationalError, connection

from tests.faults.load import report, under_load
from tests.scenes import refused
from tests.stack import eventually, hear
from upstairs.server.launcher import children
from upstairs.server.launcher.children import Child, children_of
from upstairs.server.launcher.folder import DataFolder
from venue.core import clock, time_limit, wakeups
from venue.core.time_limit import TimeLimit
from venue.database import hangs

AT = ("--at", "2026-03-02T10:00:00-05:00")


@contextmanager
def frozen(process):
    """By SIGSTOP, with all that it started."""
    process.suspend()
    family = [process, *process.children()]
    try:
        for each in family:
            with suppress(psutil.NoSuchProcess):
                each.suspend()
        yield
    finally:
        for each in family:
            with suppress(psutil.NoSuchProcess):
                each.resume()


def own_postgres():
    return psutil.Process(connection.cursor().connection.info.backend_pid).parent()


def test_d7_commands_do_not_wait_for_a_valkey_that_hangs(quoted):
    quoted.alder.buy("MAPL", 50_000, ioi=True)
    ioi = quoted.north.send_ioi()
    with frozen(psutil.Process(wakeups.valkey().info()["process_id"])):
        clock.set_to(clock.now(), running=True)  # So the dealer's second is sent to Celery too.
        assert quoted.alder.firm_up_ioi(ioi)["status"] == "firming"
        assert wakeups.valkey_is_away()
        assert quoted.client().get("/readyz").json()["unwell"] == ["valkey", "deadlines"]
    eventually(lambda: not wakeups.valkey_is_away())
    assert wakeups.valkey().ping()


def test_a_database_that_hangs_gives_503_and_the_order_is_not_entered_later(market, monkeypatch):
    monkeypatch.setattr(hangs, "KNOCK_AFTER_S", 0.1)
    monkeypatch.setattr(hangs, "CONNECT_WITHIN_S", 2)
    connection.cursor().execute("SELECT pg_sleep(0.4)")  # A slow statement is not taken for a hang.
    monkeypatch.setattr(hangs, "_servers", {})
    connection.connection._server = None
    with frozen(own_postgres()), refused("unavailable", status=503):
        market.north.bid(100, "49.00")
    connection.close()
    assert market.north.rows("orders/") == []


def test_no_command_begins_after_its_time_is_up_but_a_long_request_is_not_cut_short(market):
    with time_limit.limited(TimeLimit(time.monotonic() - 8)), refused("unavailable", status=503):
        market.north.bid(100, "49.00")
    assert market.north.rows("orders/") == []

    with time_limit.limited(limit := TimeLimit(time.monotonic() - 8, body_bytes=2**20)):
        market.north.bid(100, "49.00")
        limit.ends_at = 0
        assert market.north.bid(100, "49.00")["status"] == "open"


def test_a_stuck_statement_is_given_up_once_the_requests_time_is_up(market, monkeypatch):
    monkeypatch.setattr(hangs, "STUCK_AFTER_S", 0.1)
    with (
        time_limit.limited(TimeLimit(time.monotonic() - 8)),
        pytest.raises(OperationalError, match="in time"),
    ):
        connection.cursor().execute("SELECT pg_sleep(1)")
    connection.close()


def send_and_hang_up(venue, client_id):
    order = {"symbol": "HIGH", "side": "buy", "quantity": 100, "price": "29000", "client_id": client_id}
    head = f"POST /api/v1/orders/ HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {venue.keys['maker']}"
    head += f"\r\nContent-Type: application/json\r\nContent-Length: {len(json.dumps(order))}"
    with socket.create_connection(("127.0.0.1", venue.port)) as line:
        line.sendall(f"{head}\r\n\r\n{json.dumps(order)}".encode())
        time.sleep(time_limit.AFTER_HANGING_UP_S + 0.2)


def test_an_order_whose_sender_has_given_up_is_not_entered(sandbox):
    waiting = "SELECT 1 FROM pg_locks WHERE NOT granted"
    with psycopg.connect(sandbox.servers["DATABASE_URL"]) as database:
        database.execute("LOCK TABLE venue_chain")
        send_and_hang_up(sandbox, "given-up")
        eventually(lambda: '"status": 499' in (sandbox.data / "logs/web.log").read_text())
        assert sandbox.sql(waiting)
    sandbox.maker.pull(sandbox.maker.bid(100, "29000", "HIGH"))  # It queues behind the first.
    assert sandbox.maker.rows("orders/?client_id=given-up") == []


def test_the_launcher_kills_a_child_that_hangs_and_counts_the_restart(tmp_path, monkeypatch):
    monkeypatch.setattr(children, "LOOK_EVERY_S", 0)
    monkeypatch.setattr(children, "HUNG_AFTER_S", 0.2)
    folder, said = DataFolder(tmp_path), []

    def say(text):
        said.append(text)
        started.stopping = "again" in text

    with folder.lock(), children_of(folder) as started:
        for name in ("well", "hung"):
            started.start(child := Child(name, ["sleep", "60"]))
        child.started_at -= 2
        psutil.Process(child.process.pid).suspend()
        started.watch(say)
        assert folder.read(children.RESTARTS) == {"well": 0, "hung": 1}
    assert "The hung process has not answered" in said[0]


@pytest.mark.long
def test_g11_d7_each_part_hangs_in_turn_under_load(start):
    venue = start("sandbox", "--real-time", *AT)
    with under_load(venue) as load, frozen(venue.child("valkey-server")):
        load.goes_on()
        venue.quote("MAPL", "49.98", "50.02")
        venue.alder.buy("MAPL", 50_000, ioi=True)
        ioi = venue.north.send_ioi()
        with venue.socket("north") as dealer, venue.clock_stopped():
            asked_at = time.monotonic()
            venue.alder.firm_up_ioi(ioi)
            hear(dealer, "ioi.firm_up_requested")
            print(f"Valkey hung: the dealer heard {time.monotonic() - asked_at:.2f} s after the click")
            venue.north.post(f"iois/{ioi['id']}/decline/")
    report("Valkey hung", load)

    with under_load(venue) as load:
        with frozen(venue.child("postgres")):
            for client_id in ("first", "second", "third"):
                asked_at = time.monotonic()
                with refused("unavailable", status=503):
                    venue.maker.bid(100, "49.00", client_id=client_id)
                print(f"PostgreSQL hung: 503 after {time.monotonic() - asked_at:.1f} s")
            assert venue.http.get("/livez").is_success and venue.http.get("/readyz").status_code == 503
        woken_at = time.monotonic()
        load.goes_on()
        resumed_at = min(at for at in load.acknowledged_at if at > woken_at)
        print(f"Trading went on {resumed_at - woken_at:.1f} s after it woke")

        with frozen(venue.child("upstairs.server.web")):
            send_and_hang_up(venue, "in-the-kernel")
        load.goes_on()
    assert venue.maker.rows("orders/") == []

    soon = (venue.now + timedelta(seconds=2)).isoformat()
    order = venue.maker.bid(100, "9.00", "FLOW", time_in_force="gtd", expires_at=soon)
    eventually(lambda: venue.healthy and venue.maker.order(order)["status"] == "expired", within_s=60)
    assert "# Verified" in venue.command("audit", "verify").stdout


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=400m", "tmpfs", disk], check=False).returncode:
        pytest.skip("Only root can mount a small disk to fill.")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.mark.long
def test_a_full_disk_is_named_and_loses_nothing(small_disk, start, migrated_folder):
    migrated_folder(small_disk / "venue")
    venue = start("sandbox", *AT, data=small_disk / "venue")
    with under_load(venue) as load:
        with (filler := small_disk / "filler").open("wb", buffering=0) as file, suppress(OSError):
            while True:
                os.write(file.fileno(), bytes(2**16))
        answer = venue.http.get("/healthz")
        assert (
            answer.status_code == 503 and answer.json()["problems"]["disk"] == "The database's disk is full."
        )
        said = venue.command("backup", small_disk / "backup.zip").stderr
        assert "No space left on device" in said and "Traceback" not in said
        order = {"symbol": "PENY", "side": "buy", "quantity": 500, "price": "0.10"}
        batch = {"commands": 200 * [{"action": "new", **order}]}
        eventually(
            lambda: venue.send(venue.keys["maker"], "POST", "/api/v1/orders/batch/", batch).status_code == 503
        )
        filler.unlink()
        load.goes_on()
    assert "# Verified" in venue.command("audit", "verify").stdout
