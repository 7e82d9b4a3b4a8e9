from tests.scenes import refused, some


def test_m1_mid_orders_are_hidden_and_trade_at_the_mid_oldest_first(quoted):
    quoted.quote("MAPL", "49.99", "50.02")
    first, second = quoted.alder.mid("buy", 10_000), quoted.fir.mid("buy", 10_000, price="50.005")
    assert quoted.depth() == ([], [])

    assert quoted.birch.mid("sell", 15_000)["status"] == "filled"

    assert quoted.prints() == [(10_000, "50.005"), (5_000, "50.005")]
    assert (quoted.alder.order(first)["status"], quoted.fir.order(second)["leaves_quantity"]) == (
        "filled",
        5_000,
    )
    assert some(quoted.feed.rows("tape/")[0], "buy_broker", "sell_broker") == ("001", "001")
    assert some(quoted.alder.rows("trades/")[0], "source", "order") == ("mid", first["id"])
    assert quoted.north_risk.rows("orders/") == []  # It is under no sponsor's number.


def test_m1_g5_each_nbbo_change_looks_again(quoted):
    quoted.alder.mid("buy", 3_000, price="49.995")
    quoted.birch.mid("sell", 1_000)
    assert quoted.prints() == []
    quoted.north.offer(100, "50.01")  # Our own book moves the mid.
    assert quoted.prints() == [(1_000, "49.995")]

    quoted.quote("MAPL", "50.01", "50.02")
    quoted.birch.mid("sell", 500)
    assert len(quoted.prints()) == 1
    quoted.quote("MAPL", "49.98", "50.02")  # Unlocked, at the very mid that it had before.
    assert quoted.prints()[1:] == [(500, "49.995")]


def test_m1_g7_they_trade_in_regular_hours_only_and_end_at_the_close(quoted):
    resting = quoted.alder.mid("buy", 1_000)
    quoted.go_to("2026-03-02T16:00:00-05:00")
    assert some(quoted.alder.order(resting), "status", "reason") == ("expired", "close")
    with refused("market_closed"):
        quoted.alder.mid("buy", 1_000)

    quoted.go_to("2026-03-03T09:29:59-05:00")
    quoted.quote("MAPL", "49.98", "50.02")
    quoted.alder.mid("buy", 1_000)
    quoted.birch.mid("sell", 1_000)
    assert quoted.prints() == []
    quoted.advance(seconds=1)
    assert quoted.prints() == [(1_000, "50.00")]


def test_m1_a_new_limit_or_more_quantity_loses_priority_and_less_keeps_it(quoted):
    orders = [getattr(quoted, name).mid("buy", 2_000, price="51") for name in ("alder", "birch", "cedar")]
    quoted.alder.amend(orders[0], quantity=2_001)
    quoted.birch.amend(orders[1], price="52")
    quoted.cedar.amend(orders[2], quantity=1_000)
    quoted.elm.mid("sell", 5_001)
    assert [quantity for quantity, _ in quoted.prints()] == [1_000, 2_001, 2_000]


def test_m2_every_fill_meets_both_minimums_or_is_all_that_is_left(quoted):
    quoted.alder.mid("buy", 25_000, min_quantity=10_000)
    quoted.alder2.mid("sell", 25_000)  # Never with its own member.
    quoted.birch.mid("sell", 9_999)
    assert quoted.prints() == []
    quoted.cedar.mid("sell", 10_000)
    quoted.dogwood.mid("sell", 10_000, min_quantity=10_000)
    # The last 5,000 then go to the order that had been passed over.
    assert [quantity for quantity, _ in quoted.prints()] == [10_000, 10_000, 5_000]
    assert quoted.birch.rows("orders/")[0]["leaves_quantity"] == 4_999


def test_m3_dealers_take_part_only_with_ioc_orders_and_conditionals(quoted):
    quoted.alder.mid("buy", 6_000, origin="algo")
    with refused("conflicting_options", rule="M3", field="time_in_force"):
        quoted.north.mid("sell", 10_000)
    taken = quoted.north.mid("sell", 10_000, time_in_force="ioc")
    assert some(taken, "status", "filled_quantity", "reason") == ("cancelled", 6_000, "unfilled")
    assert quoted.alder.rows("orders/")[0]["origin"] == "algo"

    quoted.north.mid("sell", 10_000, conditional=True)
    quoted.birch.buy("MAPL", 10_000)
    assert quoted.birch.match is None and quoted.north.events("match.") == []
    for field, terms in [
        ("stop_price", "50"),
        ("long_life", True),
        ("time_in_force", "gtc"),
        ("min_quantity", 101),
    ]:
        with refused("conflicting_options", field=field):
            quoted.alder.mid("buy", 100, **{field: terms})
    with refused("conflicting_options", field="conditional"):
        quoted.alder.bid(100, "49.00", conditional=True)
    with refused("wrong_instrument_kind"):
        quoted.alder.mid("buy", 1_000_000, "UST2Y")


def test_m3_the_desk_enters_a_high_touch_order_for_a_consenting_customer(quoted):
    order = quoted.desk.mid("buy", 5_000, customer="fir", client_id="d-1")
    assert some(quoted.fir.order(order), "origin", "trader") == ("high_touch", "fir")
    quoted.birch.mid("sell", 2_000)
    for user in (quoted.desk, quoted.fir):
        assert user.rows("trades/")[0]["quantity"] == 2_000 and "trade.executed" in user.events()
    assert quoted.fir.batch({"action": "cancel", "client_id": "d-1"})[0]["error"]["code"] == "not_found"
    assert quoted.desk.batch({"action": "cancel", "client_id": "d-1"})[0]["order"]["status"] == "cancelled"

    quoted.add_user("fir-risk", "supervisor", "fir").patch("member/", one_way_consent=False)
    for customer in ({"customer": "fir"}, {"customer": "north"}, {}):
        with refused("no_consent", field="customer"):
            quoted.desk.mid("buy", 5_000, **customer)
    with refused("desk_only", rule="M3"):
        quoted.alder.mid("buy", 5_000, origin="high_touch")


