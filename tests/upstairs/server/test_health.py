import json
import logging
import re
import sys
from gzip import decompress

import psycopg
import pytest
import redis
from django.db import OperationalError, connection
from django.test import override_settings

from tests.outside import DEPLOY
from tests.stack import eventually
from upstairs.server import logs
from upstairs.server.arrival import client_address
from upstairs.server.launcher import rotation
from venue import health
from venue.core.wakeups import valkey
from venue.database import hangs
from venue.database.prepared import fetch
from venue.tasks import SWEEP_SEEN


def answers(market):
    """The statuses of /livez, /readyz and /healthz, and what the last says."""
    valkey().set(SWEEP_SEEN, 1, ex=10)
    responses = [market.client().get(path) for path in ("/livez", "/readyz", "/healthz")]
    said = responses[-1].json()
    return (
        [each.status_code for each in responses],
        said["status"],
        said["ready_to_trade"],
        [*said["problems"]],
    )


def test_g24_a_lost_feed_is_named_and_takes_no_web_process_out_of_a_load_balancer(market):
    quote = {"symbol": "MAPL", "bid": "49.98", "ask": "50.02"}
    market.feed.post("quotes/?source=first", **quote)
    assert answers(market) == ([200, 200, 200], "ok", True, [])
    market.feed.post("feed/down/", source="first", reason="The line is cut")
    assert answers(market) == ([200, 200, 200], "degraded", False, ["feed"])
    market.feed.post("quotes/?source=second", **quote)
    assert answers(market) == ([200, 200, 200], "ok", True, [])


@pytest.mark.parametrize("seen_by", ["its room", "a refusal of the ORM", "a refusal of a command"])
def test_a_full_disk_is_unwell(market, monkeypatch, seen_by):
    if seen_by == "its room":
        monkeypatch.setattr(health, "FULL_BELOW_BYTES", 2 * health.free_bytes())
    else:
        monkeypatch.setattr(connection.cursor().connection._server, "disk_full_at", 0)
        run = connection.cursor().execute if "ORM" in seen_by else fetch
        with pytest.raises(OperationalError):
            run("DO $$ BEGIN RAISE disk_full; END $$")
    assert answers(market) == ([200, 503, 503], "unwell", False, ["disk"])
    monkeypatch.undo()
    assert not hangs.disk_was_full(within_s=60)


def test_a_database_that_takes_no_writes_is_unwell(market):
    connection.cursor().execute("SET default_transaction_read_only = on")
    assert "read-only" in health.problems()["database"]
    connection.cursor().execute("RESET default_transaction_read_only")


def logged(template, *arguments, error=None):
    try:
        raise error or StopIteration
    except Exception:
        record = logging.LogRecord("library", 30, "", 0, template, arguments, error and sys.exc_info())
    return json.loads(logs.Formatter().format(record))


def test_g12_a_librarys_message_gains_what_is_harmless_and_nothing_else():
    refusal = redis.ConnectionError("Error 111 connecting to cache:6379. Connection refused.")
    said = logged(
        "Cannot connect to %s: %s.\n%s", "redis://user:hunter2@cache:6379/0?password=x", refusal, ""
    )
    assert said["message"] == f"Cannot connect to redis://cache:6379/0: {refusal}."
    assert logged("%(n)d of %(what)r, 5%%", {"n": 3, "what": "MAPL"})["message"] == "3 of (left out), 5%"

    quoting = psycopg.errors.UniqueViolation("Key (symbol)=(MAPL) exists")
    said = logged("%s %s %r", "/api/v1/books/MAPL/", quoting, {"quantity": 25_000}, error=quoting)
    assert said["message"] == "(left out) UniqueViolation (left out)" and "MAPL" not in json.dumps(said)
    assert logged("Failed", error=psycopg.errors.DiskFull("No space left"))["detail"] == "No space left"


@pytest.mark.parametrize(
    ("peer", "forwarded_for", "client"),
    [
        ("198.51.100.9", "203.0.113.5", "198.51.100.9"),
        ("10.0.0.2", "203.0.113.5", "203.0.113.5"),
        ("::ffff:10.0.0.2", "192.0.2.1, 203.0.113.5, 10.0.0.3", "203.0.113.5"),
        ("10.0.0.2", "unknown", "10.0.0.2"),
        ("10.0.0.2", "", "10.0.0.2"),
    ],
)
def test_only_a_trusted_proxy_is_believed_about_the_clients_address(peer, forwarded_for, client):
    assert client_address(peer, forwarded_for, ["10.0.0.0/24"]) == client


def test_g12_the_access_log_has_the_requests_id_and_address_and_not_its_instrument(shared_sandbox):
    headers = {"Authorization": f"Bearer {shared_sandbox.keys['fir']}", "X-Forwarded-For": "203.0.113.5"}
    request_id = shared_sandbox.http.get("/api/v1/books/PENY/?depth=1", headers=headers).headers[
        "X-Request-Id"
    ]
    log = shared_sandbox.data / "logs/web.log"
    line = json.loads(eventually(lambda: re.search(f".*{request_id}.*", log.read_text()))[0])
    assert (line["address"], line["method"], line["status"]) == ("127.0.0.1", "GET", 200)
    assert line["route"].startswith("api/v1/books/") and "PENY" not in log.read_text()


def test_a_log_is_rotated_under_its_writer_and_only_so_many_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(rotation, "MOST_BYTES", 8)
    with (log := tmp_path / "web.log").open("ab", buffering=0) as writer:
        for number in range(12):
            writer.write(b"line %d.\n" % number)
            rotation.rotate(log)
        writer.write(b"last\n")
        rotation.rotate(log)
    assert log.read_bytes() == b"last\n" and len(list(tmp_path.iterdir())) == 11
    kept = [decompress((tmp_path / f"web.log.{number}.gz").read_bytes()) for number in (1, 10)]
    assert kept == [b"line 11.\n", b"line 2.\n"]


@override_settings(METRICS_TOKEN="secret")
def test_every_metric_that_the_alerts_and_the_dashboard_use_exists(market):
    market.fir.get("me/")
    served = market.client("secret").get("/metrics").content.decode()
    used = "".join((DEPLOY / name).read_text() for name in ("alerts.yml", "dashboard.json"))
    assert len(names := set(re.findall(r"upstairs_\w+", used))) > 8
    assert {name for name in names if not re.search(rf"^{name}\b", served, re.MULTILINE)} == set()
