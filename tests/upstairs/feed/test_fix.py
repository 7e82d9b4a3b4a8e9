import asyncio
import ssl
from contextlib import aclosing
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
import quickfix

from tests.scenes import some
from tests.upstairs.feed.vendors import FixVendor, fix_vendor, halted, mid, soon, why_down
from tests.upstairs.gateway.test_quickfix import self_signed
from upstairs.feed.fix_prices import Prices
from upstairs.feed.source import Close, Quote, Sale, SourceError
from upstairs.gateway import wire
from venue.models import Halt

SENT_AT = datetime(2026, 3, 2, 15, tzinfo=UTC)
THEN = "272=20260302|273=14:59:58.250"


@pytest.mark.parametrize("version", ["FIX.4.4", "FIX.4.2"])
def test_g24_quickfix_takes_the_subscription_and_is_subscribed_to_again_after_a_gap(
    market, run_feed, tmp_path, version
):
    with fix_vendor(tmp_path, version) as vendor:
        (tmp_path / "password").write_text("hunter2\n")
        signing_in = 'username = "us"\npassword = { file = "password" }' if version == "FIX.4.4" else ""
        run_feed(vendor.settings() + signing_in)
        request = vendor.subscription("MAPL.TO")
        assert ("553=us\x01554=hunter2" in vendor.logons[0]) == bool(signing_in)
        sides = [f"269=0|270=49.98|{THEN}", f"269=1|270=50.02|{THEN}"]
        vendor.send(f"35=W|262={request}|55=MAPL.TO", *sides, f"269=5|270=49|{THEN}")
        vendor.send("35=X", f"279=1|269=1|55=MAPL.TO|270=50.04|{THEN}", f"279=0|269=2|270=50.03|{THEN}")
        soon(lambda: mid(market) == "50.01")
        shown = some(market.alder.get("quotes/MAPL/"), "at", "last_sale", "official_close")
        assert shown == ("2026-03-02T09:59:58.250000-05:00", "50.03", "49.00")

        quickfix.Session.lookupSession(vendor.session).setNextSenderMsgSeqNum(90)
        vendor.send("35=X", f"279=1|269=1|55=MAPL.TO|270=50.08|{THEN}")
        request = vendor.subscription("MAPL.TO")
        soon(lambda: mid(market) is None and not why_down("vendor"))
        vendor.send(f"35=W|262={request}|55=MAPL.TO", *sides)
        soon(lambda: mid(market) == "50.00")

        vendor.send("35=f|55=MAPL.TO|326=2|327=P")
        soon(lambda: halted(market))
        vendor.send("35=f|55=MAPL.TO|326=3")
        soon(lambda: not halted(market))
        assert (Halt.objects.get().reason, vendor.rejects) == ("Trading halt: news pending", [])


def pairs(text):
    return [(int(tag), value) for tag, value in (pair.split("=") for pair in text.split("|"))]


@pytest.fixture
def prices():
    prices = Prices({"1": "A"}, {})
    prices.snapshot(pairs("35=W|262=1|268=2|269=0|270=10|278=b|269=1|270=12|278=a"), SENT_AT)
    return prices


@pytest.mark.parametrize(
    ("entries", "bid", "ask"),
    [
        ("279=0|269=0|270=9", 9, 12),
        ("279=0|269=0|270=11|279=2|269=0|270=10", 11, 12),
        ("279=2|269=0|270=10|279=0|269=0|270=9", 9, 12),
        ("279=0|269=0|270=11|279=0|269=0|270=9", 11, 12),
        ("279=0|269=0|270=11|278=c|279=2|278=b", 11, 12),
        ("279=2|278=a", 10, None),
        ("279=2|269=0", None, 12),
        ("279=1|278=a|270=13", 10, 13),
        ("279=1|278=a|271=500", 10, 12),
        ("279=1|269=1|270=12|271=0", 10, None),
        ("279=1|269=1|270=0", 10, None),
        ("279=1|269=1|270=12|276=A I", 10, None),
        ("279=1|269=1|270=13.000000000000002|279=0|269=0|270=8|290=2", 10, 13),
    ],
)
def test_an_increment_is_applied_whole_to_the_top_of_the_book(prices, entries, bid, ask):
    assert prices.increment(pairs(f"35=X|262=1|268=1|{entries}"), SENT_AT) == [Quote("A", SENT_AT, bid, ask)]


