import json

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.stack import eventually, hear


def test_a_socket_sends_the_missed_events_and_then_the_live_ones(sandbox):
    start = sandbox.alder.get("me/")["last_seq"]
    for symbol in ("ACME31", "ACME35"):
        sandbox.alder.buy(symbol, 1_000_000)
    with sandbox.socket("alder", after=start + 1) as socket:
        sandbox.birch.sell("ACME31", 1_000_000)
        socket.send("Anything that a client says is ignored.")
        sandbox.birch.propose(1_000_000, "99")
        frames = [json.loads(socket.recv(timeout=20)) for _ in range(3)]
    assert frames == sandbox.alder.rows(f"events/?after={start + 1}")


def test_b4_a_live_socket_is_being_logged_in_however_far_the_clock_jumps(sandbox):
    sandbox.cedar.had("buy", "ACME31", 1_000_000)
    sandbox.alder.invite(sandbox.alder.sell("ACME31", 1_000_000))
    assert sandbox.cedar.invitation is None
    with sandbox.socket("cedar") as socket:
        assert hear(socket, "invitation.received")["data"]["symbol"] == "ACME31"
        sandbox.advance(weeks=1)
        sandbox.alder.invite(sandbox.alder.sell("ACME31", 1_000_000))
        assert sandbox.cedar.invitation["status"] == "open"


def test_a_socket_needs_a_key_or_else_a_cookie_and_our_own_origin(sandbox):
    sandbox.http.get("/sign-in/")
    token = next(value for name, value in sandbox.http.cookies.items() if "csrf" in name)
    sandbox.http.post(
        "/sign-in/",
        data={"username": "alder", "password": sandbox.keys["alder"], "csrfmiddlewaretoken": token},
    )
    cookie = {"Cookie": "; ".join(f"{name}={value}" for name, value in sandbox.http.cookies.items())}
    sandbox.http.cookies.clear()
    with sandbox.socket(path="/ws/blotter/", additional_headers=cookie, origin=sandbox.url):
        pass
    for options in [
        {},
        {"additional_headers": {"Authorization": "Bearer ups_wrong"}},
        {"additional_headers": cookie, "origin": sandbox.url},
        {"path": "/ws/blotter/", "origin": sandbox.url},
        {"path": "/ws/blotter/", "additional_headers": cookie},
        {"path": "/ws/blotter/", "additional_headers": cookie, "origin": "http://127.0.0.1:1"},
        {"name": "alder", "after": "soon"},
        {"name": "alder", "path": "/ws/v1/nothing/"},
    ]:
        with pytest.raises(InvalidStatus, match="403"):
            sandbox.socket(**options)


def test_revoking_a_key_ends_its_stream_before_another_event(sandbox):
    key = sandbox.command("key", "issue", "dogwood", "--scope", "read", "--label", "spare").stdout.strip()
    after = sandbox.dogwood.get("me/")["last_seq"]
    with sandbox.socket(after=after, additional_headers={"Authorization": f"Bearer {key}"}) as socket:
        sandbox.django("ApiKey.objects.filter(label='spare').update(revoked=True)")
        sandbox.dogwood.buy("MAPL", 10_000)
        with pytest.raises(ConnectionClosed, match="4401"):
            socket.recv(timeout=20)
    assert eventually(
        lambda: sandbox.django("print(Connection.objects.filter(user__username='dogwood').count())") == "0"
    )
