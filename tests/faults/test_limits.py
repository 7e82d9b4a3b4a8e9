"""The limits in docs/api.md."""

import json
import runpy
import socket as sockets
from contextlib import ExitStack

import httpx
import psutil
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

import venue.settings
from tests.scenes import refused
from tests.stack import eventually
from venue.core.wakeups import valkey
from venue.models import VenueSettings
from venue.settings import REQUESTS_PER_SECOND


def test_past_the_rate_a_user_is_told_when_to_try_again_and_a_cancel_is_still_taken(market, monkeypatch):
    assert REQUESTS_PER_SECOND == 0  # In a sandbox.
    monkeypatch.setattr("django.conf.settings.REQUESTS_PER_SECOND", 1)
    valkey().flushdb()
    orders = [market.north.bid(100, "49.00") for _ in range(10)]
    answer = market.send(market.keys["north"], "GET", "/api/v1/me/", None)
    assert (answer.status_code, answer.json()["code"]) == (429, "throttled")
    assert 1 <= int(answer["Retry-After"]) <= 10
    cancel = {"action": "cancel", "id": orders[0]["id"]}
    with refused("throttled"):
        market.north.batch(cancel, {"action": "amend", "id": orders[1]["id"], "quantity": 900})
    assert (
        market.north.batch(cancel)[0]["order"]["status"]
        == market.north.pull(orders[1])["status"]
        == "cancelled"
    )
    assert len(market.north.post("orders/cancel-all/")["results"]) == 8
    assert market.south.bid(100, "49.00")


def test_g9_a_member_has_only_so_many_open_orders(market):
    times = {"fixed_income_opens": "08:00", "fixed_income_closes": "17:00", "feed_timeout": "30"}
    market.console("venue/venuesettings/1/change/", most_open_orders=2, **times)
    first = market.alder.bid(100, "49.00")
    market.alder2.mid("buy", 10_000, "LOON")
    with refused("too_many_orders", rule="G9", saying="2 open orders"):
        market.alder.closing("buy", 1_000_000, "99.00")
    market.alder.offer(100, "49.00", time_in_force="ioc")  # It cannot rest, and it fills the first.
    assert market.alder.order(first)["status"] == "filled" and market.alder.bid(100, "49.00")


def test_g9_the_desk_is_not_held_to_the_number_of_open_orders(market):
    assert VenueSettings.current().most_open_orders == 250_000
    times = {"fixed_income_opens": "08:00", "fixed_income_closes": "17:00", "feed_timeout": "30"}
    market.console("venue/venuesettings/1/change/", most_open_orders=1, **times)
    for symbol in ("MAPL", "LOON"):
        assert market.desk.mid("buy", 10_000, symbol, customer="elm")["status"] == "open"
    with refused("too_many_orders"):  # They are the customer's orders all the same.
        market.elm.mid("buy", 10_000)


@pytest.mark.parametrize(
    ("mode", "limits"), [("serve", (200, 100)), ("sandbox", (0, 1_000)), ("demo", (0, 1_000))]
)
def test_the_request_rate_and_the_number_of_sockets_depend_on_the_mode(monkeypatch, mode, limits):
    monkeypatch.setenv("UPSTAIRS_MODE", mode)
    settings = runpy.run_path(venue.settings.__file__)
    assert (settings["REQUESTS_PER_SECOND"], settings["MOST_SOCKETS"]) == limits


@pytest.mark.parametrize(
    ("user", "method", "route", "most", "body"),
    [
        (
            "alder",
            "PUT",
            "indications/",
            5_000,
            lambda size: size * [{"symbol": "NOPE", "side": "buy", "quantity": 1}],
        ),
        ("north", "POST", "orders/batch/", 1_000, lambda size: {"commands": size * [{"action": "nothing"}]}),
        ("feed", "POST", "quotes/", 1_000, lambda size: size * [{"symbol": "NOPE"}]),
        ("alder", "POST", "bond-lists/", 500, lambda size: {"name": "Long", "symbols": size * ["NOPE"]}),
    ],
    ids=["a sync", "a batch", "quotes", "a bond list"],
)
def test_a_list_is_refused_for_its_length_only_past_its_limit(market, user, method, route, most, body):
    def names_the_limit(size):
        answer = market.send(market.keys[user], method, f"/api/v1/{route}", body(size))
        assert answer.status_code < 500
        return answer.status_code >= 400 and str(most) in answer.json()["detail"].replace(",", "")

    assert (names_the_limit(most), names_the_limit(most + 1)) == (False, True)


