"""Open blotters, without browsers: stand-ins for the page.

tests/browser/test_stand_in.py holds the stand-in to what a real page asks for.
"""

import asyncio
import json
from collections import defaultdict
from contextlib import suppress
from urllib.parse import urlencode

from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

PATHS = {"home": "/", "book": "/book/", "mid": "/mid/", "cross": "/cross/"}


class StandIn:
    """Asks for the page, and opens its socket. It keeps the rows, as the page does, and draws nothing.

    `on_row(table, id, row)` hears of each row that is pushed; one that has gone is None. With `keep`, a frame
    that has no row of those tables is not even decoded.
    """

    def __init__(self, url, cookies, *, view="book", symbol="MAPL", on_row=None, keep=None):
        self.url, self.on_row = url, on_row
        self.cookie = "; ".join(f"{name}={value}" for name, value in cookies.items())
        self.page_path = f"{PATHS[view]}?{urlencode({'symbol': symbol})}"
        self.socket_path = f"/ws/screen/?{urlencode({'view': view, 'symbol': symbol})}"
        self.wanted = keep and [f'["{table}",' for table in keep]
        self.tables = defaultdict(dict)
        self.frames = self.bytes = 0

    async def open(self):
        """Returns once the snapshot has come."""
        await self.get(self.page_path)
        self.socket = await self.connect(self.socket_path)
        self.take(await self.next_frame())
        self.reading = asyncio.create_task(self.read())
        return self

    async def get(self, path):
        host = self.url.removeprefix("http://")
        reader, writer = await asyncio.open_connection(*host.split(":"))
        headers = f"Host: {host}\r\nCookie: {self.cookie}\r\nConnection: close\r\n"
        writer.write(f"GET {path} HTTP/1.1\r\n{headers}\r\n".encode())
        answer = await reader.read()
        writer.close()
        assert answer.split()[1] == b"200", answer[:200]

    def connect(self, path):
        address, headers = self.url.replace("http", "ws", 1) + path, {"Cookie": self.cookie}
        options = {"max_size": None, "ping_interval": None, "open_timeout": 60, "proxy": None}
        return connect(address, origin=self.url, additional_headers=headers, **options)

    async def next_frame(self):
        pieces = [await self.socket.recv()]
        while pieces[-1].startswith("+"):
            pieces.append(await self.socket.recv())
        return pieces[0] if len(pieces) == 1 else "".join(piece[1:] for piece in pieces)

    async def read(self):
        with suppress(ConnectionClosed):
            while frame := await self.next_frame():
                self.frames, self.bytes = self.frames + 1, self.bytes + len(frame)
                if not self.wanted or any(table in frame for table in self.wanted):
                    self.take(frame)

    def take(self, frame):
        for table, name, row in json.loads(frame)["rows"]:
            if row is None:
                self.tables[table].pop(name, None)
            else:
                self.tables[table][name] = row
            if self.on_row:
                self.on_row(table, name, row)

    async def close(self):
        await self.socket.close()
        await self.reading


class PollingStandIn(StandIn):
    """The order book page of version 0.2.0, which fetched whole panels: on a timer, and after each frame."""

    EVERY_S = {"rail": 2, "status": 5}

    async def open(self):
        await self.get(self.page_path)
        self.events = await self.connect("/ws/blotter/?after=0")
        self.socket = await self.connect("/ws/blotter/market/?symbols=MAPL&depth=12&interval_ms=250")
        self.wanted = {name: asyncio.Event() for name in ("ladder", "chart", "tape")}
        work = [self.read(), *map(self.poll, self.EVERY_S), *map(self.fetch_when_wanted, self.wanted)]
        self.reading = asyncio.gather(*work)
        return self

    async def read(self):
        async for frame in self.socket:
            kind, self.frames = json.loads(frame)["type"], self.frames + 1
            for name in ["ladder"] if kind.startswith("book.") else ["chart", "tape"]:
                self.wanted[name].set()

    async def poll(self, name):
        while True:
            await asyncio.sleep(self.EVERY_S[name])
            await self.get(f"/blotter/panels/{name}/")

    async def fetch_when_wanted(self, name):
        while await self.wanted[name].wait():
            self.wanted[name].clear()
            await self.get(f"/blotter/panels/{name}/?symbol=MAPL")

    async def close(self):
        self.reading.cancel()
        with suppress(asyncio.CancelledError):
            await self.reading
        await asyncio.gather(self.socket.close(), self.events.close())
