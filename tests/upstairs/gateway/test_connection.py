"""A connection with the database behind it: who may log on, and what outlives a connection."""

import pytest

from tests.upstairs.gateway.dialled import Dialled
from upstairs.gateway import connection, reports
from upstairs.gateway.models import FixMessage
from venue.events import presence
from venue.models import Connection, User


def test_g12_a_logon_that_proves_nothing_is_dropped_in_silence_and_the_log_says_why(fix, quoted, caplog):
    tries = [("north", "wrong"), ("nobody", "wrong"), ("north", quoted.keys["south"])]
    for name, key in [*tries, ("north", quoted.issue_key("north", "trade"))]:
        client = Dialled(name, key).send(f"35=A|98=0|108=30|554={key}")
        client.hears_nothing()
        assert client.line.closed and f"not a live key of '{name}'" in caplog.messages[-1]
    assert Dialled("north", "").send("35=A|98=0|108=30", longer_by=-9).line.closed
    idle = Dialled("north", "")
    assert not idle.wait(9.9).line.closed and idle.wait(0.1).line.closed
    assert "ups_" not in caplog.text
    fix("north").send("35=1|112=x").hears("35=0|34=2")


def test_b4_a_user_has_one_connection_and_it_counts_as_logged_in(fix):
    first = fix("north")
    assert [(each.user.username, each.by_key) for each in presence.logged_in()] == [("north", True)]
    second = Dialled("north", first.key).send(f"35=A|98=0|108=30|141=Y|554={first.key}")
    assert second.wait(1).line.closed
    second.hears_nothing()
    first.send("35=1|112=x").hears("35=0|34=2")

    second.dial().send(f"35=A|98=0|108=30|554={first.key}", 3)  # It overtakes the first one's end.
    first.drop()
    second.wait(0.1).hears("35=A|34=3")
    second.send("35=5", 4).hears("35=5")
    assert not presence.logged_in()


def test_a_connection_that_was_given_up_for_dead_can_do_nothing_more(fix, quoted):
    stale = fix("north")
    Connection.objects.all().delete()
    fix("north", more="141=Y")
    with pytest.raises(connection.Superseded):
        stale.order("A")
    assert quoted.north.rows("orders/") == []


def test_revoking_the_key_or_disabling_the_user_ends_the_session_before_another_report(fix, quoted):
    key = quoted.issue_key("north")
    north, south = Dialled("north", key).log_on(), fix("south")
    quoted.north.bid(100, "49.00")
    quoted.person("north", key).delete(f"keys/{key[:10]}/")
    quoted.console(f"venue/user/{User.objects.get(username='south').pk}/change/", role="trader")
    for client in (north, south):
        client.hears("35=5|58=The key was revoked, or its user disabled")
        client.hears_nothing()
        assert client.line.closed


def test_l11_two_silent_heartbeats_start_cancel_on_disconnect(fix, quoted):
    quoted.north.patch("me/", cancel_on_disconnect=True)
    north = fix("north")
    north.order("day")
    north.order("good", "59=1")
    north.wait(36).hears("35=1")
    assert north.wait(24).line.closed
    quoted.advance(seconds=5)
    north.dial().log_on().hears("35=8|11=day|150=4|8113=disconnected")
    north.hears_nothing()


def test_what_was_lost_on_the_way_is_resent_and_what_happened_since_is_new(fix, quoted, monkeypatch):
    monkeypatch.setattr(reports, "PAGE", 2)  # So that pages end in awkward places.
    monkeypatch.setattr(connection, "PAGE", 2)
    quoted.north.offer(100, "50.01")
    quoted.cedar.bid(100, "50.01")  # Before the first logon, and so never reported.
    north = fix("north")
    north.order("A")
    quoted.south.offer(100, "50.00")
    lost = north.hears("35=8|34=3|150=F")
    north.drop()
    quoted.south.batch(*3 * [{"action": "new", "symbol": "MAPL", "side": "sell", "quantity": 100}])

    north.dial().log_on().hears("34=5|43=|14=200", "34=6|14=300", "34=7|14=400|151=100")
    north.send("35=2|7=3|16=0").hears(
        f"34=3|43=Y|17={lost[17]}|122={lost[52]}", "35=4|34=4|36=5", "34=5|43=Y", "34=6", "34=7"
    )
    north.drop()
    quoted.south.offer(100, "50.00")
    north.seq = 1
    north.dial().log_on("141=Y").hears("34=2|11=A|14=500|39=2")
    north.hears_nothing()
    assert FixMessage.objects.count() == 1


def test_a_step_that_fails_to_commit_leaves_no_order_and_spends_no_number(fix, quoted):
    north = fix("north")
    FixMessage.objects.create(session=north.line.state, seq=2, kind="8", at=north.now, body=[])
    with pytest.raises(Exception, match="one_fix_message_per_seq"):
        north.order("A")
    FixMessage.objects.all().delete()
    assert quoted.north.rows("orders/") == []

    north.drop().dial().log_on().hears("35=2|7=2")
    north.send("35=D|43=Y|122=20260101-00:00:00|11=A|55=MAPL|54=1|38=100|40=2|44=50", 2).hears("11=A|150=0")
    assert quoted.depth() == ([(100, "50.00")], [])


def test_what_we_do_not_take_is_named_and_an_oversized_message_ends_only_its_own_session(fix):
    north = fix("north")
    for kind in ("8", "R"):
        north.send(f"35={kind}|55=MAPL").hears(f"35=j|372={kind}|380=3|58=Unsupported Message Type")
    north.send("35=j|372=8|380=0").hears_nothing()
    north.send(f"35=1|112={70_000 * 'x'}").hears("35=5|58=A message can be at most 65,536 bytes")
