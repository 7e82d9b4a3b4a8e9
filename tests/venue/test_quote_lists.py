"""What a list of quotes costs and keeps, and whom it waits for."""

import os
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import timedelta
from itertools import pairwise

import psycopg
import pytest
from django.db import DatabaseError, connection
from django.test import override_settings

from tests.market import statements
from tests.stack import eventually
from venue.core.transaction import Transaction
from venue.models import Feed, Instrument, JournalEntry, NbboBlock, Quote
from venue.quotes import history, moves

STOCKS = ("MAPL", "LOON", "FLOW", "HIGH")


def post(market, symbols=STOCKS, cents=0):
    rows = [{"symbol": each, "bid": f"49.{cents:02}", "ask": f"51.{cents:02}"} for each in symbols]
    return market.feed.call("POST", "quotes/", rows)


def pk_of(symbol):
    return Instrument.objects.get(symbol=symbol).pk


def prices(best):
    return tuple(each and str(each) for each in (best.bid, best.ask))


@contextmanager
def busy(symbol):
    """As if a long command held the instrument."""
    with psycopg.connect(os.environ["DATABASE_URL"]) as other:
        other.execute("SELECT FROM venue_chain WHERE id = %s FOR UPDATE", [pk_of(symbol)])
        yield


def post_on_own_connection(market, cents):
    try:
        return post(market, cents=cents)
    finally:
        connection.close()


def somebody_waits():
    with connection.cursor() as cursor:
        cursor.execute("SELECT FROM pg_locks WHERE NOT granted")
        return cursor.rowcount


def test_g5_only_a_quote_that_makes_something_happen_is_journalled(market):
    post(market)
    market.alder.mid("buy", 10_000)
    market.birch.mid("sell", 10_000, price="50.02")
    before = JournalEntry.objects.latest("pk").pk
    assert post(market, cents=1) == {"taken": 4}
    assert JournalEntry.objects.latest("pk").pk == before

    post(market, cents=2)
    (entry,) = JournalEntry.objects.filter(pk__gt=before)
    rows = {change["model"]: change["row"] for change in entry.changes}
    assert (entry.chain, entry.command, rows["venue.quote"]["bid"]) == (pk_of("MAPL"), "quotes.post", "49.02")
    assert (rows["trading.trade"]["nbbo_bid"], rows["trading.trade"]["nbbo_ask"]) == ("49.02", "51.02")


def test_a_list_costs_the_same_statements_however_long_it_is(market):
    market.north_risk.set_controls("alder", price_band_percent=50)
    market.alder.bid(100, "40.00")
    for cents in (0, 1):
        post(market, cents=cents)

    def cost(symbols, cents):
        with statements() as sent:
            post(market, symbols, cents)
        return len(sent)

    assert cost(STOCKS[:2], 2) == cost(STOCKS, 3)


def test_g5_usual_quotes_have_the_same_result_many_at_a_time_as_one_by_one(new_market, monkeypatch):
    def play():
        market, dice, days = new_market(), random.Random(5), []
        market.north.bid(100, "49.99"), market.south.offer(100, "50.02", "LOON")
        for _ in range(60):
            rows = []
            for symbol in dice.choice([dice.choices, *4 * [dice.sample]])(STOCKS, k=4):
                bid = dice.choice([4_998, 4_999, 5_000])
                ask = bid + dice.choice([0, 1, 2, 2, 3, 3, 3, 4, 4])
                at = market.now + timedelta(seconds=dice.choice([-3, 0, 2]))
                odd = dice.choice(
                    [{"ask": None}, {"last": "50.00"}, *3 * [{"at": at.isoformat()}], *15 * [{}]]
                )
                rows.append({"symbol": symbol, "bid": f"{bid / 100:.2f}", "ask": f"{ask / 100:.2f}", **odd})
            heard.clear()
            answer = market.feed.call("POST", f"quotes/?source={dice.choice([*11 * [''], 'b'])}", rows)
            blocks = NbboBlock.objects.order_by("instrument", "pk").values_list("first_at", "changes")
            days.append((answer, list(heard), list(Quote.objects.order_by("pk").values()), list(blocks)))
            if dice.random() < 0.03:
                market.feed.post("feed/down/", reason="Lost")
            market.advance(seconds=dice.choice([0, *20 * [1], 86_400]))
        return days

    def counted(*arguments):
        usual.extend(taken := take(*arguments))
        return taken

    heard, usual, take, publish = [], [], moves.take, Transaction.publish
    monkeypatch.setattr(history, "BLOCK_BYTES", 200)
    monkeypatch.setattr(
        Transaction, "publish", lambda tx, event: (heard.append(repr(event)), publish(tx, event))
    )
    monkeypatch.setattr(moves, "take", counted)
    together = play()
    monkeypatch.setattr(moves, "take", lambda *_: {})
    assert together == play() and len(usual) > 20


def test_the_nbbo_can_be_read_as_it_stood_at_any_moment(market, monkeypatch):
    monkeypatch.setattr(history, "BLOCK_BYTES", 80)
    start, stock, stood = market.now, pk_of("MAPL"), []
    for cents in range(9):
        market.advance(**{"days" if cents == 5 else "seconds": 1})
        post(market, ["MAPL"], cents)
        stood.append((market.now, (f"49.{cents:02}", f"51.{cents:02}")))
    market.advance(seconds=1)
    market.north.bid(100, "49.50")
    stood.append((market.now, ("49.50", "51.08")))

    changes = history.nbbo_between(stock, start, market.now)
    assert [(at, prices(best)) for at, best in changes] == [(start, (None, None)), *stood]
    for (_, earlier), (at, later) in pairwise(stood):
        assert prices(history.nbbo_at(stock, at - timedelta(microseconds=1))) == earlier
        assert prices(history.nbbo_at(stock, at)) == later
    assert [len(each.changes.splitlines()) for each in NbboBlock.objects.order_by("pk")] == [3, 2, 3]
    with pytest.raises(DatabaseError, match="append-only"):
        NbboBlock.objects.update(changes="")


def test_the_nbbo_from_before_an_upgrade_is_read_from_the_journal(market):
    post(market, cents=1)
    Quote.objects.update(recent_nbbos="")
    upgraded_at = market.now
    market.advance(seconds=1)
    post(market, cents=2)
    changes = history.nbbo_between(pk_of("MAPL"), upgraded_at - timedelta(seconds=1), market.now)
    assert [prices(best)[0] for _, best in changes] == [None, "49.01", "49.02"]


@pytest.mark.parametrize("silent", [False, True], ids=["from a live feed", "that ends a silence"])
def test_g5_a_list_takes_its_other_quotes_while_one_instrument_is_busy_unless_it_ends_a_silence(
    market, silent
):
    post(market)
    market.advance(seconds=30 if silent else 29)
    heard_at = Feed.objects.get().heard_at
    with override_settings(VENUE_MODE="serve"), ThreadPoolExecutor(1) as thread:
        with busy("LOON"):
            answer = thread.submit(post_on_own_connection, market, 1)
            eventually(somebody_waits, every_s=0.01)
            assert Quote.objects.filter(bid="49.01").count() == (0 if silent else 3)
            assert Feed.objects.get().heard_at == heard_at  # A list that fails is no word from the feed.
        assert answer.result() == {"taken": 4}
    assert Quote.objects.filter(bid="49.01").count() == 4 and Feed.objects.get().heard_at == market.now
