"""The benchmark's stand-in costs the venue what a real page does, and an idle page costs it nothing."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from playwright.sync_api import expect

from tests.bench.screens import StandIn

ROWS = "import('/static/blotter/store.js').then((store) => Object.fromEntries(store.table(name)))"


def test_a_page_asks_for_what_its_stand_in_does_and_for_nothing_more_however_long_it_is_open(sandbox, window):
    sandbox.quote("MAPL", "49.98", "50.02")
    sandbox.birch.buy("LOON", 50_000)
    birch, asked, said = window(sandbox, "birch", "/firm/"), [], []
    page = birch.page
    page.clock.install()
    page.on("request", lambda request: "/static/" not in request.url and asked.append(request.url))
    page.on("websocket", lambda socket: (asked.append(socket.url), socket.on("framesent", said.append)))
    stand_in = StandIn(sandbox.url, sandbox.sign_in("birch"))
    birch.go_to(stand_in.page_path)

    sandbox.north.bid(300, "49.99"), sandbox.birch.offer(100, "49.99")
    expect(page.locator("#chart")).to_contain_text("Last 49.99")
    expect(page.locator("#ladder")).to_contain_text("49.99 200")
    page.clock.fast_forward("10:00")
    expect(birch.tab("Tape").locator("tr[data-id]").first).to_contain_text("49.99")
    assert [url.split(str(sandbox.port))[1] for url in asked] == [stand_in.page_path, stand_in.socket_path]
    assert said == []

    async def snapshot():
        await (await stand_in.open()).close()

    with ThreadPoolExecutor(1) as thread:  # Playwright has this thread's event loop.
        thread.submit(asyncio.run, snapshot()).result()
    assert stand_in.tables.keys() >= {"indications", "fills", "quotes", "books", "prints", "tape"}
    for name, rows in stand_in.tables.items():
        assert page.evaluate(f"name => {ROWS}", name) == rows, name
