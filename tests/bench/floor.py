"""A trading floor: blotters, OMSs, a feed, orders, TIs, IOIs and negotiations, and then the close.

The load comes from this one process, beside the venue. --scale multiplies the traders and every rate.
"""

import asyncio
import json
import random
import time
from collections import Counter
from contextlib import contextmanager, suppress
from itertools import chain, count, cycle
from statistics import median

from more_itertools import chunked
from websockets.asyncio.client import connect

from tests.bench import whole
from tests.bench.results import Result, p99
from tests.bench.screens import StandIn
from tests.stack import eventually

TRADERS, TRADERS_A_FIRM, INDICATIONS = 200, 10, 100
SYNC_EVERY_S, ROWS_CHANGED = 30, 2
QUOTES_A_LIST = 200
A_SECOND = {"quotes": 2_000, "orders": 20, "IOIs": 2, "TIs": 0.5, "negotiations": 0.5}
CONTRAS = 0.02  # The share of indications that go against the others in their instrument, and so match.
WATCHED = 20  # The stocks that have lit orders and IOIs. Each blotter shows the book of one.
IDLE_POP_UPS = 100
GIVE_UP_S = 20
COLD_S = 5  # As the load begins, the venue opens database connections, and each plans every statement.

# Idle matches last ten minutes, so from this time on they last until the close.
START = "2026-03-02T15:51:00-05:00"
CLOSES = {"equity": "2026-03-02T15:59:58-05:00", "bond": "2026-03-02T16:59:58-05:00"}
ISSUE_KEYS = """import json; from venue.access import keys; from venue.core.runner import run
users = User.objects.filter(username__startswith='trader-')
issue = lambda tx: {
    user.username: keys.issue(tx, ApiKey(user=user)) for user in users
}
print(json.dumps(run('key.issue', None, [], issue)))"""


class Refused(Exception):
    pass


class Api:
    """Lighter than httpx, whose CPU would be taken from the venue."""

    def __init__(self, venue):
        self.venue, self.statuses, self.refusals = venue, Counter(), Counter()
        self.idle = {venue.port: [], venue.for_lists.port: []}

    async def call(self, user, method, route, body=None):
        port = self.venue.for_lists.port if isinstance(body, list) else self.venue.port
        while (idle := self.idle[port]) and idle[-1][0].at_eof():
            idle.pop()[1].close()
        reader, writer = idle.pop() if idle else await asyncio.open_connection("127.0.0.1", port)
        content = b"" if body is None else json.dumps(body).encode()
        headers = f"Host: 127.0.0.1\r\nAuthorization: Bearer {self.venue.keys[user]}\r\n"
        headers += f"Content-Type: application/json\r\nContent-Length: {len(content)}\r\n"
        writer.write(f"{method} /api/v1/{route} HTTP/1.1\r\n{headers}\r\n".encode() + content)
        head = (await reader.readuntil(b"\r\n\r\n")).lower()
        answer = await reader.readexactly(int(head.partition(b"content-length:")[2].split()[0]))
        idle.append((reader, writer))
        self.statuses[status := int(head.split()[1])] += 1
        if status >= 400:
            raise Refused(json.loads(answer)["code"] if answer.startswith(b"{") else status)
        return answer

    async def post(self, user, route, **fields):
        return json.loads(await self.call(user, "POST", route, fields))

    def close(self):
        for _, writer in chain(*self.idle.values()):
            writer.close()


class Trader:
    def __init__(self, number, stock, others, dice):
        self.name, self.firm = f"trader-{number}", f"firm-{number // TRADERS_A_FIRM}"
        self.stock, self.rows, self.bonds = stock, [], []
        for at, listing in others:
            side = ("buy", "sell")[(at + (dice.random() < CONTRAS)) % 2]
            limit = listing.price(20 if side == "buy" else -20)
            self.rows.append(
                {"symbol": listing.symbol, "side": side, "quantity": listing.block, "limit": limit}
            )
        ticked = {"symbol": stock.symbol, "side": "buy", "quantity": 10**9, "ioi": True, "in_pool": False}
        self.rows.append(ticked)


@contextmanager
def setting(options, environment):
    with whole.sandbox(environment, "--real-time", "--at", START) as venue:
        venue.stop_clock()
        # The second web process takes the feed's and the OMSs' lists, and the third takes the sockets.
        venue.for_lists, venue.for_sockets = (
            venue.run_role("web") if options.webs >= n else venue for n in (2, 3)
        )
        yield Floor(venue, options)


