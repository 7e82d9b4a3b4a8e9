"""G7: the close of many instruments, and a sync of many."""

import pytest

from tests.market import statements
from tests.venue.test_quote_lists import STOCKS, busy, pk_of, post
from trading.indications import commands as indications
from trading.models import Indication
from venue import tasks
from venue.core import runner, wakeups
from venue.models import Instrument


def sync(trader, symbols=STOCKS):
    return trader.sync(*({"symbol": each, "side": "buy", "quantity": 100_000} for each in symbols))


def still_live():
    return set(Indication.objects.live().values_list("instrument__symbol", flat=True))


def break_in(monkeypatch, symbol):
    tell = indications._tell

    def tell_or_fail(tx, indication, event):
        tell(tx, indication, event)
        tx.writes.send()
        assert indication.instrument.symbol != symbol

    monkeypatch.setattr(indications, "_tell", tell_or_fail)


def test_g7_closing_more_instruments_takes_no_more_statements(market):
    def cost(symbols):
        post(market, symbols)
        sync(market.alder, symbols)
        market.pass_unattended(days=1)
        ids = list(map(pk_of, symbols))
        with statements() as sent:
            tasks.wake(*ids)
        assert not still_live()
        return len([each for each in sent if "nextval" not in each])

    cost(STOCKS)
    assert cost(STOCKS[:2]) == cost(STOCKS)


def test_g7_a_busy_instrument_or_a_deep_book_keeps_no_other_close_waiting(market, monkeypatch):
    alone = []
    monkeypatch.setattr(runner, "DEEP_BOOK", 1)
    monkeypatch.setattr(wakeups, "wake_instruments", lambda ids, after: alone.extend(ids))
    sync(market.alder)
    for _ in range(2):
        market.north.bid(100, "49.00")
    market.pass_unattended(hours=6)
    with busy("LOON"):
        tasks.wake(*map(pk_of, STOCKS))
    assert still_live() == {"MAPL", "LOON"} and sorted(alone) == sorted(map(pk_of, still_live()))
    for pk in alone:
        tasks.wake(pk)
    assert not still_live()


def test_g18_a_close_that_fails_among_others_halts_only_its_own_instrument(market, monkeypatch):
    sync(market.alder)
    break_in(monkeypatch, "LOON")
    market.advance(hours=6)
    assert (
        still_live()
        == set(Instrument.objects.filter(halted=True).values_list("symbol", flat=True))
        == {"LOON"}
    )
    assert market.alder.events("indication.expired") == 3 * ["indication.expired"]


def test_n2_a_sync_is_whole_or_not_at_all(market, monkeypatch):
    monkeypatch.setattr(runner, "INSTRUMENTS_PER_COMMIT", 1)
    break_in(monkeypatch, STOCKS[-1])
    with pytest.raises(AssertionError):
        sync(market.alder)
    assert not still_live() and market.alder.events() == []
