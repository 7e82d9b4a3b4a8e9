"""A whole sandbox of any version, reached only over HTTP, and the CPU that all its processes use."""

import csv
import io
import tempfile
from collections import Counter
from contextlib import chdir, contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import psutil

from tests import stack

STOCKS, BONDS = 220, 1_480


class Listing(NamedTuple):
    symbol: str
    kind: str
    close: Decimal
    tick: Decimal

    def price(self, ticks):
        """So many ticks from the previous close."""
        return str((self.close // self.tick + ticks) * self.tick)

    def quote(self, ticks):
        return {"symbol": self.symbol, "bid": self.price(ticks - 3), "ask": self.price(ticks + 3)}

    @property
    def block(self):
        return 100_000 if self.kind == "equity" else 2_000_000


@contextmanager
def sandbox(environment, *options, program=stack.UPSTAIRS):
    with tempfile.TemporaryDirectory() as path:
        venue = stack.Stack("sandbox", Path(path), options, environment)
        try:
            # From the checkout, another version's children would import this version's packages.
            with patch.object(stack, "UPSTAIRS", str(Path(program).absolute())), chdir(path):
                venue.start()
            venue.http.timeout = 3_600
            yield venue
        finally:
            venue.stop()


def cpu_s(venue):
    return cpu_s_by_part(venue).total()


def cpu_s_by_part(venue):
    """Of every process, PostgreSQL's and Valkey's too, and of those that have ended."""
    used, extra = Counter(), [psutil.Process(role.process.pid) for role in venue.roles]
    for process in [*venue.processes, *extra]:
        with suppress(psutil.NoSuchProcess):
            words = {word.split(".")[-1] for word in [process.name(), *process.cmdline()]}
            part = next((name for name in ("postgres", "worker", "web") if name in words), "the rest")
            part = f"web {extra.index(process) + 2}" if process in extra else part
            used[part] += sum(process.cpu_times()[:4])
    return used


def as_csv(header, rows):
    csv.writer(text := io.StringIO()).writerows([header, *rows])
    return text.getvalue().encode()


def list_instruments(venue, files):
    """From these files, or else made up. Returns as many stocks and bonds as a floor trades."""
    before = {each["symbol"] for each in venue.feed.every("instruments/")}
    made_up = [
        *((f"S{n}", "equity", "CAD", 20 + n % 80) for n in range(STOCKS)),
        *((f"B{n}", "bond", "USD", 95 + n % 10) for n in range(BONDS)),
    ]
    for content in [file.read_bytes() for file in files] or [
        as_csv(["Symbol", "Kind", "Currency", "Close"], made_up)
    ]:
        venue.compliance.call("POST", "instruments/import/", content)
    listed = [
        Listing(each["symbol"], each["kind"], Decimal(each["previous_close"]), Decimal(each["tick"]))
        for each in venue.feed.every("instruments/")
        if each["symbol"] not in before and Decimal(each["previous_close"] or 0) >= 2
    ]
    stocks = [each for each in listed if each.kind == "equity"][:STOCKS]
    return stocks, [each for each in listed if each.kind == "bond"][: STOCKS + BONDS - len(stocks)]
