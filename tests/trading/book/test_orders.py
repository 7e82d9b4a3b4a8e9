"""L1–L9, and the faults that other venues have shipped."""

import pytest

from tests.scenes import refused


def state(order):
    return order["status"], order["filled_quantity"], order["leaves_quantity"]


def filled_in_turn(*users):
    """The resting orders that traded, by client id, in the order of the tape."""
    fills = {fill["trade"]: fill for user in users for fill in user.rows("trades/") if fill["client_id"]}
    return [(fills[each["id"]]["client_id"], each["quantity"]) for each in users[0].rows("tape/")]


def test_l1_a_limit_order_trades_and_rests_and_both_sides_are_told(market):
    resting = market.north.offer(500, "50.00", client_id="n-1")
    incoming = market.south.bid(800, "50.05")
    assert (state(incoming), incoming["average_price"]) == (("open", 500, 300), "50.00")
    assert market.depth() == ([(300, "50.05")], [])
    (fill,) = market.north.rows("trades/")
    assert (
        fill.items() >= {"order": resting["id"], "client_id": "n-1", "side": "sell", "source": "lit"}.items()
    )
    assert market.north.events() == ["order.accepted", "trade.executed", "order.filled"]
    assert market.north.rows("events/")[-1]["data"] == market.north.order(resting)


@pytest.mark.parametrize("terms", [{"price": None}, {"price": "50.00", "time_in_force": "ioc"}])
def test_l1_what_a_market_or_ioc_order_cannot_fill_is_cancelled(market, terms):
    market.north.offer(500, "50.00")
    order = market.south.bid(1_000, **terms)
    assert (state(order), order["reason"], market.depth()) == (("cancelled", 500, 0), "unfilled", ([], []))


def test_l1_day_orders_end_at_the_close_and_good_till_orders_keep_their_priority(market):
    day = market.north.bid(100, "50.00")
    till_date = market.north.bid(100, "50.00", time_in_force="gtd", expires_at="2026-03-04T11:00:00-05:00")
    market.south.bid(100, "49.99", time_in_force="gtc", client_id="old")
    market.go_to("2026-03-03T08:00:00-05:00")
    market.north.bid(100, "49.99", time_in_force="gtc", client_id="new")
    assert market.north.order(day)["status"] == "expired"
    market.go_to("2026-03-04T10:59:59-05:00")
    assert market.north.order(till_date)["status"] == "open"
    market.pass_unattended(seconds=1)
    market.maker.offer(100, "49.99")
    assert market.north.order(till_date)["status"] == "expired"
    assert filled_in_turn(market.north, market.south) == [("old", 100)]


def test_l1_treasuries_trade_by_price_and_time_alone_displayed_before_hidden(market):
    million, price = 1_000_000, "99.984375"
    market.south.offer(million, price, "UST10Y", display_quantity=0, client_id="dark")
    market.fir.offer(2 * million, price, "UST10Y", display_quantity=million, client_id="iceberg")
    own = market.north.offer(million, price, "UST10Y", long_life=True, client_id="own")
    market.north.bid(4 * million, price, "UST10Y")
    turns = [name for name, _ in filled_in_turn(market.north, market.south, market.fir)]
    assert (turns, own["long_life"]) == (["iceberg", "own", "dark", "iceberg"], False)
    with refused("wrong_lot", rule="L1", field="quantity"):
        market.north.bid(1_500_000, price, "UST10Y")


