"""Open blotters, without browsers: a stand-in for the page, and how many of them one core can serve.

tests/browser/test_stand_in.py holds the stand-in to what a real page asks for.
"""

import asyncio
import json
import time
from collections import defaultdict
from contextlib import contextmanager, suppress
from itertools import count
from statistics import median
from urllib.parse import urlencode

from playwright.sync_api import sync_playwright
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

from tests import stack
from tests.bench import whole
from tests.bench.results import Result
from tests.browser import chromium

MOVES_A_SECOND = 5
ROUNDS, ROUND_S = 3, 10
TRADERS = ("alder", "birch", "cedar", "dogwood", "elm")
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


async def _cores_used(venue, *, moving):
    """By the whole venue, in each round. A dealer moves its bid, and every fifth move is a trade instead."""

    def move(turn):
        if turn % 5:
            venue.north.amend(bid, price=f"49.{90 + turn % 5}")
        else:
            venue.south.offer(100, "49.90")

    bid, used, turns = await asyncio.to_thread(venue.north.bid, 1_000_000, "49.90"), [], count(1)
    for _ in range(ROUNDS):
        started, before = time.monotonic(), whole.cpu_s(venue)
        for step in range(1, ROUND_S * MOVES_A_SECOND + 1):
            if moving:
                await asyncio.to_thread(move, next(turns))
            await asyncio.sleep(started + step / MOVES_A_SECOND - time.monotonic())
        used.append((whole.cpu_s(venue) - before) / ROUND_S)
    await asyncio.to_thread(venue.north.pull, bid)
    return used


async def _cost_of(venue, kind, blotters):
    """The cores that the blotters add to the same market with none: while it moves, and while it is still."""
    venue.quote("MAPL", "49.80", "50.20")
    alone = [await _cores_used(venue, moving=moving) for moving in (True, False)]
    cookies = [venue.sign_in(name) for name in TRADERS]
    opened = [
        await kind(venue.url, cookies[at % len(cookies)], keep={"rail"}).open() for at in range(blotters)
    ]
    await asyncio.sleep(6)  # Each socket announces its user once more, after five seconds.
    watched = [await _cores_used(venue, moving=True)]
    frames = sum(each.frames for each in opened) / blotters / (ROUNDS * ROUND_S)
    watched.append(await _cores_used(venue, moving=False))
    await asyncio.gather(*(each.close() for each in opened))
    added = [[used - median(base) for used in rounds] for base, rounds in zip(alone, watched, strict=True)]
    return *added, frames


@contextmanager
def setting(options, environment):
    yield options, environment


def open_blotters(given):
    options, environment = given

    def measure(program, kind, blotters):
        clock = ("--real-time", "--at", "2026-03-02T10:00:00-05:00")
        with whole.sandbox(environment, *clock, program=program) as venue:
            moving, still, frames = asyncio.run(_cost_of(venue, kind, blotters))
        return [blotters / each for each in moving], [1000 * each / blotters for each in still], frames

    a_core, idle_ms, frames = measure(stack.UPSTAIRS, StandIn, 200)
    old_a_core, old_idle_ms, _ = measure(options.beside, PollingStandIn, 4) if options.beside else ([], [], 0)
    name = f"Open blotters on the order book, while one stock moves {MOVES_A_SECOND} times a second"
    yield Result(name, "a core", a_core, "0.2.0's", old_a_core, at_least=15 if options.beside else 200)
    yield Result("Frames that each of them got", "a second", [frames])
    yield Result("An idle blotter", "ms of CPU a second", idle_ms, "0.2.0's", old_idle_ms)


# Each is timed in the page, until the frame after the change has been painted.
PAINTED = """async (change) => {
  const frame = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  await frame();
  const [list, search] = ["indications", "search"].map((id) => document.getElementById(id));
  const started = performance.now();
  if (change === "sort") list.querySelector("[data-sorts=Instrument]").click();
  if (change === "scroll") list.scrollTop += 400;
  if (change === "filter") {
    search.value = search.value ? "" : "s1";
    search.dispatchEvent(new Event("input"));
  }
  await frame();
  return performance.now() - started;
}"""


def large_book(given):
    """In Chromium. The page is usable once it is live and shows its first rows."""
    with whole.sandbox(given[1]) as venue, sync_playwright() as playwright:
        names = [f"S{number}" for number in range(2_500)]
        listing = whole.as_csv(["Symbol", "Previous close"], [(name, 10) for name in names])
        venue.compliance.call("POST", "instruments/import/?kind=equity", listing)
        rows = [
            {"symbol": name, "side": side, "quantity": 10_000} for name in names for side in ("buy", "sell")
        ]
        browser, pages = chromium.launch(playwright), {}
        for name, size in (("alder", 5_000), ("birch", 50)):
            getattr(venue, name).sync(*(row | {"in_pool": False} for row in rows[:size]))
            pages[size] = browser.new_page(base_url=venue.url, viewport={"width": 1440, "height": 900})
            cookies = venue.sign_in(name).items()
            pages[size].context.add_cookies([{"name": k, "value": v, "url": venue.url} for k, v in cookies])

        def load(size):
            pages[size].goto("about:blank")
            pages[size].goto("/")
            shown = "document.querySelector('.online #indications [aria-rowindex=\"26\"]')"
            counted = f"document.getElementById('states').textContent.includes('{size:,}')"
            return [
                pages[size].wait_for_function(f"() => {each} && performance.now()").json_value()
                for each in (shown, counted)
            ]

        large, small = zip(*[(load(5_000), load(50)) for _ in range(6)][1:], strict=True)
        usable = [[first for first, _ in loads] for loads in (large, small)]
        yield Result(
            "A blotter of 5,000 rows is usable after", "ms", usable[0], "one of 50", usable[1], at_most=2
        )
        yield Result("It has them all after", "ms", [last for _, last in large])
        for change in ("sort", "filter", "scroll"):
            ours, theirs = ([page.evaluate(PAINTED, change) for _ in range(10)] for page in pages.values())
            yield Result(f"A {change} is painted after", "ms", ours, "with 50 rows", theirs)


MEASURES = {"screens": open_blotters, "large-book": large_book}
