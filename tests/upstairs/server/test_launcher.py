import os
import signal
import socket
import stat
import subprocess

import psutil
import psycopg
import pytest
from click.testing import CliRunner

from tests.stack import UPSTAIRS, Role, answers, eventually, free_port
from upstairs.server import cli
from upstairs.server.launcher.children import children_of, is_alive
from upstairs.server.launcher.folder import DataFolder
from upstairs.server.launcher.servers import servers

AT = ("--at", "2026-03-02T10:00:00-05:00")


@pytest.fixture
def fails(request):
    def fails(*arguments, **environment):
        environment = {**request.config.clean_environment, **environment}
        done = subprocess.run(
            [UPSTAIRS, *map(str, arguments)], env=environment, capture_output=True, text=True, timeout=60
        )
        assert done.returncode != 0 and "Traceback" not in done.stderr
        return done.stderr

    return fails


def test_it_says_plainly_what_is_in_the_way(shared_sandbox, fails, tmp_path):
    taken = shared_sandbox
    assert f"Port {taken.port} is already in use" in fails(
        "sandbox", "--data", tmp_path / "a", "--port", taken.port
    )
    assert "in use by another upstairs" in fails("sandbox", "--data", taken.data, "--port", free_port())
    assert "no venue in" in fails("import", "instruments", "list.csv", "--data", tmp_path / "typo")
    assert "cannot be read" in fails("import", "instruments", tmp_path / "missing.csv", "--data", taken.data)
    assert "with its offset" in fails("sandbox", "--at", "2026-03-02T10:00")
    nowhere = f"postgres://upstairs:hunter2@127.0.0.1:{free_port()}/upstairs"
    said = fails("serve", "--data", tmp_path / "b", "--port", free_port(), DATABASE_URL=nowhere)
    assert "DATABASE_URL" in said and "hunter2" not in said
    assert taken.healthy


