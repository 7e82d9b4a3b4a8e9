"""G1: keys that expire, are tied to addresses, and are managed from the command line."""

import socket

import pytest
from websockets.exceptions import InvalidStatus

from tests.scenes import refused
from tests.upstairs.gateway.client import Client
from tests.upstairs.server.signing_in import journalled, link_in
from upstairs.server import admin_commands
from upstairs.server.launcher import LaunchError
from venue.access import links

NETWORKS = ("127.0.0.0/8", "192.0.2.1")


def issue(market, **terms):
    terms |= {"label": "OMS", "scopes": ["read"]}
    return market.browser("alder").post("/api/v1/keys/", terms, "application/json").json()


def test_a_key_expires_and_shows_its_last_use(market):
    key = issue(market, expires_in_days=1)
    assert (key["expires_at"], key["last_used_at"]) == ("2026-03-03T10:00:00-05:00", None)
    program = market.person("alder", key["secret"])
    market.go_to("2026-03-03T09:59:59-05:00")
    program.get("me/")
    shown = market.alder.get(f"keys/{key['id']}/")
    assert (shown["last_used_at"], shown["last_used_from"]) == ("2026-03-03T09:59:59-05:00", "127.0.0.1")
    market.advance(seconds=1)
    with refused("authentication_failed", saying="has expired"):
        program.get("me/")
    assert issue(market, expires_at=key["expires_at"])["detail"] == "That time has passed."


def test_a_key_works_only_from_its_addresses(market):
    key = issue(market, addresses="192.0.2.0/24, 2001:db8::7")
    assert key["addresses"] == ["192.0.2.0/24", "2001:db8::7/128"]
    statuses = {"192.0.2.9": 200, "::ffff:192.0.2.9": 200, "2001:db8::7": 200, "198.51.100.1": 401, "": 401}
    client = market.client(key["secret"])
    assert {each: client.get("/api/v1/me/", REMOTE_ADDR=each).status_code for each in statuses} == statuses
    assert issue(market, addresses=["192.0.2.1/24"])["field"] == "addresses"


@pytest.mark.long
def test_sockets_and_the_fix_gateway_know_their_clients_address(sandbox):
    near, far = (
        sandbox.command("key", "issue", "fir", "--address", each).stdout.strip() for each in NETWORKS
    )
    sandbox.socket(additional_headers={"Authorization": f"Bearer {near}"}).close()
    with pytest.raises(InvalidStatus):
        sandbox.socket(additional_headers={"Authorization": f"Bearer {far}"})

    def logs_on(key):
        with socket.create_connection(("127.0.0.1", gateway.port), timeout=20) as line:
            line.sendall(Client("fir").message(f"35=A|98=0|108=30|141=Y|554={key}"))
            return b"35=A" in line.recv(1_000)

    gateway = sandbox.run_role("fix")
    assert (logs_on(far), logs_on(near), gateway.stop()) == (False, True, 0)


def test_the_command_line_lists_and_revokes_keys_invites_and_is_journalled(market, capsys):
    admin_commands.issue_key("alder", ["read"], "Risk\x1b[2J", 30, ["192.0.2.7"])
    secret = capsys.readouterr().out.strip()
    admin_commands.list_keys("alder")
    listed = " ".join(capsys.readouterr().out.splitlines()[-1].split())
    assert listed == f"{secret[:10]} alder read 192.0.2.7/32 2026-04-01 11:00 never Risk[2J"

    admin_commands.revoke_keys(secret, None)
    with pytest.raises(LaunchError, match="no such key"):
        admin_commands.revoke_keys(secret[:10], None)
    assert market.alder.get("me/")
    admin_commands.revoke_keys(None, "alder")
    with refused("authentication_failed"):
        market.alder.get("me/")
    assert ["@" in each.request["operator"] for each in journalled("key.revoke")] == [True, True]

    admin_commands.add_user("second", "trader", "alder", no_password=False, invite=True)
    assert links.user_of(link_in(capsys.readouterr().out).split("/")[2]).username == "second"
