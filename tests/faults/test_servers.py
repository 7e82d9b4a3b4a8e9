"""The servers that people have."""

import os
import runpy
import socket
import ssl
import subprocess
import threading
from contextlib import suppress

import kombu
import pytest
from django.db import connection
from kombu.exceptions import OperationalError

import venue.settings
from tests import programs
from tests.outside import UNPRIVILEGED, certificate
from tests.stack import UPSTAIRS, eventually, free_port
from upstairs.server.launcher import LaunchError, backups, platforms, postgres_tools, servers
from upstairs.server.launcher.folder import DataFolder


def celery_reaches(monkeypatch, redis_url):
    """What Valkey says of Celery's connection."""
    monkeypatch.setenv("REDIS_URL", redis_url)
    settings = runpy.run_path(venue.settings.__file__)
    options = {"ssl": settings["CELERY_BROKER_USE_SSL"], "transport_options": {"max_retries": 0}}
    with kombu.Connection(settings["CELERY_BROKER_URL"], **options) as broker:
        return broker.default_channel.client.client_info()


def test_celery_reads_a_sockets_database_number_and_passes_over_other_parameters(monkeypatch):
    url = f"{os.environ['REDIS_URL']}?db=3&health_check_interval=5"
    assert celery_reaches(monkeypatch, url)["db"] == 3


def test_celery_checks_valkeys_certificate_and_gives_its_password(monkeypatch, outside):
    port, pem = free_port(), certificate(outside.folder / "valkey.pem")
    outside.start(
        servers._valkey_program(), "--port", port, "--bind", "127.0.0.1", "--requirepass", "p@/s", port=port
    )
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(pem)
    front = outside.enter_context(
        context.wrap_socket(socket.create_server(("127.0.0.1", 0)), server_side=True)
    )

    def pass_on(source, sink):
        with suppress(OSError):
            while data := source.recv(4096):
                sink.sendall(data)

    def add_tls():
        """The embedded Valkey has none of its own."""
        while front.fileno() > 0:
            with suppress(OSError):
                lines = front.accept()[0], socket.create_connection(("127.0.0.1", port))
                for ends in (lines, lines[::-1]):
                    threading.Thread(target=pass_on, args=ends, daemon=True).start()

    threading.Thread(target=add_tls, daemon=True).start()
    url = f"rediss://:p%40%2Fs@localhost:{front.getsockname()[1]}/2?socket_timeout=4"
    assert celery_reaches(monkeypatch, f"{url}&ssl_ca_certs={pem}")["db"] == 2
    with pytest.raises(OperationalError, match="CERTIFICATE_VERIFY_FAILED"):
        celery_reaches(monkeypatch, url)


def test_sessions_have_their_settings_without_start_up_options(market):
    with connection.cursor() as cursor:
        assert cursor.execute("SHOW lock_timeout").fetchone() == ("5s",)
    assert connection.connection.info.options == ""


def test_a_backup_uses_the_servers_own_version_of_pg_dump_and_names_one_that_is_lacking(
    monkeypatch, tmp_path
):
    assert [postgres_tools.dump_tool(each).version for each in (16, 18)] == [16, 18]
    with pytest.raises(LaunchError, match="postgresql-client-99"):
        postgres_tools.dump_tool(99)
    (silent := tmp_path / "pg_dump").write_text('#!/bin/sh\n[ "$1" = --version ] && echo "(PostgreSQL) 18"')
    silent.chmod(0o700)
    monkeypatch.setenv("UPSTAIRS_POSTGRES_BIN", str(tmp_path))
    with pytest.raises(LaunchError, match="pg_dump failed: it ended with status 1"):
        backups.save(DataFolder(tmp_path), tmp_path / "backup.zip")
    assert list(tmp_path.iterdir()) == [silent]


@pytest.mark.parametrize(
    ("platform", "says"),
    [
        (("Linux", "aarch64", ("glibc", "2.36")), None),
        (("Darwin", "arm64", ("", "")), None),
        (("Darwin", "x86_64", ("", "")), "Intel Macs"),
        (("Linux", "x86_64", ("musl", "1")), "musl"),
        (("Linux", "x86_64", ("glibc", "2.17")), "glibc 2.17"),
        (("Windows", "AMD64", ("", "")), "Windows"),
    ],
)
def test_a_platform_without_wheels_is_told_so(platform, says):
    said = platforms.obstacle(*platform)
    assert says in said if says else said is None


@pytest.mark.long
@pytest.mark.parametrize("version", [*programs.POSTGRES_VERSIONS, "16, without TLS"])
def test_a_backup_is_restored_to_another_version_over_tls_trades_on_and_is_saved_again(
    sandbox, outside, start, version
):
    tls = isinstance(version, int)
    server = outside.postgres(programs.postgres(version) if tls else servers.programs(""), tls=tls)
    url, (first, second) = server.url + "?sslmode=require" * tls, (outside.folder / each for each in "12")
    order = sandbox.north.bid(300, "50", client_id=f"before {version}")
    assert sandbox.command("backup", first).returncode == 0
    restore, copy = [UPSTAIRS, "restore"], outside.folder / "copy"
    subprocess.run(
        [*restore, first, "--data", copy], env=sandbox.environment | {"DATABASE_URL": url}, check=True
    )

    venue = start("sandbox", data=copy, DATABASE_URL=url)
    assert venue.south.offer(300, "50")["status"] == venue.north.order(order)["status"] == "filled"
    assert venue.command("backup", second).stderr == ""
    subprocess.run([*restore, second, "--data", outside.folder / "back"], env=sandbox.environment, check=True)


@pytest.mark.long
def test_a_venue_runs_through_pgbouncer_in_session_mode(outside):
    server, port = outside.postgres(), free_port()
    (outside.folder / "users").write_text('"upstairs" ""\n')
    (outside.folder / "pgbouncer.ini").write_text(
        f"[databases]\npostgres = host=127.0.0.1 port={server.port}\n[pgbouncer]\npool_mode = session\n"
        f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        "auth_type = trust\nauth_file = users\n"
    )
    outside.start(*UNPRIVILEGED, programs.program("pgbouncer"), "pgbouncer.ini", port=port)
    url = f"postgres://upstairs@127.0.0.1:{port}/postgres"
    venue = outside.sandbox(
        url, f"redis://127.0.0.1:{outside.valkey()}/1?client_name=venue", ["web", "worker", "beat"]
    )
    eventually(lambda: venue.healthy, within_s=60)
    venue.north.bid(100, "50")
    assert venue.south.offer(100, "50")["status"] == "filled"
    assert venue.command("backup", outside.folder / "backup.zip").stderr == ""