def test_g15_a_quotes_time_never_runs_backwards(prices):
    (quote,) = prices.increment(pairs("35=X|55=A|279=1|269=0|270=11|273=14:00:00"), SENT_AT)
    assert (quote.at, quote.bid) == (SENT_AT, 11)


def test_g17_yesterdays_sale_or_close_is_never_taken_for_todays(prices):
    undated = "269=2|270=9|273=14:00:00|269=5|270=9|269=5|270=9|272=20260302|286=4"
    dated = "269=5|270=8.5|272=20260227|269=2|270=8|272=20260227|273=20:59:00"
    friday = datetime(2026, 2, 27, 20, 59, tzinfo=UTC)
    assert prices.snapshot(pairs(f"35=W|55=A|{undated}|{dated}"), SENT_AT) == [
        Close("A", friday.replace(hour=23, second=59), Decimal("8.5")),
        Sale("A", friday, 8),
        Quote("A", SENT_AT, None, None),
    ]
    assert prices.increment(pairs("35=X|55=A|279=0|269=2|270=7|277=M|279=2|269=2|270=7"), SENT_AT) == []


def framed(number, text, late_s=0):
    now = datetime.now(UTC) - timedelta(seconds=late_s)
    (_, kind), *body = pairs(text)
    return wire.encode(kind, {}, [*pairs(f"49=VENDOR|56=US|34={number}|52={now:%Y%m%d-%H:%M:%S}"), *body])


@pytest.mark.parametrize(
    ("message", "late_s", "reason"),
    [
        ("35=5|58=Bad password", 0, "logged out: Bad password"),
        ("35=0", 900, "s late"),
        ("35=Y|262=1|58=Not entitled", 0, "ended the subscription to MAPL.TO"),
        ("35=j|372=e", 0, "statuses = false"),
        ("35=X|279=2|278=unknown", 0, "had not sent"),
        ("35=X|55=A|279=0|269=0|270=1|273=noon", 0, "cannot be read"),
        ("35=4|36=9", 0, "out of sequence"),
    ],
)
def test_g24_a_session_that_cannot_be_believed_ends_with_its_reason(read_settings, message, late_s, reason):
    async def attend(reader, writer):
        writer.write(framed(1, "35=A") + framed(2, "35=W|262=1|269=0|270=1") + framed(3, message, late_s))
        await reader.read()
        writer.close()

    async def listen():
        async with await asyncio.start_server(attend, "127.0.0.1", vendor.port), asyncio.timeout(10):
            async for _ in read_settings(vendor.settings()).sources[0].source.listen(["MAPL.TO"], 1):
                pass

    vendor = FixVendor("FIX.4.4")
    with pytest.raises(SourceError, match=reason):
        asyncio.run(listen())


def test_a_logon_goes_over_tls_and_only_to_a_server_that_is_trusted(read_settings, tmp_path):
    vendor, context = FixVendor("FIX.4.4"), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(self_signed(tmp_path / "vendor.pem"))

    async def attend(reader, writer):
        await reader.readuntil(b"35=A")
        writer.write(framed(1, "35=5|58=Heard you"))
        writer.close()

    async def log_on(setting):
        text = vendor.settings().replace("tls = false", setting).replace("127.0.0.1", "localhost")
        async with await asyncio.start_server(attend, "127.0.0.1", vendor.port, ssl=context):
            await anext(read_settings(text).sources[0].source.listen([], 1))

    with pytest.raises(ssl.SSLCertVerificationError):
        asyncio.run(log_on(""))
    with pytest.raises(SourceError, match="Heard you"):
        asyncio.run(log_on('ca_file = "vendor.pem"'))


def test_g24_a_quiet_session_is_asked_whether_it_is_alive(read_settings, tmp_path):
    async def hear_answers(source):
        async with asyncio.timeout(10), aclosing(source.listen([], 0.02)) as messages:
            return [await anext(messages) for _ in range(4)]

    with fix_vendor(tmp_path) as vendor:  # Its own first heartbeat is 30 s away.
        assert asyncio.run(hear_answers(read_settings(vendor.settings()).sources[0].source)) == 4 * [[]]
