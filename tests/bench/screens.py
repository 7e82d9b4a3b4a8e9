"""Open blotters, without browsers: a stand-in for the page, and how many of them one core can serve.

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
