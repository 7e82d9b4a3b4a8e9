"""The web process alone, with its waits made short."""

import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from tests.stack import answers, eventually, free_port, listens

WEB = """
import atexit
from upstairs.server import web

assert (web.STALLS_WITHIN_S, web.MAX_UNSENT_BYTES) == (20, 2**20), "The limits in docs/api.md."
web.STALLS_WITHIN_S, web.FINISH_WITHIN_S = 1, 0.2
atexit.register(print, "Every thread has ended.")
web.main()
"""


@pytest.fixture
def web(sandbox):
    port = free_port()
    command = [sys.executable, "-c", WEB, "--host", "127.0.0.1", "--port", str(port)]
    environment = sandbox.environment | sandbox.servers
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            eventually(lambda: answers(port), within_s=60)
            process.port = port
            yield process
        finally:
            process.kill()


def events(sandbox, web, name, after, **options):
    headers = {"Authorization": f"Bearer {sandbox.keys[name]}"}
    address = f"ws://127.0.0.1:{web.port}/ws/v1/events/?after={after}"
    return connect(address, additional_headers=headers, proxy=None, close_timeout=0.1, **options)


def test_it_exits_by_itself_with_a_socket_open_and_a_request_under_way(sandbox, web):
    headers = {"Authorization": f"Bearer {sandbox.keys['fir']}"}
    with (
        events(sandbox, web, "fir", after=0),
        ThreadPoolExecutor() as threads,
        psycopg.connect(sandbox.servers["DATABASE_URL"]) as database,
    ):
        database.execute("LOCK TABLE invitations_bondlist")
        threads.submit(sandbox.http.get, f"http://127.0.0.1:{web.port}/api/v1/bond-lists/", headers=headers)
        eventually(lambda: sandbox.sql("SELECT 1 FROM pg_locks WHERE NOT granted"))
        web.terminate()
        eventually(lambda: not listens(web.port))
        with pytest.raises(subprocess.TimeoutExpired):
            web.wait(1)  # The event loop has stopped, and the request is still waiting for the table.
        database.rollback()
        assert (web.wait(10), web.stdout.read()) == (0, "Every thread has ended.\n")


def test_a_socket_that_is_not_read_is_closed(sandbox, web):
    sandbox.fir.had("buy", "MAPL", 10_000)
    first, backlog = sandbox.fir.get("me/")["last_seq"], 200  # Of 100 kB each.
    sandbox.add_events("fir", backlog, size=100_000)
    logged_in = "SELECT 1 FROM venue_connection JOIN venue_user u ON u.id = user_id WHERE username = 'fir'"
    line = socket.create_connection(("127.0.0.1", web.port))
    with events(sandbox, web, "fir", after=first, sock=line, max_queue=1) as stalled:
        eventually(lambda: not sandbox.sql(f"{logged_in} AND node = 'local'"), within_s=15)
        with pytest.raises(ConnectionClosed):
            for _ in range(backlog):
                stalled.recv(timeout=20)
    sandbox.sql("UPDATE venue_event SET data = '{}' WHERE type = 'filler'")  # Others read this user's events.
