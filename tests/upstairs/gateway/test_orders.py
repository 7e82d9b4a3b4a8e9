from tests.scenes import MM, some
from tests.upstairs.gateway.dialled import Dialled
from venue.models import JournalEntry


def test_l1_an_order_is_acknowledged_filled_replaced_and_cancelled(fix, quoted):
    quoted.south.offer(100, "49.99")
    quoted.south.offer(100, "50.00")
    north = fix("north")
    ack = north.order("A", "55=mapl|21=1|60=20260302-15:00:00").has("150=0|39=0|55=MAPL|151=500|14=0|6=0")
    north.hears("150=F|39=1|32=100|31=49.99|14=100|151=400", "150=F|31=50.00|14=200|151=300|6=49.995|15=CAD")

    north.send("35=G|11=B|41=A|55=MAPL|54=1|38=400|40=2|44=49.99")
    north.hears(f"150=5|39=1|11=B|41=A|37={ack[37]}|38=400|44=49.99|151=200")
    north.send("35=H|11=A|790=Q").hears("150=I|11=B|17=0|790=Q|151=200")
    north.send("35=F|11=C|41=B|55=MAPL|54=1").hears("150=4|39=4|11=C|41=B|151=0|14=200|8113=requested")
    north.send(f"35=F|11=D|37={ack[37]}").hears("35=9|11=D|39=4|434=1|102=0")
    north.hears_nothing()
    commands = JournalEntry.objects.filter(actor="north", command__startswith="order").order_by("pk")
    assert [(each.command, bool(each.refusal)) for each in commands] == [
        ("order.enter", False),
        ("order.amend", False),
        ("order.cancel", False),
        ("order.cancel", True),
    ]


def test_every_tag_reaches_its_field_and_comes_back(fix, quoted):
    alder, desk = fix("alder"), fix("desk")
    mid = {"book": "mid", "price": None}
    cases = [
        ("111=100|1=acct|7735=Y|6761=Y", {"display_quantity": 100, "account": "acct", "anonymous": True}),
        ("7726=Y|110=200|6757=Y", {"display_quantity": 0, "min_quantity": 200, "jitney": True}),
        (
            "7713=DM|7714=k|59=1",
            {"self_trade_mode": "decrement", "self_trade_key": "k", "time_in_force": "gtc"},
        ),
        ("59=6|126=20260303-15:00:00.000", {"expires_at": "2026-03-03T10:00:00-05:00"}),
        ("40=4|99=50.50", {"stop_price": "50.50", "price": "50.00", "awaiting_stop": True}),
        ("40=3|99=50.50|44=-", {"stop_price": "50.50", "price": None}),
        ("40=P|18=M|44=-|8103=Y|8104=algo|8105=Y", mid | {"meets_conditionals": True, "origin": "algo"}),
        ("40=P|18=M|8102=Y", {"book": "mid", "price": "50.00", "conditional": True}),
        (f"55=USTX|38={MM}|44=99.99|59=7", {"book": "cross", "time_in_force": "day"}),
    ]
    for number, (tags, fields) in enumerate(cases):
        ack = alder.order(number, tags).has(f"150=0|{tags.replace('=-', '=')}")
        order = quoted.alder.order({"id": ack[37]})
        assert {name: order[name] for name in fields} == fields
        if "40=" in tags or "55=" in tags:
            continue
        alder.send(f"35=G|11=same{number}|41={number}|38=500|40=2|44=50|{tags}").hears("35=8")
    desk.order("high", "40=P|18=M|453=1|448=birch|447=D|452=3").has("150=0|8104=high_touch")
    assert quoted.birch.rows("orders/")[0]["client_id"] == "high"