def test_l1_l2_bad_input_is_refused_with_its_field_and_rule_and_changes_nothing(market):
    tomorrow = "2026-03-03T10:00:00-05:00"
    for terms, code, rule, field in [
        ({"price": "50.005"}, "off_tick", "L2", "price"),
        ({"stop_price": "50.001"}, "off_tick", "L2", "stop_price"),
        ({"symbol": "PENY", "quantity": 500, "price": "0.505"}, "off_tick", "L2", "price"),
        ({"display_quantity": 150}, "wrong_lot", "L2", "display_quantity"),
        ({"display_quantity": 600}, "conflicting_options", "L1", "display_quantity"),
        ({"min_quantity": 100}, "conflicting_options", "L1", "min_quantity"),
        ({"price": None, "display_quantity": 0}, "conflicting_options", "L1", "display_quantity"),
        ({"price": None, "time_in_force": "gtc"}, "conflicting_options", "L1", "time_in_force"),
        ({"time_in_force": "ioc", "display_quantity": 100}, "conflicting_options", "L1", "display_quantity"),
        ({"time_in_force": "gtd"}, "conflicting_options", "L1", "expires_at"),
        ({"expires_at": tomorrow}, "conflicting_options", "L1", "expires_at"),
        (
            {"time_in_force": "gtd", "expires_at": "2026-03-02T10:00:00-05:00"},
            "conflicting_options",
            "L1",
            "expires_at",
        ),
        ({"self_trade_mode": "decrement"}, "conflicting_options", "L8", "self_trade_key"),
        ({"symbol": "ACME31"}, "wrong_lot", "L1", "quantity"),
        ({"limit": "50"}, "unknown_field", None, "limit"),
    ]:
        with refused(code, rule=rule, field=field):
            market.north.bid(**{"quantity": 500, "price": "50.00", **terms})
    assert market.north.events() == []
    assert market.north.bid(500, "0.495", "PENY")["status"] == "open"


def test_g3_a_closed_market_takes_only_cancels(market):
    order = market.north.bid(100, "50.00", time_in_force="gtc")
    market.go_to("2026-03-03T06:59:59-05:00")
    for act in (lambda: market.north.bid(100, "50.00"), lambda: market.north.amend(order, quantity=200)):
        with refused("market_closed", rule="G3", saying="Tuesday at 07:00"):
            act()
    assert market.north.pull(order)["status"] == "cancelled"


def test_g1_g10_an_institution_trades_equities_under_its_sponsors_number(market):
    with refused("no_sponsor", rule="G1"):
        market.fir.bid(100, "50.00")
    with refused("members_only", rule="G1"):
        market.desk.bid(100, "50.00")
    order = market.alder.bid(200, "50.00")
    market.south.offer(100, "50.00")
    market.south.offer(100, "50.00", anonymous=True)
    assert [(each["buy_broker"], each["sell_broker"]) for each in market.fir.rows("tape/")] == [
        ("011", "022"),
        ("011", "001"),
    ]
    assert market.north_risk.rows("orders/") == [market.alder.order(order)]
    assert len(market.north_risk.rows("trades/")) == 2
    assert market.add_user("south-risk", "supervisor", "south").rows(
        "orders/?status=filled"
    ) == market.south.rows("orders/")


def test_l3_the_eight_tiers(market):
    rest = {
        "8 dark": (market.north, {"display_quantity": 0}),
        "7 dark with a minimum": (market.north, {"display_quantity": 0, "min_quantity": 100}),
        "5, 6 iceberg": (market.north, {"display_quantity": 100}),
        "3, 4 Long Life iceberg": (market.north, {"display_quantity": 100, "long_life": True}),
        "2 own": (market.south, {}),
        "1 own Long Life": (market.south, {"long_life": True}),
    }
    for name, (dealer, terms) in rest.items():
        dealer.offer(300, "50.00", client_id=name, **terms)
    market.north.offer(100, "49.99", display_quantity=0, client_id="0 a better price")
    market.south.bid(1_900, "50.00")
    turns = [(name[0], quantity) for name, quantity in filled_in_turn(market.north, market.south)]
    assert turns == [
        ("0", 100),
        ("1", 300),
        ("2", 300),
        ("3", 100),
        ("3", 200),
        ("5", 100),
        ("5", 200),
        ("7", 300),
        ("8", 300),
    ]


@pytest.mark.parametrize(
    ("resting", "incoming", "first"),
    [
        ({}, {}, "own"),
        ({"anonymous": True}, {}, "other"),
        ({}, {"anonymous": True}, "other"),
        ({}, {"jitney": True}, "other"),
    ],
)
def test_l3_broker_preference_follows_the_sponsor_and_not_anonymous_or_jitney_orders(
    market, resting, incoming, first
):
    market.south.offer(100, "50.00", client_id="other")
    market.alder.offer(100, "50.00", client_id="own", **resting)
    market.north.bid(100, "50.00", **incoming)
    assert filled_in_turn(market.south, market.alder) == [(first, 100)]


