from decimal import Decimal

import pytest

from tests.scenes import refused
from trading.indications.rules import equity_minimum_match_size
from trading.models import IndicationState


def row(symbol, side, quantity, **terms):
    return {"symbol": symbol, "side": side, "quantity": quantity, **terms}


def quantities(indication):
    return tuple(indication[f"{name}_quantity"] for name in ("working", "available", "executed"))


def test_n1_an_indication_keeps_what_it_was_given(market):
    terms = {"placed_away": 500_000, "limit": "99.125", "tolerance": 250_000, "in_pool": False, "ioi": True}
    entered = market.alder.buy("acme31", 2_000_000, **terms)
    assert entered.items() >= {**terms, "symbol": "ACME31", "side": "buy", "status": "open"}.items()
    assert market.alder.rows("indications/") == [entered]


def test_n1_one_live_indication_to_a_trader_instrument_and_side(market):
    first = market.alder.buy("ACME31", 1_000_000)
    with refused("duplicate_indication", rule="N1"):
        market.alder.buy("ACME31", 2_000_000)
    market.alder.sell("ACME31", 1_000_000)
    market.alder2.buy("ACME31", 1_000_000)
    assert market.alder.cancel(first)["status"] == "cancelled"
    assert market.alder.buy("ACME31", 2_000_000)["id"] != first["id"]
    with refused("indication_ended"):
        market.alder.change(first, quantity=5)


def test_n1_indications_are_for_institutions_in_equities_and_bonds(market):
    for outsider in (market.north, market.desk):
        with refused("institutions_only", rule="N1", status=403):
            outsider.buy("ACME31", 1_000_000)
    with refused("wrong_instrument_kind", field="symbol"):
        market.alder.buy("UST2Y", 1_000_000)


def test_n1_a_new_indication_takes_a_filled_ones_place(market):
    bought, _ = market.matched()
    market.alder.propose(2_000_000, "99.5")
    market.birch.accept(2_000_000)
    assert market.alder.reread(bought)["status"] == "filled"
    assert quantities(market.alder.buy("ACME31", 500_000)) == (500_000, 500_000, 0)
    (kept,) = market.alder.sync({"symbol": "ACME31", "side": "buy"})
    assert quantities(kept) == (500_000, 500_000, 0)


def test_n2_working_and_available(market):
    buy = market.alder.buy("ACME31", 5_000_000, placed_away=1_000_000)
    market.birch.sell("ACME31", 9_000_000)
    assert quantities(buy) == (4_000_000, 4_000_000, 0)
    market.alder.propose(3_000_000, "99.5")
    assert quantities(market.alder.reread(buy)) == (4_000_000, 1_000_000, 0)
    market.birch.accept(1_200_000)
    assert quantities(market.alder.reread(buy)) == (2_800_000, 2_800_000, 1_200_000)


def test_n2_an_update_that_leaves_too_little_withdraws_the_hold(market):
    buy, _ = market.matched()
    market.alder.propose(1_500_000, "99.5")
    assert quantities(market.alder.change(buy, placed_away=500_000)) == (1_500_000, 0, 0)
    assert market.birch.match["proposal"]
    assert quantities(market.alder.change(buy, placed_away=500_001)) == (1_499_999, 1_499_999, 0)
    with refused("no_proposal"):
        market.birch.accept(1_500_000)


def test_n2_an_update_under_what_has_traded_is_taken(market):
    buy, _ = market.matched()
    market.alder.propose(1_000_000, "99.5")
    market.birch.accept(1_000_000)
    assert quantities(market.alder.change(buy, quantity=400_000)) == (0, 0, 1_000_000)
    assert market.alder.match is None


def test_n2_a_sync_keeps_fields_that_it_leaves_out(market):
    (synced,) = market.alder.sync(row("ACME31", "buy", 1_000_000, limit="99"))
    market.alder.change(synced, tolerance=500_000, in_pool=False)
    (after,) = market.alder.sync(row("ACME31", "buy", 3_000_000))
    assert (
        after.items()
        >= {"id": synced["id"], "limit": "99.00", "tolerance": 500_000, "in_pool": False}.items()
    )
    (after,) = market.alder.sync({"symbol": "ACME31", "side": "buy", "limit": None})
    assert (after["quantity"], after["limit"]) == (3_000_000, None)


def test_n2_a_sync_deletes_only_rows_that_a_sync_made(market):
    market.alder.buy("BOLT29", 1_000_000)
    market.alder2.sync(row("ACME35", "buy", 1_000_000))
    market.alder.sync(row("ACME31", "buy", 1_000_000), row("BOLT29", "buy", 2_000_000))
    assert [(each["symbol"], each["quantity"]) for each in market.alder.sync()] == [("BOLT29", 2_000_000)]
    assert len(market.alder2.rows("indications/")) == 1


def test_n2_an_unchanged_row_is_no_event(market):
    rows = row("ACME31", "buy", 1_000_000, limit="99.50", tolerance=None), row("MAPL", "sell", 50_000)
    first, _ = market.alder.sync(*rows)
    market.alder.sync(*rows)
    market.alder.change(first, limit=99.5)
    assert market.alder.events() == ["indication.created"] * 2
    assert IndicationState.objects.count() == 2


