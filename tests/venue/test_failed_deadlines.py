"""G18: a deadline that raises an error halts its instrument, and blocks nothing else."""

from dataclasses import replace

import pytest

from tests.scenes import refused
from trading.ledger import ledger
from venue.core.deadlines import TIMERS
from venue.core.wakeups import valkey
from venue.models import Deadline, Instrument
from venue.tasks import SWEEP_SEEN


def broken(*_):
    raise ZeroDivisionError("a secret size")


@pytest.fixture
def breaking(monkeypatch):
    return lambda name: monkeypatch.setitem(TIMERS, name, replace(TIMERS[name], run=broken))


def health(market):
    valkey().set(SWEEP_SEEN, 1, ex=10)
    answer = market.client().get("/healthz")
    return answer.status_code, answer.json()["status"], answer.json().get("failed_deadlines")


def try_to_resume(market):
    page = f"/console/venue/instrument/{Instrument.objects.get(symbol='MAPL').pk}/resume/"
    return market.browser("compliance").post(page, {"reason": "Mended"}).content.decode()


def test_g18_it_halts_alerts_shows_in_healthz_and_lets_cancels_through(market, breaking, monkeypatch):
    expiring = market.north.bid(100, "49.00", time_in_force="gtd", expires_at="2026-03-02T10:01:00-05:00")
    other = market.north.bid(100, "48.00")
    breaking("order.expire")
    market.pass_unattended(minutes=2)

    with refused("halted"):
        market.south.offer(100, "49.00")
    assert market.north.pull(other)["status"] == "cancelled"
    assert market.north.bid(100, "9.00", "LOON")["status"] == "open"
    assert market.alerts() == ["deadline_failed"]
    assert health(market) == (200, "degraded", ["MAPL"])
    for page in ("", "venue/alert/", "venue/halt/"):
        assert "secret size" not in (
            shown := market.browser("compliance").get(f"/console/{page}").content.decode()
        )
        assert "ZeroDivisionError" in shown
    assert "still fails" in try_to_resume(market)

    monkeypatch.undo()
    market.halt(resume=True)
    assert market.north.order(expiring)["status"] == "expired"
    assert health(market) == (200, "ok", None)


def test_g7_g18_a_close_that_failed_still_ends_its_own_days_orders(market, breaking, monkeypatch):
    order = market.north.bid(100, "49.00")
    breaking("session.close")
    market.advance(days=1)
    monkeypatch.undo()
    market.halt(resume=True)

    assert market.north.order(order)["reason"] == "close"


def test_g18_the_halt_happens_even_if_what_it_ends_is_broken_too(market, monkeypatch):
    market.north.bid(100, "49.00")
    monkeypatch.setattr(ledger.Ledger, "close", broken)
    market.advance(days=1)

    assert market.feed.get("instruments/MAPL/")["halted"] and market.alerts() == ["deadline_failed"]


def test_g18_compliance_can_discard_one_that_cannot_be_mended(market):
    mapl = Instrument.objects.get(symbol="MAPL")
    Deadline.objects.create(instrument=mapl, name="order.expire", subject=0, due_at=market.now)
    market.advance(seconds=1)

    market.console(f"venue/deadline/{Deadline.objects.get().pk}/discard/", reason="No such order")
    market.halt(resume=True)
    assert market.north.bid(100, "49.00")["status"] == "open"
