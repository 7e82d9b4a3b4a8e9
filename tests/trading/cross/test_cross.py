import pytest

from tests.scenes import MM, cross_example, refused
from tests.venue.test_write_path import at_once
from trading.models import Cross, ScheduledCross
from venue.core import storage
from venue.core.runner import catch_up
from venue.models import Instrument

FIRM_UP, CLOSE = "2026-03-02T14:55:00-05:00", "2026-03-02T15:00:00-05:00"
PUBLISHED = ("status", "imbalance_side", "imbalance_quantity", "indicative_price", "price", "quantity")


def cross(market):
    (only,) = market.fir.rows("crosses/?symbol=USTX")
    return tuple(only[name] for name in PUBLISHED)


def times(market, symbol="USTX"):
    return [
        (each["firm_up_at"][11:16], each["closes_at"][11:])
        for each in market.fir.rows(f"crosses/?symbol={symbol}")
    ]


def schedule(market, at, minutes):
    form = {"instrument": Instrument.objects.get(symbol="USTX").pk, "at": at, "firm_up_minutes": minutes}
    return market.browser("compliance").post("/console/trading/scheduledcross/add/", form)


def test_c3_c5_c7_the_example_figure_for_figure(market):
    cross_example(market)
    market.go_to("2026-03-02T14:54:59.999-05:00")
    assert cross(market) == ("scheduled", None, None, None, None, None)
    market.go_to(FIRM_UP)
    assert cross(market) == ("firm", "sell", 3 * MM, "99.98", None, None)
    market.dogwood.closing("buy", MM, "99.98", imbalance_only=True)
    assert cross(market) == ("firm", "sell", 2 * MM, "99.98", None, None)
    market.go_to(CLOSE)
    assert cross(market) == ("done", "sell", 2 * MM, "99.98", "99.98", 5 * MM)
    assert market.prints("USTX") == 5 * [(MM, "99.98")]
    assert market.depth("USTX") == ([(MM, "99.95")], [(MM, "100.00"), (MM, "100.01"), (MM, "100.02")])
    (done,) = market.fir.rows("crosses/?symbol=USTX")
    assert (done["collar_low"], done["collar_high"], market.fir.get(f"crosses/{done['id']}/")) == (
        "99.95",
        "100.05",
        done,
    )
    assert {fill["source"] for fill in market.cedar.rows("trades/")} == {"cross"}
    assert market.south.offer(MM, "99.95", "USTX")["status"] == "filled"  # The lit book trades on.


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ("2026-03-09T09:00:00-04:00", [("14:55", "15:00:00-04:00")]),
        ("2026-04-03T09:00:00-04:00", [("10:55", "11:00:00-04:00")]),
        ("2026-05-25T09:00:00-04:00", []),
        ("2026-11-27T09:00:00-05:00", [("12:55", "13:00:00-05:00")]),
    ],
)
def test_c1_at_15_00_new_york_time_or_an_hour_before_an_early_close(market, day, expected):
    market.go_to(day)
    assert times(market) == expected


def test_c1_staff_schedule_several_each_with_its_own_firm_up_time(market):
    assert "at most 15 minutes" in schedule(market, "11:00", 16).content.decode()
    assert "before 17:00" in schedule(market, "17:00", 5).content.decode()
    order = market.alder.closing("buy", MM, None)
    schedule(market, "16:00", 2)
    schedule(market, "11:00", 15)
    assert times(market) == [("10:45", "11:00:00-05:00"), ("15:58", "16:00:00-05:00")]
    assert times(market, "UST2Y") == [("14:55", "15:00:00-05:00")]
    market.go_to("2026-03-02T11:00:00-05:00")
    assert market.alder.order(order)["reason"] == "cross"
    for side in ("buy", "sell"):
        market.birch.closing(side, MM, None)
    market.go_to("2026-03-02T16:00:00-05:00")
    assert [each["quantity"] for each in market.fir.rows("crosses/?symbol=USTX")] == [0, MM]


def test_c1_orders_whose_cross_is_taken_off_the_schedule_are_cancelled(market):
    schedule(market, "09:00", 5)
    schedule(market, "12:00", 5)
    order = market.alder.closing("buy", MM, None)
    market.console(f"trading/scheduledcross/{ScheduledCross.objects.last().pk}/delete/", post="yes")
    assert (market.alder.order(order)["reason"], times(market)) == ("no_cross", [("08:55", "09:00:00-05:00")])