def test_a_senseless_order_is_rejected_with_its_cause_and_makes_nothing(fix, quoted):
    north = fix("north")
    cases = {
        "44=-": "Price (44) is needed for a limit order",
        "40=1": "Price (44) is not for a market order",
        "99=49": "StopPx (99) is not for a limit order",
        "18=M": "ExecInst (18) is not for a limit order",
        "40=P|18=R": "only be pegged to the mid",
        "40=P|18=M|59=7": "cannot be the close",
        "7726=Y|111=100": "not for an undisplayed order",
        "6757=maybe": "Y, N or a broker number",
        "386=1|336=LATE": "must be 0",
        "38=100.5": "Give a whole number",
        "38=-": "(tag 38)",
        "44=50.001": "ticks of 0.01. (tag 44, rule L2)",
        "7735=Y|7713=O|7714=k": "(tag 7713, rule L15)",
    }
    for tags, cause in cases.items():
        assert cause in north.order("A", tags).has("150=8|39=8|37=NONE|103=99")[58]
    north.order("A", "55=NOPE").has("103=1|8113=unknown_symbol|55=NOPE")
    assert "64 characters" in north.order(65 * "x")[58]
    Dialled("south", quoted.issue_key("south", "read")).log_on().order("A").has("8113=missing_scope")
    assert quoted.north.rows("orders/") == quoted.south.rows("orders/") == []

    north.order("A").has("150=0")
    for tags in ("54=2", "55=LOON", "59=1", "7735=Y", "40=1|44=-"):
        limit = "" if "40=" in tags else "40=2|44=50"
        north.send(f"35=G|11=B|41=A|38=900|{limit}|{tags}").hears("35=9|39=0|434=2|8113=not_amendable")
    north.send("35=F|11=B|41=A|54=2").hears("35=9|434=1|8113=not_amendable")
    assert quoted.depth() == ([(500, "50.00")], [])


def test_g11_an_id_acts_once_whichever_road_it_takes(fix, quoted):
    north = fix("north")
    ack = north.order("A")
    north.order("A").has(f"150=I|37={ack[37]}")
    assert quoted.north.bid(500, "50.00", client_id="A")["id"] == ack[37]
    north.order("A", quantity=600).has("150=8|103=6")
    north.send("35=D|97=Y|11=A|55=MAPL|54=1|38=500|40=2|44=50").hears(f"150=I|37={ack[37]}")
    north.send("35=D|97=Y|11=Z|55=MAPL|54=1|38=100|40=2|44=49").hears("11=Z|150=0")

    north.send("35=G|11=B|41=A|38=400|40=2|44=50").hears("150=5")
    north.send("35=G|11=C|41=B|38=300|40=2|44=50").hears("150=5")
    north.send("35=G|11=B|41=A|38=400|40=2|44=50").hears("150=I|11=B|38=300")
    north.send("35=F|11=B|41=C").hears("35=9|102=6")
    north.send("35=F|11=Z|41=C").hears("35=9|102=6")
    north.order("C").has("150=8|103=6")
    assert quoted.depth() == ([(300, "50.00"), (100, "49.00")], [])


def test_g12_anothers_order_answers_as_one_that_does_not_exist(fix, quoted):
    theirs, south = quoted.north.bid(500, "50.00", client_id="A")["id"], fix("south")

    def answers(uid):
        asked = [
            f"35=F|11=X|37={uid}",
            f"35=H|37={uid}",
            f"35=AJ|693=X|694=1|23={uid}",
            f"35=6|23=X|28=C|26={uid}",
        ]
        heard = [south.send(text).hears("8113=not_found") for text in asked]
        return [{tag: each[tag] for tag in each if tag not in (9, 10, 34, 45)} for each in heard]

    assert answers(theirs) == answers(20 * "0") == answers("../orders")
    south.send("35=F|11=X|41=A").hears("35=9|37=NONE|39=8|102=1")


def test_l7_a_replace_that_trades_is_confirmed_before_its_fills(fix, quoted):
    north = fix("north")
    north.order("A", price="49.99")
    quoted.south.offer(200, "50.01")
    north.send("35=G|11=B|41=A|38=600|40=2|44=50.01")
    north.hears("150=5|11=B|39=0|38=600|151=600|14=0", "150=F|11=B|44=50.01|151=400|14=200")
    north.send("35=G|11=C|41=B|38=200|40=2|44=50.01").hears("150=5|39=2|11=C|41=B|8113=amended_away")
    north.order("D", "59=3").has("150=0")
    north.hears("150=4|11=D|41=|8113=unfilled")
    north.hears_nothing()


def test_l14_long_life_requests_pend_and_keep_their_order_across_a_reconnection(fix, quoted):
    north = fix("north")
    north.order("A", "7735=Y")
    north.send("35=G|11=B|41=A|38=400|40=2|44=50").hears("150=E|39=E|11=B|41=A|38=500")
    north.send("35=F|11=C|41=B").hears("150=6|39=6|11=C|41=A")
    north.send("35=F|11=D|41=B").hears("35=9|11=D|102=3|39=6")
    quoted.south.offer(100, "50.00")
    north.hears("150=F|11=A|39=6|151=400")
    north.drop()
    quoted.advance(seconds=1.02)
    north.dial().log_on().hears("150=5|11=B|41=A|38=400|151=300|39=6", "150=4|11=C|41=B|151=0")

    north.order("E", "7735=Y")
    north.send("35=F|11=F|41=E").hears("150=6")
    quoted.south.offer(500, "50.00")
    north.hears("150=F|39=2|11=E", "35=9|11=F|41=E|39=2|102=0")
    north.hears_nothing()


