"""A FIX initiator that subscribes to market data.

Old prices are of no use, so it stores nothing: each logon resets the numbers, and a gap ends the connection,
after which it subscribes again and gets new snapshots.
"""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator, Sequence
from datetime import UTC, datetime

import simplefix

from upstairs.feed import fix_prices
from upstairs.feed.fix_prices import BID, CLOSE, OFFER, TRADE, Entry, Pairs, Prices, Tag, timestamp
from upstairs.feed.options import Options
from upstairs.feed.source import SourceError, Update, check_delay
from upstairs.gateway import wire

log = logging.getLogger(__name__)

SUBSCRIBE, TOP_OF_BOOK = "1", "1"
REFRESHES = {"incremental": "1", "full": "0"}


class FixMarketData:
    def __init__(self, options: Options) -> None:
        self.host, self.port = options.get("host", str), options.get("port", int)
        if not 0 < self.port < 2**16:
            raise options.fault("port", "must be from 1 to 65535")
        self.tls = options.tls() if options.get("tls", bool, True) else None
        self.version = options.choice("version", ("FIX.4.4", "FIX.4.2"), "FIX.4.4")
        self.sender, self.target = options.get("sender", str), options.get("target", str)
        self.username = options.get("username", str, "")
        self.password = options.secret("password") if options.raw("password") is not None else None
        self.heartbeat_s = int(options.number("heartbeat", 30, least=1, most=600))
        self.refresh = REFRESHES[options.choice("refresh", REFRESHES, "incremental")]
        extras = {"trades": TRADE, "closes": CLOSE}
        self.entry_types = [
            BID,
            OFFER,
            *(code for name, code in extras.items() if options.get(name, bool, True)),
        ]
        self.statuses = options.get("statuses", bool, True)
        self.max_delay_s = options.number("max_delay", 10, least=0.1)
        self.latest: dict[str, datetime] = {}

    async def listen(
        self, symbols: Sequence[str], probe_after_s: float
    ) -> AsyncGenerator[list[Update], None]:
        reader, writer = await asyncio.open_connection(self.host, self.port, ssl=self.tls)
        session = Session(self, writer, symbols)
        framer = wire.Framer()
        try:
            session.log_on()
            while True:
                try:
                    async with asyncio.timeout(min(probe_after_s, self.heartbeat_s / 2)):
                        data = await reader.read(65_536)
                except TimeoutError:
                    session.probe()
                    continue
                if not data:
                    raise SourceError(
                        "It closed the connection" + ("." if session.is_on else " at the logon.")
                    )
                framer.buffer += data
                while (frame := framer.take()) is not None:
                    yield session.take(frame)
                session.keep_alive()
        except wire.Oversized as error:
            raise SourceError("It sent a message that is too long.") from error
        except (ValueError, LookupError, ArithmeticError) as error:
            raise SourceError("It sent a message that cannot be read.") from error
        finally:
            if session.is_on and not writer.is_closing():
                session.send("5")
            writer.close()