def test_c1_a_cross_follows_a_day_that_staff_shorten(market):
    for side in ("buy", "sell"):
        market.birch.closing(side, MM, "100.00")
    market.console(
        "venue/calendarday/add/",
        calendar="SIFMA",
        day="2026-03-02",
        opens="08:00",
        closes="12:00",
        reason="Storm",
    )
    market.advance(days=1)
    assert [each["at"] for each in market.fir.rows("tape/")] == ["2026-03-02T11:00:00-05:00"]


def test_c2_closing_orders_wait_apart_and_become_firm(market):
    market.north.offer(MM, "99.00", "USTX")
    order, other = (market.alder.closing("buy", MM, "100.00") for _ in range(2))
    assert (market.prints("USTX"), market.depth("USTX")[0]) == ([], [])
    market.go_to("2026-03-02T14:54:59.999-05:00")
    assert market.alder.amend(order, quantity=2 * MM)["leaves_quantity"] == 2 * MM
    assert market.alder.pull(other)["status"] == "cancelled"
    market.pass_unattended(milliseconds=1)
    for act in (lambda: market.alder.pull(order), lambda: market.alder.amend(order, quantity=MM)):
        with refused("firm", rule="C2", saying="firm since 14:55:00"):
            act()
    market.advance(minutes=2)
    late = market.alder.closing("sell", MM, "101.00")
    with refused("firm", saying="14:57:00"):
        market.alder.pull(late)
    assert market.alder.post("orders/cancel-all/")["results"] == []
    market.go_to(CLOSE)
    with refused("no_cross", rule="C2"):
        market.alder.closing("buy", MM, "100.00")


def test_c2_senseless_closing_orders_are_refused(market):
    for terms, code, field in [
        ({"symbol": "MAPL"}, "wrong_instrument_kind", "symbol"),
        ({"quantity": 1_500_000}, "wrong_lot", "quantity"),
        ({"price": "99.985"}, "off_tick", "price"),
        ({"time_in_force": "gtc"}, "conflicting_options", "time_in_force"),
        ({"display_quantity": 0}, "conflicting_options", "display_quantity"),
        ({"book": "lit", "imbalance_only": True}, "conflicting_options", "imbalance_only"),
    ]:
        with refused(code, field=field):
            market.north.closing(**{"side": "buy", "quantity": MM, "price": "99.98", **terms})


def test_c3_c4_imbalance_only_orders_come_after_the_firm_up_and_offset_never_past_zero(market):
    market.alder.closing("sell", 2 * MM, "99.98")
    with refused("before_firm_up", rule="C4", saying="14:55"):
        market.birch.closing("buy", MM, "99.98", imbalance_only=True)
    market.go_to(FIRM_UP)
    with refused("required", rule="C4", field="price"):
        market.birch.closing("buy", MM, None, imbalance_only=True)
    with refused("wrong_side", rule="C4", field="side"):
        market.birch.closing("sell", MM, "99.98", imbalance_only=True)
    offset = {
        "action": "new",
        "book": "cross",
        "symbol": "USTX",
        "side": "buy",
        "quantity": 5 * MM,
        "price": "99.98",
    }
    first, second = market.birch.batch(*2 * [{**offset, "imbalance_only": True}])
    assert (second["error"]["code"], cross(market)[:3]) == ("no_imbalance", ("firm", None, 0))
    market.go_to(CLOSE)
    order = market.birch.order(first["order"])
    assert (order["filled_quantity"], order["status"], order["note"]) == (
        2 * MM,
        "cancelled",
        "The imbalance at the closing price was used up.",
    )


def test_c4_an_imbalance_only_buy_is_repriced_to_the_best_bid(market):
    market.north.bid(MM, "99.97", "USTX")
    market.alder.closing("sell", 2 * MM, "99.98")
    market.birch.closing("buy", MM, "99.98")
    market.go_to(FIRM_UP)
    order = market.cedar.closing("buy", MM, "100.00", imbalance_only=True)
    market.go_to(CLOSE)
    assert (
        market.cedar.order(order)["note"] == "Repriced to the best bid, it did not reach the closing price."
    )