def test_l4_no_trade_through_the_away_quote_and_no_remainder_that_locks_it(market):
    market.quote("MAPL", "49.95", "50.01")
    for price in ("50.00", "50.01", "50.02"):
        market.north.offer(100, price)
    order = market.south.bid(400, "50.05")
    assert (market.prints(), order["reason"]) == ([(100, "50.00"), (100, "50.01")], "away_quote")
    assert [market.south.bid(100, price)["status"] for price in ("50.01", "50.00")] == ["cancelled", "open"]


def test_l4_nor_does_a_resting_order_that_the_away_quote_has_passed(market):
    market.north.offer(100, "49.90")
    market.quote("MAPL", "50.00", "50.10")
    assert market.south.bid(100, "50.05")["reason"] == "away_quote"
    assert (market.prints(), market.depth()) == ([], ([], [(100, "49.90")]))


def test_g5_our_own_displayed_board_lots_are_part_of_the_nbbo(market):
    market.quote("MAPL", "49.90", "50.10")
    market.alder.buy("MAPL", 50_000)
    market.birch.sell("MAPL", 50_000, limit="50.04")
    market.north.bid(100, "50.05", display_quantity=0)
    market.north.bid(50, "50.05")
    assert market.alder.match is None
    market.north.bid(100, "50.00")
    assert market.fir.get("books/MAPL/")["nbbo"] == {"bid": "50.00", "ask": "50.10", "mid": "50.05"}
    assert market.alder.match


def test_l5_a_reserve_trades_in_one_fill_and_the_display_is_refreshed_at_the_back(market):
    market.north.offer(1_000, "50.00", display_quantity=200, client_id="iceberg")
    market.south.offer(100, "50.00", client_id="plain")
    for quantity in (200, 100, 700):
        market.maker.bid(quantity, "50.00")
    assert filled_in_turn(market.north, market.south) == [
        ("iceberg", 200),
        ("plain", 100),
        ("iceberg", 200),
        ("iceberg", 500),
    ]
    assert market.depth() == ([], [(100, "50.00")])


def test_l5_an_iceberg_that_trades_on_arrival_still_shows_its_full_display(market):
    market.north.offer(1_000, "50.00")
    assert market.south.bid(10_000, "50.00", display_quantity=2_000)["leaves_quantity"] == 9_000
    assert market.depth() == ([(2_000, "50.00")], [])


def test_l6_a_failed_fill_or_kill_changes_nothing_not_even_by_self_trade_prevention(market):
    own = market.north.offer(500, "10.00", "LOON", self_trade_key="k")
    other = market.south.offer(500, "10.00", "LOON")
    killed = market.north.bid(
        1_000, "10.00", "LOON", time_in_force="fok", self_trade_key="k", self_trade_mode="cancel_oldest"
    )
    assert (killed["reason"], market.prints("LOON")) == ("killed", [])
    assert (market.north.order(own), market.south.order(other)) == (own, other)


def test_l6_it_counts_hidden_volume_and_a_minimum_that_is_not_met_keeps_its_place(market):
    market.north.offer(1_000, "50.00", display_quantity=0, min_quantity=500, client_id="first")
    market.north.offer(400, "50.00", display_quantity=0, client_id="second")
    assert market.south.bid(400, "50.00", time_in_force="fok")["status"] == "filled"
    assert market.south.bid(400, "50.00", time_in_force="fok")["status"] == "cancelled"
    market.south.bid(500, "50.00")
    assert filled_in_turn(market.north) == [("second", 400), ("first", 500)]


@pytest.mark.parametrize(
    ("display", "changes", "keeps"),
    [
        (None, [{"quantity": 600}], False),
        (None, [{"quantity": 400}], True),
        (None, [{"price": "49.99"}, {"price": "50.00"}], False),
        (None, [{"display_quantity": 100}], True),
        (200, [{"quantity": 900}], True),
        (200, [{"display_quantity": 300}], False),
    ],
)
def test_l7_a_new_price_or_more_displayed_volume_loses_time_priority(market, display, changes, keeps):
    first = market.north.bid(500, "50.00", display_quantity=display, client_id="first")
    market.north.bid(500, "50.00", client_id="second")
    for change in changes:
        market.north.amend(first, **change)
    market.south.offer(100, "50.00")
    assert filled_in_turn(market.north) == [("first" if keeps else "second", 100)]


