"""Books, trades and security status over FIX."""

from tests.upstairs.gateway.dialled import Dialled
from upstairs.gateway import market_data

BOOK = "267=3|269=0|269=1|269=2|146=1|55=MAPL"
WHEN = "272=20260302|273=15:00:00.000"


def test_a_snapshot_is_followed_by_each_change_until_the_subscription_ends(oms, quoted, version):
    alder = oms("alder", version=version)
    quoted.north.bid(500, "49.99")
    quoted.north.bid(300, "49.98")
    quoted.south.offer(100, "49.99")
    snapshot = alder.send(f"35=V|262=M|263=1|264=1|265=1|{BOOK}").hears("35=W|262=M|55=MAPL")
    assert snapshot.entries(269) == ["269=0|270=49.99|271=400", f"269=2|270=49.99|271=100|{WHEN}"]

    quoted.south.offer(400, "49.99")
    trade = quoted.feed.rows("tape/")[-1]["id"]
    assert alder.wait(5).hears("35=X|262=M").entries(279) == [
        f"279=0|269=2|278={trade}|55=MAPL|270=49.99|271=400|{WHEN}",
        "279=2|269=0|55=MAPL|270=49.99",
        "279=0|269=0|55=MAPL|270=49.98|271=300",
    ]
    quoted.compliance.post(f"tape/{trade}/bust/", reason="Error")
    quoted.north.bid(100, "49.98")
    changes = alder.wait(5).hears("35=X").entries(279)
    assert changes[0].startswith(f"279=2|269=2|278={trade}") and changes[1:] == [
        "279=1|269=0|55=MAPL|270=49.98|271=400"
    ]

    alder.send("35=2|7=2|16=0").hears("35=4|34=2|36=5")  # Old prices are never sent again.
    alder.send("35=V|262=M|263=2")
    quoted.north.bid(100, "49.98")
    alder.wait(5).hears_nothing()


def test_a_request_is_answered_between_two_steps_of_a_long_look(oms, quoted, monkeypatch):
    monkeypatch.setattr(market_data, "INSTRUMENTS_A_STEP", 1)
    alder = oms("alder").send("35=V|262=M|263=1|264=1|267=1|269=0|146=2|55=MAPL|55=LOON")
    alder.hears("35=W", "35=W")
    quoted.north.bid(100, "49.99")
    quoted.north.bid(100, "9.99", "LOON")
    alder.now += market_data.FULL_LOOK_EVERY
    alder.send("35=1|112=x").hears("35=W", "35=0|112=x", "35=W")


def test_g12_l5_hidden_orders_send_nothing(oms, quoted):
    alder = oms("alder")
    alder.send(f"35=V|262=M|263=1|264=0|265=0|{BOOK}").hears("35=W|268=0")
    quoted.north.bid(900, "49.99", display_quantity=0)
    quoted.birch.mid("buy", 5_000)
    alder.wait(5).hears_nothing()
    quoted.north.bid(900, "49.98", display_quantity=200)
    assert alder.wait(5).hears("35=W").entries(269) == ["269=0|270=49.98|271=200"]


def test_g5_the_national_scope_gives_the_nbbo_and_a_snapshot_subscribes_to_nothing(oms, quoted):
    alder = oms("alder").send("35=V|262=M|263=0|264=1|546=2|267=2|269=0|269=1|146=2|55=mapl|167=CS|55=LOON")
    assert alder.hears("35=W|55=MAPL").entries(269) == ["269=0|270=49.98", "269=1|270=50.02"]
    alder.hears("35=W|55=LOON|268=0")
    quoted.quote("MAPL", "49.97", "50.02")
    alder.wait(5).hears_nothing()


def test_a_request_that_cannot_be_served_is_rejected_with_its_reason(oms, quoted, monkeypatch):
    monkeypatch.setattr(market_data, "MOST_WATCHED", 1)
    alder = oms("alder")
    alder.send(f"35=V|262=M|263=1|264=1|{BOOK}").hears("35=W")
    cases = {
        f"262=M|263=1|264=1|{BOOK}": "281=1",
        f"262=N|263=1|264=1|{BOOK}": "281=2",
        f"262=N|263=0|264=1|{BOOK}X": "281=0",
        f"262=N|263=0|264=101|{BOOK}": "281=5",
        f"262=N|263=0|264=1|266=N|{BOOK}": "281=7",
        "262=N|263=0|264=1|267=1|269=7|146=1|55=MAPL": "281=8",
        f"262=N|263=0|264=1|546=3|{BOOK}": "281=A",
        f"262=N|263=0|264=1|{BOOK}|167=TBOND": "8113=conflicting_options",
        "262=N|263=0|264=1": "8113=required",
        "262=N|263=2": "8113=not_found",
    }
    for request, reason in cases.items():
        assert alder.send(f"35=V|{request}").hears(f"35=Y|{reason}")[58]
    small = Dialled("birch", quoted.keys["birch"]).log_on("383=1024")
    assert "MaxMessageSize" in small.send(f"35=V|262=M|263=0|264=0|{BOOK}").hears("35=Y|281=5")[58]


def test_g3_g8_security_status_follows_halts_and_hours(oms, quoted, version):
    alder = oms("alder", version=version)
    alder.send("35=e|324=S|263=1|55=NOPE").hears("35=j|379=S|380=2")
    alder.send("35=e|324=S|263=1|55=MAPL").hears("35=f|324=S|55=MAPL|326=17|325=N")
    quoted.north.bid(100, "49.99", time_in_force="gtc")
    alder.wait(5).hears_nothing()
    for change, status in [
        (quoted.halt, 2),
        (lambda: quoted.halt(resume=True), 17),
        (lambda: quoted.advance(hours=6), 18),
        (lambda: quoted.advance(hours=16), 21 if version == "FIX.4.4" else 14),
    ]:
        change()
        alder.wait(5).hears(f"35=f|326={status}|325=Y")
