"""An id is unique for a trading day, and for as long as what it names lives."""

from upstairs.gateway.models import FixRequest

ORDER = "11=1|55=MAPL|54=1|38=500|40=2|44=50.00"


def next_day(market):
    market.advance(days=1)
    market.quote("MAPL", "49.98", "50.02")


def test_yesterdays_ids_make_new_orders_that_are_reported_replaced_and_copied_by_those_ids(fix, quoted):
    north, risk, seen = fix("north"), fix("north-risk"), set()
    for _ in range(3):
        seen.add(uid := north.order(1).has("150=0|14=0")[37])
        north.order(1).has(f"150=I|37={uid}")
        north.order(1, quantity=600).has("150=8|103=6")
        quoted.south.offer(100, "50.00")
        north.hears("150=F|11=1|14=100")
        risk.hears("150=F|11=1")
        north.send("35=G|11=2|41=1|38=400|40=2|44=50").hears(f"150=5|11=2|41=1|37={uid}")
        north.send("35=q|11=3|530=7").hears("35=r|11=3|533=1", "150=4|11=2")
        next_day(quoted)
    assert len(seen) == 3
    assert [each["client_id"] for each in quoted.north.rows("orders/")] == ["1", "1~20260303", "1~20260304"]
    for uid in seen:
        north.send(f"35=H|11=1|37={uid}").hears(f"150=I|37={uid}")


def test_every_id_of_a_live_order_stays_taken_until_it_ends(fix, quoted):
    north = fix("north")
    uid = north.order(1, "59=1")[37]
    north.send("35=G|11=2|41=1|38=400|40=2|44=50|59=1").hears("150=5")
    next_day(quoted)
    for client_id in (1, 2):
        north.order(client_id, price="49.99").has(f"150=8|103=6|37={uid}|39=0")
    north.send("35=F|11=3|41=2").hears("150=4")
    north.order(1, price="49.99").has("150=0")

    quoted.north.bid(100, "49.00", client_id="rest", time_in_force="gtc")
    for _ in range(2):
        north.read()
        north.inbox.clear()
        north.order("rest").has("150=8|103=6|39=0")
        next_day(quoted)


def test_g11_a_true_resend_is_harmless_on_a_later_day_and_another_order_so_marked_is_new(fix, quoted):
    north = fix("north")
    uid = north.order(1)[37]
    next_day(quoted)
    north.hears("150=C")
    for mark in ("97=Y", "43=Y|122=20260302-15:00:00"):
        north.send(f"35=D|{mark}|{ORDER[:-3]}|60=20260303-15:00:00").hears(f"150=I|39=C|37={uid}")
    assert quoted.depth() == ([], [])
    north.send(f"35=D|97=Y|{ORDER.replace('500', '700')}").hears("150=0|11=1|38=700")


def test_an_id_that_was_refused_today_does_not_name_yesterdays_order(fix, quoted):
    north = fix("north")
    north.order(1)
    next_day(quoted)
    north.hears("150=C")
    north.order(1, "55=NOPE").has("150=8|39=8|37=NONE")
    north.send("35=H|11=1").hears("150=I|39=8|37=NONE")
    north.order(1).has("150=0")


def test_g7_the_day_turns_at_the_last_close_and_long_ids_stay_apart(fix, quoted):
    alder, long = fix("alder"), 63 * "x"

    def indicate(name, symbol):
        return alder.send(f"35=6|23={name}|28=N|55={symbol}|54=1|27=100000").hears("")

    for name, symbol in ((f"{long}1", "MAPL"), (f"{long}2", "LOON")):
        indicate(name, symbol).has("150=0")
    quoted.go_to("2026-03-02T16:59:59-05:00")
    alder.hears("150=C", "150=C")
    indicate(f"{long}1", "PENY").has("35=j|8113=client_id_reused")
    quoted.advance(seconds=1)
    for name, symbol in ((f"{long}1", "MAPL"), (f"{long}2", "LOON")):
        indicate(name, symbol).has(f"150=0|11={name}")


def test_ids_that_0_2_0_stored_or_that_rest_used_follow_the_same_rule(fix, quoted):
    north = fix("north")
    day, good = north.order("day")[37], north.order("good", "59=1")[37]
    quoted.north.bid(100, "49.00", client_id="rest")
    north.hears("150=0|11=rest")
    FixRequest.objects.update(at=None, content="")
    north.send("35=F|11=X|41=day").hears("150=4")
    north.send("35=D|11=day|55=MAPL|54=1|38=500|40=2|44=50.00").hears(f"150=I|37={day}")
    next_day(quoted)
    north.hears("150=C|11=rest")
    north.order("good", "59=1").has(f"150=I|37={good}")
    north.order("day").has("150=0")
    north.order("rest").has("150=0")
    quoted.north.bid(100, "49.00", client_id="rest")  # REST's own id stands for ever.
    assert quoted.depth() == ([(1_500, "50.00")], [])