def test_what_is_done_to_an_order_by_other_roads_is_reported(fix, quoted):
    older = quoted.north.bid(500, "50.00", client_id="old", self_trade_key="k")
    quoted.south.offer(100, "50.00")
    north = fix("north")
    quoted.south.offer(100, "50.00")
    north.hears("150=F|11=old|14=200|151=300")
    quoted.north.amend(older, quantity=600)
    north.hears("150=D|378=99|38=600|151=400")
    north.order("stop", "40=4|99=50.00|44=49.00")
    north.order("self", "7713=D|7714=k", side=2, quantity=100)
    heard = {each[11]: each for each in (north.hears(""), north.hears(""))}
    heard["old"].has("150=D|38=500|151=300")
    heard["self"].has("150=4|8113=self_trade")
    quoted.south.offer(100, "50.00")
    north.hears("150=F|11=old", "150=D|11=stop|8113=triggered")
    quoted.advance(hours=6)
    north.hears("150=C|39=C|11=old|8113=close", "150=C|11=stop")


def test_g16_a_cancel_may_name_the_ticker_that_its_order_was_sent_with(fix, quoted):
    north = fix("north")
    north.order("A")
    change = {"symbol": "MAPL", "new_symbol": "MPLE", "ex_date": "2026-03-02"}
    quoted.compliance.post("corporate-actions/", kind="ticker_change", **change)

    north.send("35=F|11=B|41=A|55=LOON|54=1").hears("35=9|11=B")
    north.send("35=F|11=C|41=A|55=MAPL|54=1|167=CS").hears("150=4|11=C")


def test_mass_cancel_and_mass_status(fix, quoted):
    north = fix("north")
    north.order("A")
    north.order("B", side=2, price="50.01")
    north.order("C", "55=LOON", price="10.00")
    north.send("35=q|11=M|530=1").hears("35=r|531=0|532=99")
    north.send("35=q|11=M|530=1|55=NOPE").hears("35=r|531=0|532=1")
    north.send("35=q|11=M|530=1|55=MAPL|54=1").hears("35=r|11=M|531=1|533=1", "150=4|11=A")
    north.send("35=AF|584=S|585=7").hears("150=I|11=B|584=S|911=2|912=N", "11=C|912=Y")
    north.send("35=q|11=N|530=7").hears("35=r|531=7|533=2", "150=4", "150=4")
    north.send("35=AF|584=T|585=7").hears("150=I|37=NONE|911=0|912=Y")


def test_g10_corrections_and_a_bust_each_name_the_report_before(fix, quoted):
    north, maker = fix("north"), fix("maker")
    north.order("A")
    quoted.south.offer(300, "50.00")
    fill = north.hears("150=F|14=300")
    assert some(quoted.north.rows("trades/")[0], "id", "trade") == (fill[17], fill[527])
    quoted.compliance.post(f"tape/{fill[527]}/correct/", reason="Typo\x0139=2\n", price="49.99", quantity=200)
    corrected = north.hears(f"150=G|19={fill[17]}|32=200|31=49.99|14=200|6=49.99|151=200|39=1|58=Typo?39=2")
    quoted.compliance.post(f"tape/{fill[527]}/bust/", reason="Error")
    north.hears(f"150=H|19={corrected[17]}|14=0|6=0|151=200|39=0")

    quoted.south.bid(30, None)  # L18: the market maker has no order.
    maker.hears("150=F|54=2|38=30|32=30|31=50.02|39=2|11=|8114=odd_lot")


def test_c7_a_closing_order_hears_its_fill_and_why_the_rest_was_cancelled(fix, quoted):
    alder = fix("alder")
    alder.order("A", "55=USTX|59=7", quantity=2 * MM, price="100.00")
    quoted.birch.closing("sell", MM, "100.00")
    quoted.advance(hours=5)
    assert alder.hears(f"150=F|32={MM}|151={MM}|8114=cross", "150=4|59=7|151=0")[58]


def test_l1_a_bond_trades_in_the_lit_book_with_a_minimum(fix, market):
    north = fix("north")
    north.order("A", "55=ACME31|38=1000000|44=99.5|110=500000").has("150=0|110=500000")
    market.south.offer(600_000, "99.5", "ACME31")
    north.hears("150=F|32=600000|151=400000")
