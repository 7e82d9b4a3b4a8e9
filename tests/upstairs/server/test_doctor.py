import re
import socket
import ssl
import threading
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from django.db import connection
from django.db.models import F

from tests.outside import certificate
from tests.stack import free_port
from upstairs.server import admin_commands
from upstairs.server.doctor import checks
from venue.models import LastBackup


def said(findings):
    return [f"{each.verdict}: {each.found}" for each in findings]


def test_the_doctor_examines_a_running_venue_and_fails_for_what_is_wrong(shared_sandbox):
    done = shared_sandbox.command("doctor")
    verdicts = {
        subject: verdict for verdict, subject in re.findall(r"^(\w+) +(\w+)", done.stdout, re.MULTILINE)
    }
    assert (done.returncode, verdicts["durability"]) == (1, "wrong")  # Tests run without fsync.
    assert [verdicts[each] for each in ("versions", "parts", "calendar", "TLS")] == [
        "ok",
        "ok",
        "ok",
        "warning",
    ]
    assert "Turn them on in the console" in done.stdout


def test_the_doctor_finds_an_old_backup_a_lost_feed_a_wrong_clock_and_old_tables(market, monkeypatch):
    assert said(checks.backup()) == ["warning: There has been none."]
    admin_commands.record_backup(Path("monday.zip"))
    assert said(checks.backup())[0].startswith("ok")
    LastBackup.objects.update(at=F("at") - timedelta(days=3))
    assert said(checks.backup()) == ["warning: The last was 3\xa0days ago."]

    market.quote("MAPL", "49.98", "50.02")
    market.feed.post("feed/down/", reason="The line is cut")
    assert said(checks.feed()) == ["wrong: feed is down, and was last heard 0 s ago."]

    ahead = checks.storage.real_time() + timedelta(minutes=1)
    monkeypatch.setattr(checks.storage, "real_time", lambda: ahead)
    assert said(checks.clocks())[0].startswith("wrong: This host and the database differ by")

    connection.cursor().execute("DELETE FROM django_migrations WHERE app = 'venue'")
    assert said(checks.versions())[-1] == "wrong: The tables are older than this version."


def test_the_doctor_checks_the_certificate_that_users_are_shown(tmp_path, monkeypatch):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(pem := certificate(tmp_path / "site.pem", days=5))

    def answer_twice():
        for _ in range(2):
            with suppress(OSError):
                context.wrap_socket(server.accept()[0], server_side=True).close()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=answer_twice, daemon=True).start()
        url = f"https://localhost:{server.getsockname()[1]}"
        assert said(checks.tls(url))[0].startswith("wrong: The certificate is refused: self")
        monkeypatch.setenv("SSL_CERT_FILE", str(pem))
        assert said(checks.tls(url))[0] == "warning: The certificate has 4 days left."
    assert "cannot be reached" in said(checks.tls(f"https://localhost:{free_port()}"))[0]