def test_a_json_body_is_at_most_2_mb(market):
    order = json.dumps({"symbol": "MAPL", "side": "buy", "quantity": 100, "price": "49.00"}).encode()
    assert market.north.call("POST", "orders/", order.ljust(2 * 2**20))["status"] == "open"
    with refused("body_too_large", status=413):
        market.north.call("POST", "orders/", order.ljust(2 * 2**20 + 1))


def test_a_file_is_at_most_20_mb(market):
    def refusal(size):
        route = "/api/v1/instruments/import/"
        return market.send(market.keys["compliance"], "POST", route, b"PK\x03\x04".ljust(size, b"\0"))

    assert refusal(20 * 2**20).status_code == 400  # It is read, and is no spreadsheet.
    assert "20 MB" in refusal(20 * 2**20 + 1).json()["detail"]


def test_json_is_nested_at_most_sixteen_deep(market):
    for depth, code in ((16, "invalid"), (17, "malformed_json")):
        with refused(code):
            market.north.call("POST", "orders/", b"[" * depth + b"]" * depth)


def test_a_body_or_a_frame_past_the_limit_is_refused_and_head_has_no_body(sandbox):
    endless = (bytes(2**20) for _ in range(22))
    answer = sandbox.http.post("/sign-in/", content=endless)
    assert answer.status_code == 413 and "20 MB" in answer.json()["detail"]
    with sandbox.socket("fir") as socket, pytest.raises(ConnectionClosed):
        socket.send("x" * (2**16 + 1))
        socket.recv(timeout=20)
    assert sandbox.http.head("/api/v1/schema/").is_success and sandbox.http.get("/healthz").is_success


def test_sockets_are_counted_and_one_that_is_not_read_holds_no_memory(sandbox):
    web = sandbox.run_role("web", UPSTAIRS_MOST_SOCKETS="3", UPSTAIRS_METRICS_TOKEN="secret")
    process, address = psutil.Process(web.process.pid), f"ws://127.0.0.1:{web.port}/ws/v1/events/"
    options = {"additional_headers": {"Authorization": f"Bearer {sandbox.keys['desk']}"}, "proxy": None}
    order = {
        "action": "new",
        "book": "mid",
        "customer": "elm",
        "symbol": "PENY",
        "side": "buy",
        "quantity": 1,
    }
    sandbox.desk.batch({**order, "time_in_force": "ioc"})
    first = sandbox.desk.get("me/")["last_seq"]
    sandbox.add_events("desk", 30_000, size=1_000)

    def metrics(token):
        return httpx.get(
            f"http://127.0.0.1:{web.port}/metrics", headers={"Authorization": token}, trust_env=False
        )

    before = process.memory_info().rss
    with ExitStack() as opened:
        stalled = []
        for _ in range(3):
            line = sockets.create_connection(("127.0.0.1", web.port))
            stalled.append(
                connect(f"{address}?after={first}", sock=line, max_queue=1, close_timeout=0.1, **options)
            )
            opened.enter_context(stalled[-1])
        with pytest.raises(InvalidStatus) as refusal:
            connect(address, **options)
        assert refusal.value.response.status_code == 429
        assert "You have 3 sockets open" in refusal.value.response.reason_phrase
        eventually(lambda: process.cpu_percent(0.5) < 15)
        assert process.memory_info().rss - before < 30 * 2**20  # Buffered, the three would be 100 MB.
        assert (
            "upstairs_sockets 3.0" in metrics("Bearer secret").text and metrics("Bearer x").status_code == 404
        )
        assert [json.loads(stalled[0].recv(20))["seq"] - first for _ in range(8_000)] == list(range(1, 8_001))
        assert web.stop() == 0
