import time
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from click.testing import CliRunner

from tests.scenes import some
from tests.upstairs.feed.vendors import halted, mid, soon, why_down
from upstairs.feed.options import BadSettings
from upstairs.feed.source import Quote
from upstairs.server.cli import upstairs

SETTINGS = '[sources.tape]\nkind = "file"\npath = "quotes.csv"\ninterval = 0.02\n'
RECORDING = """Time,Symbol,Bid,Ask,Last,Official close,Status,Reason
2026-03-02T09:40:00-05:00,MAPL,49.98,50.02,,,,
2026-03-02T09:50:00-05:00,LOON,,,,,halted,News pending
2026-03-02T09:45:00-05:00,mapl,,,50.01,50.05,,
"""


def test_g24_a_recording_plays_at_its_speed_with_its_times_and_is_down_when_it_ends(
    market, run_feed, tmp_path
):
    (tmp_path / "quotes.csv").write_text(RECORDING)
    started_at = time.monotonic()
    run_feed(f"{SETTINGS}speed = 1200").join(30)

    assert 0.5 <= time.monotonic() - started_at < 30
    shown = some(market.alder.get("quotes/MAPL/"), "at", "last_sale", "official_close", "stale")
    assert shown == ("2026-03-02T09:40:00-05:00", "50.01", "50.05", True)
    assert (halted(market, "LOON"), why_down("tape")) == (True, "It has ended.")


def test_g15_another_days_recording_counts_only_if_it_is_played_as_now(market, run_feed, tmp_path):
    (tmp_path / "quotes.csv").write_text(RECORDING.replace("2026-03-02", "2019-05-06"))
    run_feed(f'{SETTINGS}speed = inf\nat_end = "hold"')
    soon(lambda: market.alder.rows("quotes/?symbol=MAPL"))
    assert mid(market) is None
    run_feed(f'{SETTINGS.replace("tape", "again")}speed = inf\nat_end = "hold"\ntimes = "now"')
    soon(lambda: mid(market) == "50.00")


@pytest.mark.parametrize(
    "content",
    [
        "Timestamp,Ticker,Bid Price,Offer\n2026-03-02 15:00:00.5Z,A,9.5,0\n",
        "Quotes\n\nDate;Time;Symbol;Bid;Ask\n2 Mar 2026;10:00:00,5;a;9,50;\n",
        "Time\tSymbol\tBid\tAsk\n1772463600500\tA\t$9.50\t0.00\n",
        "Time,Symbol,Bid,Ask\n3/2/2026 10:00:00.5 AM,A,9.5,-\n",
    ],
)
def test_a_recording_is_read_however_it_was_saved(read_settings, tmp_path, content):
    (tmp_path / "quotes.csv").write_text(content, "utf-16")
    (source,) = read_settings(f'{SETTINGS}zone = "America/Toronto"\ndate_order = "month_first"').sources
    at = datetime(2026, 3, 2, 15, 0, 0, 500_000, UTC)
    assert source.source.moments == [(at, [Quote("A", at, Decimal("9.5"), None)])]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("09:40:00-05:00", "09:40:00", "Line 2.*no offset"),
        ("09:40:00", "29:40:00", "Line 2.*not a time"),
        ("2026-03-02T09:40", "03/02/2026 09:40", "date_order"),
        ("49.98", "soon", "Line 2.*not a number"),
        ("halted", "paused", "Line 3.*neither halted nor trading"),
        ("Ask", "Size", "a Bid and an Ask"),
        ("Time", "When", "time_column"),
    ],
)
def test_a_recording_with_a_fault_is_refused_whole(read_settings, tmp_path, old, new, said):
    (tmp_path / "quotes.csv").write_text(RECORDING.replace(old, new))
    with pytest.raises(BadSettings, match=said):
        read_settings(SETTINGS)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "needs a table"),
        ("[sources.a", "not TOML"),
        ('[sources.a]\nkind = "telex"', "one of: fix, alpaca, file"),
        ('[sources.a]\nkind = "alpaca"', "url is needed"),
        ('[sources.a]\nkind = "alpaca"\nurl = "ws://me:hunter2@127.0.0.1"', "no password"),
        (f'key = "hunter2"\n{SETTINGS}', "key must say where the secret is"),
        (f'key = {{ env = "NOT_SET" }}\n{SETTINGS}', "NOT_SET holds no secret"),
        (f"{SETTINGS}sped = 2", "'sped' is no setting"),
        (f"{SETTINGS}speed = 0", "speed must be a number"),
        (f'{SETTINGS}zone = "Mars"', "must be a time zone"),
        (f'{SETTINGS}symbols = {{ RY.TO = "RY" }}', "in quotes"),
        (f'{SETTINGS}symbols = {{ A = "RY", B = "RY" }}', "two of the source's symbols"),
    ],
)
def test_a_fault_in_the_settings_is_named_and_no_secret_is_shown(tmp_path, text, said):
    (tmp_path / "quotes.csv").write_text(RECORDING)
    (file := tmp_path / "feed.toml").write_text(text)
    done = CliRunner().invoke(upstairs, ["feed", str(file), "--check"], env={"UPSTAIRS_FEED_KEY": "hunter2"})
    assert done.exit_code == 1 and said in done.output and "hunter2" not in done.output
