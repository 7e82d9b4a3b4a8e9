"""What open blotters cost the venue, and what a large book costs the browser."""

import asyncio
import time
from contextlib import contextmanager
from itertools import count
from statistics import median

from playwright.sync_api import sync_playwright

from tests import stack
from tests.bench import whole
from tests.bench.results import Result
from tests.bench.screens import PollingStandIn, StandIn
from tests.browser import chromium

MOVES_A_SECOND = 5
ROUNDS, ROUND_S = 3, 10
TRADERS = ("alder", "birch", "cedar", "dogwood", "elm")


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
