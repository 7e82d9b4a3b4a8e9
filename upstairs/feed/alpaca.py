"""Alpaca's stock stream (version 2), in its JSON form: quotes, trades and trading statuses."""

import asyncio
import json
from collections.abc import AsyncGenerator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException

from upstairs.feed.options import Options
from upstairs.feed.source import Quote, Sale, SourceError, Status, Update, check_delay, price_of

# The codes are those of the two consolidated tapes: figures for the CTA's, and letters for the UTP's.
# Q resumes quoting but not trading. The other statuses, such as imbalances, change nothing.
HALTED = {"2": True, "H": True, "P": True, "Q": True, "3": False, "T": False}
# Regular, automatic, sweep, opening, reopening, closing and cross trades. Any other condition, such as an odd
# lot, an average price or a late report, keeps a trade from being the last sale.
LAST_SALE_CONDITIONS = {" ", "@", "E", "F", "O", "5", "6", "X"}
NOT_FIRM_CONDITIONS = {"L", "N", "U", "Z"}


class Alpaca:
    def __init__(self, options: Options) -> None:
        self.url = options.url("url", ("wss", "ws"))
        self.key, self.secret = options.secret("key"), options.secret("secret")
        self.tls = options.tls()
        self.channels = ["quotes", "trades", *(["statuses"] if options.get("statuses", bool, True) else [])]
        self.max_delay_s = options.number("max_delay", 10, least=0.1)

    async def listen(
        self, symbols: Sequence[str], probe_after_s: float
    ) -> AsyncGenerator[list[Update], None]:
        tls = self.tls if self.url.lower().startswith("wss:") else None
        try:
            async with connect(
                self.url, ssl=tls, proxy=None, ping_interval=None, close_timeout=0.1, max_size=2**24
            ) as line:
                await self._subscribe(line, symbols)

                while True:
                    messages = await _next_or_pong(line, probe_after_s)
                    yield [update for each in messages if (update := self._read(each))]
        except WebSocketException as error:
            raise SourceError(f"The connection failed: {error}") from error
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise SourceError("It sent a message that cannot be read.") from error

    async def _subscribe(self, line: ClientConnection, symbols: Sequence[str]) -> None:
        await _expect(line, "success", "connected")
        await line.send(json.dumps({"action": "auth", "key": self.key.read(), "secret": self.secret.read()}))
        await _expect(line, "success", "authenticated")
        await line.send(json.dumps({"action": "subscribe", **dict.fromkeys(self.channels, tuple(symbols))}))

    def _read(self, message: dict[str, Any]) -> Update | None:
        if message["T"] not in ("q", "t", "s"):
            return None
        symbol, at = str(message["S"]), datetime.fromisoformat(message["t"])
        if at.tzinfo is None:
            raise ValueError("a time with no offset")
        if message["T"] == "s":
            halted = HALTED.get(message["sc"])
            reason = ": ".join(filter(None, [message.get("sm"), message.get("rm")]))
            return None if halted is None else Status(symbol, at, halted, reason)
        conditions = set(message.get("c") or ())
        if message["T"] == "t":
            price = price_of(message["p"])
            return Sale(symbol, at, price) if price and conditions <= LAST_SALE_CONDITIONS else None
        check_delay(at, self.max_delay_s)
        if conditions & NOT_FIRM_CONDITIONS:
            return Quote(symbol, at, None, None)
        return Quote(symbol, at, price_of(message["bp"]), price_of(message["ap"]))


async def _receive(line: ClientConnection) -> list[dict[str, Any]]:
    messages = json.loads(await line.recv(), parse_float=Decimal)
    for each in messages:
        if each["T"] == "error":
            raise SourceError(f"It answered with error {each.get('code')}: {each.get('msg')}")
    return messages


async def _expect(line: ClientConnection, kind: str, text: str) -> None:
    first = (await _receive(line))[0]
    if (first["T"], first.get("msg")) != (kind, text):
        raise SourceError(f"It did not say '{text}'.")


async def _next_or_pong(line: ClientConnection, probe_after_s: float) -> list[dict[str, Any]]:
    """The stream has no heartbeat of its own, so a quiet one is pinged."""
    try:
        async with asyncio.timeout(probe_after_s):
            return await _receive(line)
    except TimeoutError:
        await (await line.ping())
        return []