def test_only_the_web_port_is_open_and_secrets_are_private(shared_sandbox):
    sockets = [each for process in shared_sandbox.processes for each in process.net_connections()]
    listening = {tuple(each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN}
    assert listening == {("127.0.0.1", shared_sandbox.port)}
    modes = {each.name: stat.S_IMODE(each.stat().st_mode) & 0o077 for each in shared_sandbox.data.iterdir()}
    assert modes == dict.fromkeys(["keys.json", "venue.json", "postgres", "logs", "run"], 0)


def test_after_kill_9_it_carries_on_and_after_ctrl_c_it_leaves_nothing(start, migrated_folder, tmp_path):
    migrated_folder(data := tmp_path / "a folder, with spaces" / ("long" * 25))
    venue = start("sandbox", *AT, data=data)
    keys, entered = venue.keys, venue.alder.buy("ACME31", 1_000_000, client_id="once")
    venue.advance(minutes=7)
    orphans = venue.processes
    venue.stop(signal.SIGKILL)

    venue.start()
    assert not any(map(is_alive, orphans))
    assert (venue.keys, venue.now.isoformat()) == (keys, "2026-03-02T10:07:00-05:00")
    assert (
        venue.alder.rows("indications/")
        == [venue.alder.buy("ACME31", 1_000_000, client_id="once")]
        == [entered]
    )

    children, sockets = venue.processes, DataFolder(venue.data).read("run/sockets.json")
    assert venue.stop(signal.SIGINT) == 0
    assert not any(map(is_alive, children)) and not os.path.exists(sockets)  # noqa: PTH110
    assert [each.name for each in (venue.data / "run").iterdir()] == ["lock"]
    socket.create_server(("127.0.0.1", venue.port)).close()


def test_serve_is_a_real_venue_that_commands_reach_when_stopped(start, fails, tmp_path):
    venue = start("serve")
    assert "upstairs user add" in venue.said and not (venue.data / "keys.json").exists()
    assert venue.django("print(User.objects.count(), settings.DEBUG)") == "0 False"
    for path in ("/api/v1/sandbox/clock/", "/api/v1/demo/clock/", "/demo/sign-in/"):
        assert venue.http.get(path).status_code == 404
    venue.stop()

    assert "too short" in venue.command("user", "add", "root", "--role", "compliance", input="short\n").stderr
    assert (
        venue.command("user", "add", "root", "--role", "compliance", input="a long password\n").stdout
        == "Added root.\n"
    )
    assert "was made by `upstairs serve`" in fails("sandbox", "--data", venue.data, "--port", free_port())
    assert [each.name for each in (venue.data / "run").iterdir()] == ["lock"]


def two_of_each_role_trade_alone(venue, urls):
    """With no launcher: orders through either web process meet, and a worker ends one at its time."""
    alone = venue.environment | {"UPSTAIRS_MODE": "sandbox", "UPSTAIRS_SECRET_KEY": "s" * 50, **urls}
    subprocess.run([UPSTAIRS, "run", "migrate", "--data", venue.data], env=alone, check=True)
    venue.roles = [Role(name, [], alone) for name in ("web", "web", "worker", "worker", "beat")]
    eventually(lambda: all(answers(role.port) for role in venue.roles[:2]), within_s=90)
    venue.http.base_url = f"http://127.0.0.1:{venue.roles[0].port}"
    order = venue.north.bid(300, "50", time_in_force="gtd", expires_at="2026-03-02T10:01:00-05:00")
    venue.http.base_url = f"http://127.0.0.1:{venue.roles[1].port}"
    assert venue.south.offer(100, "50")["status"] == "filled"
    with psycopg.connect(urls["DATABASE_URL"]) as database:
        database.execute("UPDATE venue_clock SET stopped_at = stopped_at + interval '1 minute'")
    eventually(lambda: venue.north.order(order)["status"] == "expired")
    for role in venue.roles:
        role.process.terminate()
    assert [role.process.wait(60) for role in venue.roles] == [0] * 5


@pytest.mark.parametrize("then", ["nothing", pytest.param("roles alone", marks=pytest.mark.long)])
def test_outside_servers_replace_the_embedded_ones(
    start, fails, migrated_folder, tmp_path, monkeypatch, then
):
    for name in ("DATABASE_URL", "REDIS_URL"):
        monkeypatch.delenv(name)
    outside = DataFolder(tmp_path / "outside")
    migrated_folder(outside.path)
    with outside.lock(), children_of(outside) as children, servers(children) as urls:
        venue = start("sandbox", *AT, **urls)
        assert venue.alder.buy("MAPL", 10_000)["status"] == "open"
        assert len(venue.processes) == 3 and not (venue.data / "postgres").exists()
        venue.stop()
        if then == "roles alone":
            two_of_each_role_trade_alone(venue, urls)
        assert "Set DATABASE_URL" in fails("sandbox", "--data", venue.data, "--port", free_port())
        assert "made by `upstairs sandbox`" in fails(
            "serve", "--data", tmp_path / "real", "--port", free_port(), **urls
        )


def test_a_running_venue_is_saved_and_its_copy_verifies_trades_on_and_shows_tampering(
    sandbox, start, fails, tmp_path
):
    order = sandbox.north.bid(300, "50", client_id="before-the-backup")
    backup, copy = tmp_path / "a backup", tmp_path / "copy"
    assert sandbox.command("backup", backup).returncode == 0
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600
    assert "never replaces" in fails("backup", backup, "--data", sandbox.data)
    assert "holds a venue already" in fails("restore", backup, "--data", sandbox.data)
    subprocess.run([UPSTAIRS, "restore", backup, "--data", copy], env=sandbox.environment, check=True)

    chores = "SELECT command FROM venue_journalentry WHERE command IN ('cli.backup', 'cli.restore')"
    venue = start("sandbox", data=copy)
    assert ("cli.backup",) in sandbox.sql(chores) and ("cli.restore",) in venue.sql(chores)
    assert venue.north.bid(300, "50", client_id="before-the-backup") == order
    assert venue.south.offer(300, "50")["status"] == "filled"
    assert sandbox.north.order(order)["status"] == "open"
    venue.sql(f"UPDATE trading_order SET price = 51 WHERE uid = '{order['id']}'")
    assert "price" in fails("audit", "verify", "--data", copy)


def test_django_takes_data_after_its_own_commands_name(shared_sandbox):
    code = "from django.conf import settings; print(settings.VENUE_MODE, settings.SECRET_KEY)"
    done = shared_sandbox.command("django", "shell", "-v0", "-c", code)  # It adds --data at the end.
    assert done.stdout.split() == ["sandbox", shared_sandbox.servers["UPSTAIRS_SECRET_KEY"]]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("s", ["sandbox", "serve"]),
        ("sandbox --re", ["--real-time"]),
        ("user add ann --role su", ["supervisor"]),
    ],
)
def test_the_shell_completes_commands_options_and_choices(typed, offered):
    asked = {"COMP_WORDS": f"upstairs {typed}", "COMP_CWORD": str(len(typed.split()))}
    answer = CliRunner().invoke(
        cli.upstairs, prog_name="upstairs", env={"_UPSTAIRS_COMPLETE": "bash_complete", **asked}
    )
    assert answer.output.split() == [f"plain,{each}" for each in offered]
