"""M6: a mid order that draws on an indication."""

import pytest

from tests.scenes import refused, some

ROW = {"symbol": "MAPL", "side": "buy", "quantity": 100_000, "in_pool": False}


def test_m6_n2_its_fills_count_against_the_omss_order(quoted):
    (indication,) = quoted.alder.sync(ROW)
    quoted.alder.mid("buy", 60_000, indication=indication["id"])
    quoted.south.mid("sell", 60_000, time_in_force="ioc")

    assert quoted.alder.sync(ROW)[0]["working_quantity"] == 40_000
    assert quoted.alder.rows("trades/")[0]["indication"] == indication["id"]


def test_m6_several_orders_together_trade_no_more_than_it_has(quoted):
    (indication,) = quoted.alder.sync(ROW)
    orders = [quoted.alder.mid("buy", 70_000, indication=indication["id"]) for _ in range(2)]
    quoted.birch.mid("sell", 500_000)

    assert quoted.prints() == [(70_000, "50.00"), (30_000, "50.00")]
    assert quoted.alder.reread(indication)["executed_quantity"] == 100_000
    assert some(quoted.alder.order(orders[1]), "status", "reason") == ("cancelled", "indication_ended")


def test_m6_so_do_the_orders_of_one_batch(quoted):
    (indication,) = quoted.alder.sync(ROW)
    quoted.birch.mid("sell", 500_000)
    new = {"action": "new", "book": "mid", "symbol": "MAPL", "side": "buy", "quantity": 60_000}
    quoted.alder.batch(*3 * [{**new, "indication": indication["id"]}])

    assert quoted.prints() == [(60_000, "50.00"), (40_000, "50.00")]


def test_m6_it_keeps_within_the_limit_can_be_amended_and_ends_with_the_indication(quoted):
    indication = quoted.alder.buy("MAPL", 100_000, limit="49.90", in_pool=False)
    order = quoted.alder.mid("buy", 60_000, indication=indication["id"])
    quoted.birch.mid("sell", 60_000)
    assert quoted.prints() == []
    assert quoted.alder.amend(order, quantity=50_000)["for_ti"] is False

    quoted.alder.cancel(indication)
    assert quoted.alder.order(order)["reason"] == "indication_ended"


def test_m6_g12_it_must_be_ones_own_in_that_stock_and_on_that_side(quoted):
    mine, theirs = quoted.alder.buy("MAPL", 100_000)["id"], quoted.birch.buy("MAPL", 100_000)["id"]
    for code, entry in [
        ("no_indication", lambda: quoted.alder.mid("buy", 100, indication=theirs)),
        ("no_indication", lambda: quoted.alder.mid("buy", 100, indication="0" * 20)),
        ("conflicting_options", lambda: quoted.alder.mid("sell", 100, indication=mine)),
        ("conflicting_options", lambda: quoted.alder.mid("buy", 100, "LOON", indication=mine)),
        ("conflicting_options", lambda: quoted.alder.bid(100, "49.00", indication=mine)),
    ]:
        with refused(code, field="indication"):
            entry()


def test_m6_m4_one_under_the_minimum_match_size_accepts_no_proposal(quoted):
    mine, _ = quoted.matched("MAPL", 100_000, 100_000)
    quoted.alder.mid("buy", 1, indication=mine["id"])
    quoted.birch.propose(100_000, "mid")
    assert quoted.prints() == []


@pytest.mark.parametrize("oldest", [{"price": "49.00"}, {"min_quantity": 30_000}, {"quantity": 100}], ids=str)
def test_m6_m4_a_later_one_accepts_when_the_oldest_cannot(quoted, oldest):
    mine, _ = quoted.matched("MAPL", 100_000, 100_000)
    quoted.alder.mid("buy", **{"quantity": 30_000, **oldest}, indication=mine["id"])
    later = quoted.alder.mid("buy", 20_000, indication=mine["id"])
    quoted.birch.propose(20_000, "mid")

    assert quoted.prints() == [(20_000, "50.00")]
    assert quoted.alder.order(later)["status"] == "filled"


def test_m6_m4_a_later_one_shows_as_a_match_when_the_oldest_cannot(quoted):
    (indication,) = quoted.alder.sync(ROW)
    quoted.alder.mid("buy", 20_000, indication=indication["id"], price="49.00")
    quoted.birch.sell("MAPL", 100_000)
    assert quoted.birch.match is None

    quoted.alder.mid("buy", 20_000, indication=indication["id"])
    assert quoted.birch.match is not None
