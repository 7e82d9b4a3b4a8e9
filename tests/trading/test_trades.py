import pytest

from tests.scenes import refused
from trading.models import Correction, Trade


@pytest.fixture
def trade(market):
    market.matched()
    market.alder.propose(2_000_000, "99.5")
    market.birch.accept(2_000_000)
    return market.north.rows("tape/")[0]


def test_g10_the_tape_prints_at_once_and_names_no_institution(market, trade):
    printed = {
        "symbol": "ACME31",
        "price": "99.50",
        "quantity": 2_000_000,
        "buy_broker": "001",
        "sell_broker": "001",
    }
    assert trade.items() >= {**printed, "at": "2026-03-02T10:00:00-05:00"}.items()
    assert trade.keys() - printed == {
        "id",
        "at",
        "status",
        "printed_price",
        "printed_quantity",
        "yield",
        "capped",
    }


def test_g4_a_bonds_notional_is_per_hundred_of_face(market, trade):
    assert market.alder.rows("trades/")[0]["notional"] == "1990000.00"


def test_g10_a_bust_tells_both_sides_and_erases_nothing(market, trade):
    market.compliance.post(f"tape/{trade['id']}/bust/", reason="Wrong bond")
    assert market.north.rows("tape/") == [{**trade, "status": "busted"}]
    for side in (market.alder, market.birch):
        assert side.events("trade") == ["trade.executed", "trade.busted"]
        assert side.rows("trades/")[0]["reason"] == "Wrong bond"
        assert side.rows("indications/")[0]["executed_quantity"] == 0
    with refused("trade_busted", rule="G10"):
        market.compliance.post(f"tape/{trade['id']}/correct/", reason="Again", price="99")


def test_g10_a_correction_keeps_what_was_first_printed(market, trade):
    route = f"tape/{trade['id']}/correct/"
    with refused("quantity_too_large"):
        market.compliance.post(route, reason="More", quantity=2_000_001)
    with refused("required", field="reason"):
        market.compliance.post(route, price="99.25")
    market.compliance.post(route, reason="Price", price="99.25")
    corrected = market.compliance.post(route, reason="Size", quantity=1_500_000)
    assert corrected == {**trade, "status": "corrected", "price": "99.25", "quantity": 1_500_000}
    (buy,) = market.alder.rows("indications/")
    assert (buy["status"], buy["working_quantity"], buy["average_price"]) == ("open", 500_000, "99.25")
    assert [each.reason for each in Correction.objects.order_by("pk")] == ["Price", "Size"]


def test_g10_only_compliance_revises_a_trade(market, trade):
    with refused("forbidden", status=403):
        market.alder.post(f"tape/{trade['id']}/bust/", reason="I regret it")


def test_g10_the_console_busts_a_trade_after_the_close(market, trade):
    market.advance(days=1)
    market.console(f"trading/trade/{Trade.objects.get().pk}/bust/", reason="Wrong bond")
    assert market.birch.rows("trades/")[0]["status"] == "busted"
    assert market.birch.rows("indications/") == []