def test_m4_a_resting_order_shows_as_a_match_and_accepts_a_mid_proposal_at_once(quoted):
    small = quoted.cedar.mid("sell", 1_999)
    quoted.alder.buy("MAPL", 100_000)
    assert quoted.alder.match is None
    quoted.cedar.pull(small)
    order = quoted.birch.mid("sell", 30_000, min_quantity=20_000)

    for quantity, price in [(19_999, "mid"), (20_000, "50.00")]:
        assert quoted.alder.propose(quantity, price)["proposal"]["mine"]
        quoted.alder.negotiate("withdraw")
    assert quoted.alder.propose(20_000, "mid")["proposal"] is None
    assert quoted.alder.propose(80_000, "mid")["status"] == "ended"

    assert quoted.prints() == [(20_000, "50.00"), (10_000, "50.00")]
    assert quoted.birch.order(order)["status"] == "filled"
    assert quoted.alder.rows("indications/")[0]["available_quantity"] == 70_000
    assert quoted.birch.events("match.") == [] and quoted.birch.match is None
    quoted.birch.mid("sell", 30_000)
    assert quoted.alder.match  # N7: a trade used up one side, so the pair is not kept apart.


def test_m4_n4_n7_the_oldest_contra_goes_first_and_an_ended_pair_stays_apart(quoted):
    order = quoted.birch.mid("sell", 30_000)
    quoted.cedar.sell("MAPL", 30_000)
    quoted.alder.buy("MAPL", 10_000)
    assert quoted.alder.match and quoted.cedar.match is None
    quoted.birch.amend(order, price="50.01")
    assert quoted.cedar.match

    quoted.cedar.negotiate("end")
    quoted.birch.amend(order, price="50.00")
    assert quoted.alder.match is None
    quoted.advance(minutes=30)
    assert quoted.alder.match


def test_m4_a_proposal_that_waited_for_the_nbbo_is_accepted_when_it_is_back(quoted):
    quoted.birch.mid("sell", 30_000)
    quoted.alder.buy("MAPL", 10_000)
    quoted.quote("MAPL", "50.00", "50.00")
    quoted.alder.propose(10_000, "mid")
    assert quoted.prints() == []
    quoted.quote("MAPL", "49.98", "50.02")
    assert quoted.prints() == [(10_000, "50.00")]


def test_m5_a_dealer_has_one_second_and_an_institution_thirty(quoted):
    ours = quoted.alder.mid("buy", 40_000, conditional=True)
    assert ours["firm_up_by"] is None
    with refused("not_invited", rule="M5"):
        quoted.alder.firm_up(ours)
    theirs = quoted.north.mid("sell", 25_000, conditional=True)
    assert theirs["firm_up_by"] == "2026-03-02T10:00:01-05:00"
    assert quoted.alder.order(ours)["firm_up_by"] == "2026-03-02T10:00:30-05:00"
    assert "25000" not in str([event["data"] | {"id": 0} for event in quoted.alder.rows("events/")])

    quoted.alder.firm_up(ours, quantity=30_000)
    quoted.pass_unattended(milliseconds=999)
    assert quoted.north.firm_up(theirs)["status"] == "filled"
    assert quoted.prints() == [(25_000, "50.00")]

    late = quoted.north.mid("sell", 25_000, conditional=True)
    quoted.pass_unattended(seconds=1)
    with refused("too_late"):
        quoted.north.firm_up(late)
    assert quoted.north.order(late)["reason"] == "no_firm_up"
    assert quoted.alder.events().count("order.firm_up_requested") == 1  # One at a time.

    quoted.go_to("2026-03-02T10:00:30-05:00")
    left = some(quoted.alder.order(ours), "status", "leaves_quantity", "firm_quantity", "firm_up_by")
    assert left == ("open", 15_000, 0, None)


def test_m5_a_conditional_meets_only_firm_orders_that_opted_in_and_none_is_reserved(quoted):
    quoted.birch.mid("sell", 1_000)
    ours = quoted.alder.mid("buy", 4_000, conditional=True, min_quantity=1_000)
    assert ours["firm_up_by"] is None
    quoted.cedar.mid("sell", 2_000, meets_conditionals=True)
    quoted.dogwood.mid("buy", 3_000)  # It takes both, while alder thinks.
    with refused("quantity_too_small", saying="from 1,000 to 4,000"):
        quoted.alder.firm_up(ours, quantity=999)
    assert quoted.alder.firm_up(ours)["filled_quantity"] == 0

    quoted.birch.mid("sell", 1_000)
    quoted.south.mid("sell", 1_500, time_in_force="ioc", meets_conditionals=True)
    assert quoted.alder.order(ours)["filled_quantity"] == 1_500


def test_l11_cancel_on_disconnect_takes_mid_orders_too(quoted):
    quoted.alder.patch("me/", cancel_on_disconnect=True)
    quoted.log_in("alder")
    own, desks = quoted.alder.mid("buy", 1_000), quoted.desk.mid("buy", 1_000, customer="alder")
    quoted.log_out("alder")
    quoted.advance(seconds=5)
    assert [quoted.alder.order(each)["reason"] for each in (own, desks)] == ["disconnected", None]
