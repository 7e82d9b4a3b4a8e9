"""The drills in docs/failover.md."""

import ctypes
import os
import socket
import ssl
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest

from tests.faults.load import report, under_load
from tests.outside import kill
from tests.programs import program
from tests.stack import Role, eventually

pytestmark = pytest.mark.long

CORE, HOSTS = "192.0.2.1", {"a": "192.0.2.11", "b": "192.0.2.12"}


def test_g11_the_primary_dies_and_its_synchronous_replica_is_promoted(outside):
    primary = outside.postgres()
    replica = outside.postgres(replica_of=primary)
    for server in (primary, replica):
        server.sql("ALTER SYSTEM SET synchronous_standby_names = '*'", "SELECT pg_reload_conf()")
    eventually(lambda: primary.sql("SELECT sync_state FROM pg_stat_replication") == [("sync",)])
    both = f"127.0.0.1:{primary.port},127.0.0.1:{replica.port}"
    url = f"postgres://upstairs@{both}/postgres?target_session_attrs=read-write"
    venue = outside.sandbox(url, f"redis://127.0.0.1:{outside.valkey()}", ["web", "fix", "worker", "beat"])

    with under_load(venue, fix=[("127.0.0.1", venue.roles[1].port)]) as load:
        load.goes_on()
        kill(primary.process)
        assert venue.http.get("/readyz").json()["problems"]["database"]
        promoted_at = time.monotonic()
        assert replica.sql("SELECT pg_promote()") == [(True,)]
        eventually(lambda: "replica" in venue.http.get("/readyz").json()["unwell"])
        replica.sql("ALTER SYSTEM RESET synchronous_standby_names", "SELECT pg_reload_conf()")
        load.goes_on()
        eventually(lambda: load.fix.heard_at[-1] > promoted_at, within_s=60)
    report("The primary was killed", load)
    eventually(lambda: venue.healthy)
    assert "# Verified" in venue.command("audit", "verify").stdout


@pytest.fixture
def network():
    """Three namespaces on one bridge. This thread, and all that it starts, moves into the middle one."""
    names = {name: f"upstairs-{os.getpid()}-{name}" for name in ("core", *HOSTS)}

    def ip(host, words):
        subprocess.run([program("ip"), "-n", names[host], *words.split()], check=True)

    def enter(namespace):
        assert ctypes.CDLL(None).setns(namespace.fileno(), 0) == 0

    with ExitStack() as undo:
        for host, name in names.items():
            if subprocess.run([program("ip"), "netns", "add", name], check=False).returncode:
                pytest.skip("Only root can make network namespaces.")
            undo.callback(subprocess.run, [program("ip"), "netns", "delete", name], check=True)
            ip(host, "link set lo up")
        for words in ("link add hub up type bridge", f"address add {CORE}/24 dev hub"):
            ip("core", words)
        for host, address in HOSTS.items():
            ip("core", f"link add to-{host} type veth peer name line netns {names[host]}")
            ip("core", f"link set to-{host} master hub up")
            ip(host, f"address add {address}/24 dev line")
            ip(host, "link set line up")
        undo.callback(enter, undo.enter_context(Path("/proc/thread-self/ns/net").open()))
        enter(undo.enter_context(Path("/run/netns", names["core"]).open()))
        ip.within = lambda host: [program("ip"), "netns", "exec", names[host]]
        yield ip


def reaches(address):
    with socket.socket() as line:
        return line.connect_ex(address) == 0


def test_g11_one_of_two_hosts_behind_a_proxy_is_cut_off_and_then_the_other(network, outside):
    database, valkey = outside.postgres(hosts=f"127.0.0.1,{CORE}"), outside.valkey(CORE)
    url, pem = outside.nginx(*(f"{address}:8000" for address in HOSTS.values()))
    urls = database.url.replace("127.0.0.1", CORE), f"redis://{CORE}:{valkey}"
    venue = outside.sandbox(*urls, ["beat"], UPSTAIRS_URL=url, UPSTAIRS_TRUSTED_PROXIES=CORE)
    for host, address in HOSTS.items():
        environment, within = venue.environment | {"UPSTAIRS_NODE": host}, network.within(host)
        for role, port in (("web", 8000), ("fix", 9878), ("worker", None)):
            options = ["--host", address] if port else []
            venue.roles.append(Role(role, options, environment, port=port, within=within))
    eventually(lambda: all(reaches((each, port)) for each in HOSTS.values() for port in (8000, 9878)), 120)
    trust = ssl.create_default_context(cafile=pem)
    trust.verify_flags &= ~ssl.VERIFY_X509_STRICT
    venue.http = httpx.Client(base_url=url, verify=trust, trust_env=False, timeout=60)
    assert venue.http.get("/sign-in/").is_success and venue.http.get("/metrics").status_code == 404

    with under_load(venue, [url], fix=[(each, 9878) for each in HOSTS.values()], tls=trust) as load:
        for host, address in HOSTS.items():
            network("core", f"link set to-{host} nomaster")  # No packet passes, and nobody is told.
            cut_at = time.monotonic()
            eventually(lambda at=cut_at: min(load.fix.heard_at[-1], load.heard_at[-1]) > at + 1, within_s=90)
            load.goes_on()
            network("core", f"link set to-{host} master hub")
            ready, by_name = f"http://{address}:8000/readyz", {"headers": {"Host": "localhost"}}
            eventually(lambda at=address: reaches((at, 8000)))
            eventually(lambda: httpx.get(ready, trust_env=False, timeout=20, **by_name).is_success)  # noqa: B023
    report("A host was cut off", load)
    assert "# Verified" in venue.command("audit", "verify").stdout
    assert "LOON" not in (outside.folder / "upstairs.log").read_text()
