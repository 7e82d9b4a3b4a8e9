import json
import re
import ssl
import time
from contextlib import ExitStack
from itertools import product

import httpcore
import httpx
import psycopg
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from tests.stack import eventually, hear

NO_CERTIFICATES = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # They are slow to load, and nothing here is TLS.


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


def signed_in(sandbox, name):
    """A browser, and the header that carries its session."""
    browser = httpx.Client(base_url=sandbox.url, trust_env=False, verify=NO_CERTIFICATES)
    browser.get("/sign-in/")
    post(browser, "/sign-in/", username=name, password=sandbox.keys[name])
    return browser, {"Cookie": "; ".join(f"{name}={value}" for name, value in browser.cookies.items())}


def post(browser, path, **form):
    token = next(value for name, value in browser.cookies.items() if "csrf" in name)
    assert browser.post(path, data={**form, "csrfmiddlewaretoken": token}).status_code == 302


def opens(sandbox, **options):
    try:
        with sandbox.socket(**options):
            return True
    except InvalidStatus:
        return False


def test_g1_every_socket_as_every_role_and_as_nobody(sandbox, market):
    from upstairs.server.asgi import SOCKETS

    takes = {"ws/v1/events/": "key", "ws/v1/market/": "key"}
    takes |= {"ws/blotter/": "cookie", "ws/blotter/market/": "cookie", "ws/screen/": "cookie"}
    assert takes.keys() == SOCKETS.keys()
    for name in ("elm", "north-risk", "desk", "compliance", "feed"):
        proofs = {"key": {"Authorization": f"Bearer {sandbox.keys[name]}"}, "nothing": {}}
        proofs["cookie"] = signed_in(sandbox, name)[1]
        for (route, needed), (proof, headers) in product(takes.items(), proofs.items()):
            opened = opens(sandbox, path=f"/{route}", additional_headers=headers, origin=sandbox.url)
            assert opened == (proof == needed), (name, route, proof)


def test_signing_out_or_being_disabled_closes_a_users_sockets(sandbox):
    def closes(headers, *paths, when):
        with ExitStack() as held:
            options = {"additional_headers": headers, "origin": sandbox.url}
            sockets = [held.enter_context(sandbox.socket(path=path, **options)) for path in paths]
            when()
            for socket in sockets:
                with pytest.raises(ConnectionClosed, match="4401"):
                    while True:
                        socket.recv(timeout=20)

    browser, cookie = signed_in(sandbox, "fir")
    closes(
        cookie, "/ws/screen/", "/ws/blotter/", "/ws/blotter/market/", when=lambda: post(browser, "/sign-out/")
    )

    console, _ = signed_in(sandbox, "compliance")
    page = re.search(r"/console/venue/user/\d+/change/", console.get("/console/venue/user/?q=desk").text)[0]
    key = {"Authorization": f"Bearer {sandbox.keys['desk']}"}
    closes(key, "/ws/v1/events/", "/ws/v1/market/", when=lambda: post(console, page, role="desk"))
    post(console, page, role="desk", is_active="on")


def test_a_client_that_is_slow_to_answer_a_close_is_not_cut_off_before_it_has_read_why(sandbox):
    browser, cookie = signed_in(sandbox, "fir")
    headers = {"Connection": "Upgrade", "Upgrade": "websocket", "Origin": sandbox.url, **cookie}
    headers |= {"Sec-WebSocket-Version": "13", "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA=="}
    with sandbox.http.stream("GET", "/ws/blotter/", headers=headers) as upgraded:
        line, heard = upgraded.extensions["network_stream"], b""
        post(browser, "/sign-out/")
        while not heard.endswith(b"\x88\x02" + (4401).to_bytes(2)):
            heard += line.read(2**16, timeout=20) or pytest.fail("It was cut off.")
        with pytest.raises(httpcore.ReadTimeout):
            line.read(1, timeout=1.2)


def test_a_socket_needs_a_key_or_else_a_cookie_and_our_own_origin(sandbox):
    _, cookie = signed_in(sandbox, "alder")
    with sandbox.socket(path="/ws/blotter/", additional_headers=cookie, origin=sandbox.url):
        pass
    for options in [
        {},
        {"additional_headers": {"Authorization": "Bearer ups_wrong"}},
        {"additional_headers": cookie, "origin": sandbox.url},
        {"path": "/ws/blotter/", "origin": sandbox.url},
        {"path": "/ws/blotter/", "additional_headers": cookie},
        {"path": "/ws/blotter/", "additional_headers": cookie, "origin": "http://127.0.0.1:1"},
        {"path": "/ws/screen/", "additional_headers": cookie, "origin": "http://127.0.0.1:1"},
        {"name": "alder", "after": "soon"},
        {"name": "alder", "path": "/ws/v1/nothing/"},
    ]:
        with pytest.raises(InvalidStatus, match="403"):
            sandbox.socket(**options)


def test_revoking_a_key_ends_its_stream_before_another_event(sandbox):
    browser, _ = signed_in(sandbox, "dogwood")
    token = {"X-CSRFToken": next(value for name, value in browser.cookies.items() if "csrf" in name)}
    issued = browser.post("/api/v1/keys/", json={"label": "OMS", "scopes": ["read"]}, headers=token).json()
    key = issued["secret"]
    after = sandbox.dogwood.get("me/")["last_seq"]
    with sandbox.socket(after=after, additional_headers={"Authorization": f"Bearer {key}"}) as socket:
        browser.delete(f"/api/v1/keys/{issued['id']}/", headers=token)
        sandbox.dogwood.buy("MAPL", 10_000)
        with pytest.raises(ConnectionClosed, match="4401"):
            socket.recv(timeout=20)


@pytest.mark.long
def test_an_idle_screen_reads_nothing_while_prices_move(sandbox):
    """Every reading for a screen begins with its user's events. So their table is locked, to see who asks."""
    asking = (
        "SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query LIKE 'SELECT%venue_event\"%'"
    )
    options = {"additional_headers": signed_in(sandbox, "alder")[1], "origin": sandbox.url}
    address = f"ws://127.0.0.1:{sandbox.port}/ws/screen/?view=book&symbol=MAPL"
    sandbox.quote("MAPL", "49.00", "50.02")
    with (
        connect(address, proxy=None, **options) as socket,
        psycopg.connect(sandbox.servers["DATABASE_URL"]) as locker,
    ):
        assert json.loads(socket.recv(timeout=20))["snapshot"]
        time.sleep(7)  # It announces its user once more, after five seconds.
        locker.execute("LOCK venue_event")
        for cents in range(1, 25):
            sandbox.quote("MAPL", bid := f"49.{cents:02}", "50.02")
            while bid not in socket.recv(timeout=20):
                pass
            time.sleep(0.5)
            assert sandbox.sql(asking) == []
        socket.send('{"view": "firm"}')
        eventually(lambda: sandbox.sql(asking))