class Session:
    """One connection."""

    def __init__(self, source: FixMarketData, writer: asyncio.StreamWriter, symbols: Sequence[str]) -> None:
        self.source, self.writer = source, writer
        self.prices = Prices({str(n): symbol for n, symbol in enumerate(symbols, start=1)}, source.latest)
        self.next_out = self.next_in = 1
        self.is_on = False
        self.sent_at = time.monotonic()

    def send(self, kind: str, *body: tuple[int, object]) -> None:
        message, now = simplefix.FixMessage(), f"{datetime.now(UTC):%Y%m%d-%H:%M:%S.%f}"[:-3]
        header = [
            (Tag.BeginString, self.source.version),
            (Tag.MsgType, kind),
            (Tag.SenderCompID, self.source.sender),
            (Tag.TargetCompID, self.source.target),
            (Tag.MsgSeqNum, self.next_out),
            (Tag.SendingTime, now),
        ]
        for tag, value in [*header, *body]:
            if value != "":
                message.append_pair(int(tag), str(value))
        self.writer.write(message.encode())
        self.next_out += 1
        self.sent_at = time.monotonic()

    def log_on(self) -> None:
        source = self.source
        self.send(
            "A",
            (Tag.EncryptMethod, 0),
            (Tag.HeartBtInt, source.heartbeat_s),
            (Tag.ResetSeqNumFlag, "Y"),
            (Tag.Username, source.username),
            (Tag.Password, source.password.read() if source.password else ""),
        )

    def probe(self) -> None:
        if self.is_on:
            self.send("1", (Tag.TestReqID, self.next_out))

    def keep_alive(self) -> None:
        if self.is_on and time.monotonic() - self.sent_at >= self.source.heartbeat_s / 2:
            self.send("0")

    def take(self, frame: bytes) -> list[Update]:
        if not frame or (pairs := wire.decode(frame)) is None:
            raise SourceError("It sent a garbled message.")
        fields = dict(pairs)
        kind, number = fields[Tag.MsgType], int(fields[Tag.MsgSeqNum])
        if kind == "5":
            raise SourceError(f"It logged out: {fields.get(Tag.Text, 'no reason was given')}")
        if (fields[Tag.SenderCompID], fields[Tag.TargetCompID]) != (self.source.target, self.source.sender):
            raise SourceError("It sent a message of another session.")
        if number < self.next_in and fields.get(Tag.PossDupFlag) == "Y":
            return []
        if number != self.next_in or kind == "4":
            raise SourceError(f"Its messages are out of sequence: {self.next_in} was due.")
        self.next_in += 1
        check_delay(sent_at := timestamp(fields[Tag.SendingTime]), self.source.max_delay_s)
        if self.is_on:
            return self._answer(kind, pairs, fields, sent_at)
        if kind != "A":
            raise SourceError("It did not answer the logon.")
        self.is_on = True
        self._subscribe()
        return []

    def _subscribe(self) -> None:
        """A request for each symbol, so that one which the source does not know costs no others."""
        types = self.source.entry_types
        for request, symbol in self.prices.requests.items():
            if self.source.statuses:  # First, so that a halt is known before its quote.
                self.send(
                    "e",
                    (Tag.SecurityStatusReqID, request),
                    (Tag.Symbol, symbol),
                    (Tag.SubscriptionRequestType, SUBSCRIBE),
                )
            self.send(
                "V",
                (Tag.MDReqID, request),
                (Tag.SubscriptionRequestType, SUBSCRIBE),
                (Tag.MarketDepth, TOP_OF_BOOK),
                (Tag.MDUpdateType, self.source.refresh),
                (Tag.AggregatedBook, "Y"),
                (Tag.NoMDEntryTypes, len(types)),
                *((Tag.MDEntryType, each) for each in types),
                (Tag.NoRelatedSym, 1),
                (Tag.Symbol, symbol),
            )

    def _answer(self, kind: str, pairs: Pairs, fields: Entry, sent_at: datetime) -> list[Update]:
        why = fields.get(Tag.Text, "no reason was given")
        match kind:
            case "W":
                return self.prices.snapshot(pairs, sent_at)
            case "X":
                return self.prices.increment(pairs, sent_at)
            case "f":
                return fix_prices.status(fields, sent_at)
            case "1":
                self.send("0", (Tag.TestReqID, fields[Tag.TestReqID]))
            case "2":  # What it lost may have been a subscription.
                raise SourceError("It lost messages of ours.")
            case "Y":
                symbol = self.prices.requests.get(fields[Tag.MDReqID], "a symbol")
                if symbol in self.prices.tops:  # Its quote would stand, and never change.
                    raise SourceError(f"It ended the subscription to {symbol}: {why}")
                log.warning("%s refused the subscription to %s: %r", self.source.target, symbol, why)
            case "3" | "j" if fields.get(Tag.RefMsgType) == "e":
                raise SourceError(f"It refuses to send halts ({why}). To do without, set statuses = false.")
            case "3" | "j":
                raise SourceError(f"It rejected a message: {why}")
        return []
