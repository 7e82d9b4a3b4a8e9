"""The feed in a thread of the test's process, posting over loopback to the in-process venue."""

import asyncio
import threading
from contextlib import ExitStack, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from django.db import connection

from upstairs.feed import relay, settings
from upstairs.feed.venue_client import VenueClient


class Door(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.server.closed:
            self.server.turned_away += 1
            return self.send_error(502)
        key = self.headers["Authorization"].removeprefix("Bearer ")
        response = self.server.market.send(key, self.command, self.path, body or None)
        connection.close()
        with suppress(OSError):
            self.send_response(response.status_code)
            self.end_headers()
            self.wfile.write(response.content)
        return None

    do_GET = do_POST

    def log_message(self, *_):
        pass


@pytest.fixture
def door(market):
    with HTTPServer(("127.0.0.1", 0), Door) as server:
        server.market, server.closed, server.turned_away = market, False, 0
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture
def read_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("UPSTAIRS_FEED_KEY", "unused")

    def read_settings(text):
        (file := tmp_path / "feed.toml").write_text(text)
        return settings.read(file)

    return read_settings


@pytest.fixture
def run_feed(market, door, read_settings, monkeypatch):
    """Starts a feed with these settings. Returns its thread, which ends when its sources have."""
    monkeypatch.setenv("UPSTAIRS_FEED_KEY", market.keys["feed"])
    monkeypatch.setattr(relay, "FIRST_PAUSE_S", 0.05)

    async def run(given, stopping):
        venue = VenueClient(f"http://127.0.0.1:{door.server_port}", given.key, given.tls)
        async with venue.http:
            relays = asyncio.gather(*(relay.Relay(each, venue).run() for each in given.sources))
            while not (stopping.is_set() or relays.done()):
                await asyncio.sleep(0.01)
            relays.cancel()
            with suppress(asyncio.CancelledError):
                await relays

    with ExitStack() as started:

        def run_feed(text):
            stopping = threading.Event()
            thread = threading.Thread(target=asyncio.run, args=[run(read_settings(text), stopping)])
            thread.start()
            started.callback(thread.join)
            started.callback(stopping.set)
            return thread

        yield run_feed