def test_l7_an_amendment_trades_at_once_and_a_total_under_the_fills_cancels(market):
    market.south.offer(300, "50.02")
    order = market.north.bid(1_000, "50.00")
    assert state(market.north.amend(order, price="50.02")) == ("open", 300, 700)
    assert state(market.north.amend(order, quantity=400)) == ("open", 300, 100)
    assert state(market.north.amend(order, quantity=300)) == ("cancelled", 300, 0)
    with refused("too_late"):
        market.north.pull(order)


@pytest.mark.parametrize(
    ("mode", "size", "older", "newer"),
    [
        ("cancel_newest", 300, ("open", 0, 500), ("cancelled", 0, 0)),
        ("cancel_oldest", 300, ("cancelled", 0, 0), ("open", 0, 300)),
        ("decrement", 300, ("open", 0, 200), ("cancelled", 0, 0)),
        ("decrement", 500, ("cancelled", 0, 0), ("cancelled", 0, 0)),
        ("decrement", 800, ("cancelled", 0, 0), ("open", 0, 300)),
    ],
)
def test_l8_self_trade_prevention_by_the_incoming_orders_mode(market, mode, size, older, newer):
    resting = market.alder.offer(500, "50.00", self_trade_key="k")
    incoming = market.alder2.bid(size, "50.00", self_trade_key="k", self_trade_mode=mode)
    assert (state(market.alder.order(resting)), state(incoming)) == (older, newer)


def test_l8_only_within_one_member_and_one_key(market):
    market.alder.offer(200, "50.00", self_trade_key="k")
    assert market.birch.bid(100, "50.00", self_trade_key="k")["status"] == "filled"
    assert market.alder.bid(100, "50.00", self_trade_key="other")["status"] == "filled"


def test_l9_stops_wait_outside_the_book_enter_in_order_and_trigger_others(market):
    market.quote("MAPL", "49.00", "51.00")
    for price in ("50.00", "49.99", "49.98", "49.97"):
        market.maker.bid(100, price)
    market.north.offer(100, None, stop_price="49.98", client_id="third")
    market.north.offer(100, None, stop_price="50.00", client_id="first")
    cancelled = market.north.pull(market.north.offer(100, None, stop_price="50.00"))
    market.north.offer(100, "49.98", stop_price="50.05", client_id="second")
    market.south.offer(50, None)  # An odd lot triggers nothing.
    assert (market.depth()[1], market.north.rows("trades/")) == ([], [])
    market.south.offer(100, "50.00")
    fills = [(fill["client_id"], fill["price"]) for fill in market.north.rows("trades/")]
    assert fills == [("first", "49.99"), ("second", "49.98"), ("third", "49.97")]
    assert market.north.order(cancelled) == cancelled


def test_g11_a_resting_orders_client_id_on_a_tradeable_order_is_refused_before_anything_trades(market):
    market.south.offer(100, "50.01")
    first = market.north.bid(100, "49.00", client_id="n-1")
    with refused("client_id_reused", rule="G11"):
        market.north.bid(100, "50.01", client_id="n-1")
    assert (market.north.bid(100, "49.00", client_id="n-1"), market.prints()) == (first, [])


def test_cancel_all_takes_ones_own_orders_by_instrument_or_side(market):
    market.alder2.bid(100, "49.00")
    for send, price, symbol in [
        (market.alder.bid, "49", "MAPL"),
        (market.alder.offer, "51", "MAPL"),
        (market.alder.bid, "9", "LOON"),
    ]:
        send(100, price, symbol)
    for only, left in [({"symbol": "MAPL", "side": "sell"}, 2), ({}, 0)]:
        market.alder.post("orders/cancel-all/", **only)
        assert len(market.alder.rows("orders/?status=open")) == left
    assert market.depth() == ([(100, "49.00")], [])