def test_n2_the_oms_quantity_includes_todays_fills_even_after_a_delete(market):
    order = row("ACME31", "buy", 2_000_000)
    market.alder.sync(order)
    market.birch.sell("ACME31", 9_000_000)
    market.alder.propose(2_000_000, "99.5")
    market.birch.accept(2_000_000)
    assert quantities(market.alder.sync(order)[0]) == (0, 0, 2_000_000)
    market.alder.sync()
    (again,) = market.alder.sync({**order, "quantity": 2_500_000})
    assert (quantities(again), again["average_price"]) == ((500_000, 500_000, 2_000_000), "99.50")
    market.go_to("2026-03-02T17:00:01-05:00")  # An OMS that goes on sending it after the close.
    assert quantities(market.alder.sync(order)[0]) == (0, 0, 2_000_000)
    market.go_to("2026-03-03T07:00:00-05:00")
    assert quantities(market.alder.sync(order)[0]) == (2_000_000, 2_000_000, 0)


@pytest.mark.parametrize(
    ("bad", "code"),
    [
        (row("NOPE", "buy", 1), "unknown_symbol"),
        (row("acme35", "buy", 1), "duplicate_indication"),
        (row("MAPL", "buy", 9_000, tolerance=1), "tolerance_too_low"),
        (row("MAPL", "buy", 9_000, limt="50"), "unknown_field"),
        ({"symbol": "MAPL", "side": "buy"}, "required"),
    ],
)
def test_n2_a_sync_with_one_bad_row_changes_nothing(market, bad, code):
    before = market.alder.sync(row("ACME31", "buy", 1_000_000))
    with refused(code):
        market.alder.sync(row("ACME35", "buy", 1_000_000), bad)
    assert market.alder.rows("indications/") == before


def test_n2_a_long_list_is_mirrored_whole_and_in_order(market):
    symbols = [f"B{number:03}" for number in range(120)]
    market.compliance.call("POST", "instruments/import/?kind=bond", "\n".join(["Symbol", *symbols]).encode())
    listed = market.alder.sync(*(row(symbol, "sell", 1_000_000) for symbol in reversed(symbols)))
    assert [each["symbol"] for each in listed] == symbols[::-1]
    market.advance(days=1)
    assert len(market.alder.rows("indications/?status=expired")) == 120


@pytest.mark.parametrize(
    ("adv", "close", "least"),
    [
        (2_000_000, "10", 5_000),
        (60_001, "10", 3_001),
        (2_000_000, "30", 3_334),
        (None, "50", 2_000),
        (None, None, 5_000),
    ],
)
def test_n3_the_least_of_three_terms_leaving_out_the_unknown(adv, close, least):
    assert equity_minimum_match_size(adv, close and Decimal(close)) == least


def test_n3_tolerance_defaults_to_the_minimum_match_size(market):
    least = {"MAPL": 2_000, "LOON": 3_000, "PENY": 5_000, "HIGH": 4, "FLOW": 371, "ACME31": 100_000}
    assert {symbol: market.alder.buy(symbol, 500_000)["tolerance"] for symbol in least} == least


def test_n3_tolerance_may_be_raised_but_not_lowered(market):
    with refused("tolerance_too_low", rule="N3", field="tolerance", saying="2,000"):
        market.alder.buy("MAPL", 50_000, tolerance=1_999)
    raised = market.alder.buy("MAPL", 50_000, tolerance=2_001)
    assert market.alder.change(raised, tolerance=None)["tolerance"] == 2_000


def test_n3_a_smaller_indication_is_kept_but_never_matches(market):
    small, _ = market.matched(buy=99_999)
    assert (small["status"], market.alder.match) == ("open", None)
    market.alder.change(small, quantity=100_000)
    assert market.alder.match


def test_n3_a_new_minimum_ends_the_matches_under_it(market):
    market.matched(buy=150_000)
    periods = dict.fromkeys(
        ["first_proposal", "counter_proposal", "bond_proposal", "idle_match", "cool_off"], "60"
    )
    market.console("trading/negotiationsettings/1/change/", bond_minimum_match_size=200_000, **periods)
    assert market.alder.match is None


def test_many_are_changed_or_deleted_at_once_and_only_ones_own(market):
    stock, bond, other = (
        market.alder.buy("MAPL", 9_000),
        market.alder.buy("ACME31", 200_000),
        market.alder2.buy("LOON", 9_000),
    )
    changed = market.alder.post("indications/bulk/", ioi=True, in_pool=False)["results"]
    assert {each["symbol"]: (each["ioi"], each["in_pool"]) for each in changed} == {
        "MAPL": (True, False),
        "ACME31": (False, False),
    }
    with refused("invalid", field="delete"):
        market.alder.post("indications/bulk/", ids=[stock["id"]])
    assert market.alder.post("indications/bulk/", ids=[], delete=True)["results"] == []
    market.alder.post("indications/bulk/", ids=[stock["id"], other["id"]], delete=True)
    assert [each["id"] for each in market.alder.rows("indications/")] == [bond["id"]]
    assert market.alder2.reread(other) == other