def test_c6_a_price_outside_the_collar_moves_to_its_edge_and_the_console_says_why(market):
    market.north.offer(MM, "101.00", "USTX")
    market.south.bid(MM, "101.00", "USTX")  # The book is empty again, so this trade sets the collar.
    market.alder.closing("buy", 3 * MM, "102.00")
    market.birch.closing("sell", MM, "100.00")
    beyond = market.birch.closing("sell", 2 * MM, "101.50")
    page = f"/console/trading/cross/{Cross.objects.get().pk}/change/"
    assert "If it closed now" in market.browser("compliance").get(page).content.decode()
    market.go_to(CLOSE)
    assert (cross(market)[-2:], market.birch.order(beyond)["note"]) == (
        ("101.05", MM),
        "Its limit was over the closing price.",
    )
    shown = market.browser("compliance").get(page).content.decode()
    assert (
        "At 101.50, 3,000,000 can trade" in shown
        and "moves to its edge, 101.05" in shown
        and "<polyline" in shown
    )


def test_c6_a_collar_round_the_highest_price_still_fits(market):
    market.north.offer(MM, "999999999", "USTX")
    market.alder.closing("buy", MM, None)
    market.go_to(CLOSE)
    assert cross(market)[-2:] == ("999999999.00", MM)


@pytest.mark.parametrize("closing_first", [True, False])
def test_c8_g6_a_lit_order_that_expires_at_the_closing_time_takes_no_part(market, closing_first):
    steps = [
        lambda: market.alder.closing("sell", MM, None),
        lambda: market.north.bid(MM, "100.00", "USTX", time_in_force="gtd", expires_at=CLOSE),
    ]
    for step in steps if closing_first else steps[::-1]:
        step()
    market.go_to(FIRM_UP)
    assert cross(market)[3] is None
    market.go_to(CLOSE)
    assert cross(market)[-2:] == (None, 0)
    with refused("not_found"):
        market.fir.get("crosses/USTX-20200106-1500/")


def test_c7_by_price_then_time_and_a_lit_iceberg_keeps_its_rest_and_its_place(market):
    iceberg = market.north.bid(5 * MM, "100.00", "USTX", display_quantity=MM)
    market.south.bid(MM, "100.00", "USTX")
    later = market.alder.closing("buy", MM, "100.00")
    keener = market.birch.closing("buy", MM, "100.01")
    market.cedar.closing("sell", 4 * MM, "100.00")
    market.go_to(FIRM_UP)
    indicative = cross(market)[3]
    market.go_to(CLOSE)
    assert cross(market)[4] == indicative == "100.00"
    fills = [market.birch.order(keener), market.north.order(iceberg), market.alder.order(later)]
    assert [each["filled_quantity"] for each in fills] == [MM, 3 * MM, 0]
    market.maker.offer(MM, "100.00", "USTX")
    assert market.north.order(iceberg)["leaves_quantity"] == MM


def test_c8_it_runs_once_with_the_book_as_it_stood_however_late_and_by_however_many(market):
    cross_example(market)
    market.pass_unattended(hours=6)
    treasury = Instrument.objects.get(symbol="USTX").pk
    at_once(*3 * [lambda: catch_up(treasury)], lambda: market.south.bid(9 * MM, "99.99", "USTX"))
    prints = market.fir.rows("tape/")
    assert (sum(each["quantity"] for each in prints), {each["at"] for each in prints}) == (4 * MM, {CLOSE})


def test_c9_prices_are_typed_in_32nds_where_the_tick_allows_and_never_guessed(market):
    order = market.north.bid(MM, "99-16+", "UST10Y")
    assert (order["price"], market.north.amend(order, price="99-17")["price"]) == ("99.515625", "99.53125")
    assert market.north.closing("buy", MM, "99-162", symbol="UST2Y")["price"] == "99.5078125"
    for symbol, price, code, words in [
        ("USTX", "99-98", "not_in_32nds", "decimal ticks of 0.01"),
        ("USTX", "99-16", "not_in_32nds", "decimal point"),
        ("UST10Y", "99-98", "invalid_32nds", "00 to 31"),
        ("UST10Y", "99-162", "off_tick", "0.015625"),
    ]:
        with refused(code, field="price", saying=words):
            market.north.bid(MM, price, symbol)


def test_c7_a_cross_whose_trades_are_saved_in_parts_loses_none(market, monkeypatch):
    monkeypatch.setattr(storage, "ROWS_PER_WRITE", 4)
    for _ in range(7):
        market.cedar.closing("buy", MM, "100")
    market.south.closing("sell", 7 * MM, "100")
    market.go_to(CLOSE)
    assert market.prints("USTX") == 7 * [(MM, "100.00")]
    for user in (market.cedar, market.south):
        told = [each["data"]["id"] for each in user.rows("events/") if each["type"] == "trade.executed"]
        assert len(told) == 7 and told == [each["id"] for each in user.rows("trades/")]