class Floor:
    def __init__(self, venue, options):
        self.venue, self.scale, self.seconds = venue, options.scale, options.seconds
        self.dice, self.api, self.ids = random.Random(1), Api(venue), map("f{}".format, count())
        stocks, bonds = whole.list_instruments(venue, options.lists)
        self.listed, self.watched = stocks + bonds, stocks[:WATCHED]
        others = list(enumerate(self.listed[WATCHED:]))
        self.traders = [
            Trader(
                number, self.watched[number % WATCHED], self.dice.sample(others, INDICATIONS - 1), self.dice
            )
            for number in range(max(2 * TRADERS_A_FIRM, round(TRADERS * self.scale)))
        ]
        self.ticks = dict.fromkeys(self.listed, 0)
        self.to_quote, self.to_sync, self.to_invite = (
            cycle(self.listed),
            cycle(self.traders),
            cycle(self.traders),
        )
        self.resting, self.blotters = [], []
        self.seen, self.answered = (
            {},
            {},
        )  # For each IOI: when it popped up, and how the dealer's answer went.
        self.done, self.pop_ups_ms, self.warm_pop_ups_ms, self.late = Counter(), [], [], 0

    # Setting up

    def add_members(self):
        venue, header = self.venue, ["Member", "Kind", "Sponsors", "Opted in", "User"]
        rows = [(each.firm, "institution", "north", "yes", each.name) for each in self.traders]
        venue.compliance.call("POST", "members/import/", whole.as_csv(header, rows))
        venue.keys |= json.loads(venue.django(ISSUE_KEYS))
        limits = {"order_notional": 10**12, "daily_notional": 10**15, "price_band_percent": 50}
        for firm in {each.firm for each in self.traders}:
            venue.north_risk.set_controls(firm, receives_iois=True, **limits)

    async def open(self):
        for some in chunked(self.listed, QUOTES_A_LIST):
            await self.api.call("feed", "POST", "quotes/", [each.quote(0) for each in some])
        bonds = {each.symbol for each in self.listed if each.kind == "bond"}
        for trader in self.traders:
            live = json.loads(await self.api.call(trader.name, "PUT", "indications/", trader.rows))["results"]
            trader.bonds = [each["id"] for each in live if each["symbol"] in bonds]
        self.venue.sql("ANALYZE")  # As autovacuum would within a minute.
        for trader in self.traders:
            cookies = await asyncio.to_thread(self.venue.sign_in, trader.name)
            blotter = StandIn(
                f"http://127.0.0.1:{self.venue.for_sockets.port}",
                cookies,
                symbol=trader.stock.symbol,
                keep={"rail"},
                on_row=self.hearing(trader),
            )
            self.blotters.append(await blotter.open())

    def hearing(self, trader):
        def hear(table, id, row):
            if table == "rail" and row and not (seen := self.future(self.seen, (trader.name, id))).done():
                seen.set_result(time.perf_counter())

        return hear

    def future(self, futures, key):
        return futures.setdefault(key, asyncio.get_running_loop().create_future())

    # Who does what

    async def be_the_dealer(self, ready):
        """It answers each firm-up as soon as it hears of it."""

        async def answer(id):
            try:
                outcome = (await self.api.post("north", f"iois/{id}/firm-up/"))["status"]
            except Refused as refusal:
                outcome = str(refusal)
            self.future(self.answered, id).set_result(outcome)

        address = f"ws://127.0.0.1:{self.venue.for_sockets.port}/ws/v1/events/?after=0"
        headers = {"Authorization": f"Bearer {self.venue.keys['north']}"}
        async with (
            connect(address, additional_headers=headers, proxy=None) as socket,
            asyncio.TaskGroup() as answers,
        ):
            ready.set()
            async for frame in socket:
                if "ioi.firm_up_requested" in frame:
                    answers.create_task(answer(json.loads(frame)["data"]["id"]))

    async def pop_up(self, trader):
        """Returns the IOI's id, and the time from the dealer's request to the trader's screen."""
        quantity, sent_at = 100 * int(2_000 / trader.stock.close + 1), time.perf_counter()
        terms = {
            "symbol": trader.stock.symbol,
            "side": "sell",
            "quantity": quantity,
            "recipients": [trader.firm],
        }
        id = (await self.api.post("north", "iois/", **terms))["id"]
        return id, 1000 * (await self.future(self.seen, (trader.name, id)) - sent_at)

    async def ioi(self):
        trader, sent_at = self.dice.choice(self.traders), time.monotonic()
        id, took_ms = await self.pop_up(trader)
        self.pop_ups_ms.append(took_ms)
        self.warm_pop_ups_ms += [took_ms] if sent_at > self.started + COLD_S else []
        await self.api.post(trader.name, f"iois/{id}/firm-up/")
        if await self.future(self.answered, id) != "filled":
            self.late += 1

    async def quotes(self):
        rows = []
        for _ in range(QUOTES_A_LIST):
            listing = next(self.to_quote)
            self.ticks[listing] = self.dice.choice(
                [each for each in (-1, 0, 1) if each != self.ticks[listing]]
            )
            rows.append(listing.quote(self.ticks[listing]))
        await self.api.call("feed", "POST", "quotes/", rows)

    async def sync(self):
        trader = next(self.to_sync)
        for row in self.dice.sample(trader.rows[:-1], ROWS_CHANGED):
            row["quantity"] += 1_000
        await self.api.call(trader.name, "PUT", "indications/", trader.rows)

    async def order(self):
        """Half rest, a fifth take the best bid, and the others cancel."""
        roll, stock = self.dice.random(), self.dice.choice(self.watched)
        terms = {"symbol": stock.symbol, "quantity": 100, "client_id": next(self.ids)}
        if roll < 0.2:
            await self.api.post(
                "maker", "orders/", **terms, side="sell", price=stock.price(-2), time_in_force="ioc"
            )
        elif roll < 0.5 and self.resting:
            await self.api.call("south", "DELETE", f"orders/{self.resting.pop(0)}/")
        else:
            ticks = self.dice.choice([-2, -2, -5, -6, -7])
            order = await self.api.post("south", "orders/", **terms, side="buy", price=stock.price(ticks))
            self.resting += [order["id"]] if ticks < -2 else []

    async def ti(self):
        trader = next(self.to_invite)
        await self.api.post(trader.name, "targeted-invitations/", indication=trader.bonds.pop())

    async def negotiation(self):
        id, buyer, seller, listing = next(self.matches)
        price = "mid" if listing.kind == "equity" else listing.price(0)
        await self.api.post(buyer, f"matches/{id}/propose/", quantity=listing.block // 20, price=price)
        await self.api.post(seller, f"matches/{id}/accept/", quantity=listing.block // 20)

    def find_matches(self):
        """Also leaves each trader only unmatched bonds to send TIs on."""
        rows = self.venue.sql(
            """SELECT m.uid, buyer.username, seller.username, symbol, buy.uid, sell.uid
               FROM trading_match m JOIN venue_instrument i ON i.id = m.instrument_id
               JOIN trading_indication buy ON buy.id = buy_id
               JOIN trading_indication sell ON sell.id = sell_id
               JOIN venue_user buyer ON buyer.id = buy.trader_id
               JOIN venue_user seller ON seller.id = sell.trader_id
               WHERE m.ended_at IS NULL ORDER BY m.id"""
        )
        by_symbol, matched = (
            {each.symbol: each for each in self.listed},
            {id for row in rows for id in row[4:]},
        )
        self.matches = cycle([(*row[:3], by_symbol[row[3]]) for row in rows])
        for trader in self.traders:
            trader.bonds = [id for id in trader.bonds if id not in matched]
        return len(rows)

    # Running it

    async def keep_doing(self, name, action, a_second, *, one_at_a_time=False):
        """On a fixed schedule, whether or not earlier ones have been answered. Only the feed waits."""

        async def once():
            try:
                await asyncio.wait_for(action(), GIVE_UP_S)
                self.done[name] += 1
            except (Refused, TimeoutError) as failure:
                self.api.refusals[f"{name}: {str(failure) or 'no answer'}"] += 1

        started, phase = time.monotonic(), self.dice.random()
        async with asyncio.TaskGroup() as under_way:
            for number in range(due := max(1, round(self.seconds * a_second))):
                await asyncio.sleep(started + (number + phase) / a_second - time.monotonic())
                if not one_at_a_time:
                    under_way.create_task(once())
                elif time.monotonic() < started + self.seconds + 1:
                    await once()
        return self.done[name] / due

    async def idle_pop_ups_ms(self):
        took = []
        for trader, _ in zip(cycle(self.traders), range(IDLE_POP_UPS + 5)):
            id, took_ms = await self.pop_up(trader)
            took.append(took_ms)
            await self.api.call("north", "DELETE", f"iois/{id}/")
            await asyncio.sleep(0.05)
        return took[5:]

    async def trade(self):
        self.started = time.monotonic()
        rate = {name: a_second * self.scale for name, a_second in A_SECOND.items()}
        work = {
            "lists of quotes": (self.quotes, rate["quotes"] / QUOTES_A_LIST),
            "syncs": (self.sync, len(self.traders) / SYNC_EVERY_S),
            "orders": (self.order, rate["orders"]),
            "IOIs": (self.ioi, rate["IOIs"]),
            "TIs": (self.ti, rate["TIs"]),
            "negotiations": (self.negotiation, rate["negotiations"]),
        }
        shares = await asyncio.gather(
            *(
                self.keep_doing(name, *each, one_at_a_time=each[0] == self.quotes)
                for name, each in work.items()
            )
        )
        return dict(zip(work, shares, strict=True))

    def close(self, kind):
        """The worker closes them, with the blotters still open. Returns the seconds, and the CPU."""
        live = f"""SELECT 1 FROM trading_indication JOIN venue_instrument i ON i.id = instrument_id
                   WHERE ended_at IS NULL AND kind = '{kind}' LIMIT 1"""
        self.venue.go_to(CLOSES[kind])
        closes_at, cpu_s = time.monotonic() + 2, whole.cpu_s(self.venue)
        eventually(lambda: not self.venue.sql(live), within_s=120, every_s=0.25)
        return time.monotonic() - closes_at, whole.cpu_s(self.venue) - cpu_s

    async def run(self):
        venue, ready = self.venue, asyncio.Event()
        await self.open()
        matches = self.find_matches()
        dealer = asyncio.create_task(self.be_the_dealer(ready))
        await ready.wait()
        venue.start_clock()
        await asyncio.sleep(6)  # Each new socket announces itself twice.
        idle = await self.idle_pop_ups_ms()

        started, cpu_s, own_cpu_s = time.monotonic(), whole.cpu_s_by_part(venue), time.process_time()
        shares = await self.trade()
        took_s = time.monotonic() - started
        cores = {part: used / took_s for part, used in (whole.cpu_s_by_part(venue) - cpu_s).items()}
        own_cores = (time.process_time() - own_cpu_s) / took_s
        if len(self.warm_pop_ups_ms) < 2:
            raise SystemExit(
                f"Too few IOIs popped up to be timed. Give more --seconds. {dict(self.api.refusals)}"
            )
        closes = {kind: await asyncio.to_thread(self.close, kind) for kind in CLOSES}

        still_open = sum(not each.reading.done() for each in self.blotters)
        dealer.cancel()
        with suppress(asyncio.CancelledError):
            await dealer
        await asyncio.gather(*(each.close() for each in self.blotters))
        self.api.close()
        size = f"{len(self.traders)} traders, {len(self.listed):,} instruments and {matches} matches"
        refusals = "".join(f"; {count} × {what}" for what, count in self.api.refusals.items())
        return [
            Result(f"A floor of {size}, for {self.seconds} s", "cores", [sum(cores.values())]),
            *(Result(f"    {part}", "cores", [share]) for part, share in cores.items()),
            Result("The load generator beside it", "cores", [own_cores]),
            *(
                Result(f"{name[0].upper()}{name[1:]} done", "% of those due", [100 * share], at_least=95)
                for name, share in shares.items()
            ),
            Result(
                "Firm-ups that the dealer answered at once, and that were late", "", [self.late], at_most=0
            ),
            Result(
                "Answers of 503",
                f"of {self.api.statuses.total():,}{refusals}",
                [self.api.statuses[503]],
                at_most=0,
            ),
            Result("Blotters that were cut off", "", [len(self.blotters) - still_open], at_most=0),
            Result("A pop-up, median", "ms", [median(self.pop_ups_ms)], "the idle venue", [median(idle)]),
            Result("A pop-up, p99", "ms", [p99(self.pop_ups_ms)], "the idle venue", [p99(idle)], at_most=5),
            Result(f"    after the first {COLD_S} s", "ms", [p99(self.warm_pop_ups_ms)]),
            *(
                Result(f"The {kind} close", f"s, and {cpu_s:.1f} s of CPU", [seconds])
                for kind, (seconds, cpu_s) in closes.items()
            ),
        ]


def a_floor(floor):
    floor.add_members()
    return asyncio.run(floor.run())


MEASURES = {"floor": a_floor}
