"""What a screen is sent."""

import json

import pytest

from tests.market import statements
from tests.scenes import MM
from tests.screens import OpenScreen
from tests.simulation.day import Day
from upstairs.blotter import screen
from upstairs.blotter.notation import label_of
from upstairs.blotter.rows import MOST_BYTES, in_pieces
from venue.models import Instrument

WATCHERS = [("alder", "home", "MAPL"), ("north-risk", "iois", "USTX"), ("birch", "alerts", "")]


def keeps_up(market, seed, steps, every):
    day, screens = Day(market, seed), [OpenScreen(*each) for each in WATCHERS]
    for step in range(1, steps + 1):
        did = day.step()
        for kept, watcher in zip(screens, WATCHERS, strict=True):
            kept.look()
            if step % every == 0:
                assert kept.shown == OpenScreen(*watcher).shown, (step, did, watcher)
    return {table for kept in screens for rows in kept.frames[1:] for table, _, _ in rows}


def test_a_snapshot_and_its_frames_equal_a_fresh_snapshot(market):
    assert keeps_up(market, seed=3, steps=60, every=20) >= {
        "indications",
        "orders",
        "rail",
        "quotes",
        "books",
    }


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2])
def test_they_do_after_every_few_steps_of_a_long_day(market, seed):
    assert keeps_up(market, seed, steps=300, every=4) >= {"fills", "tape", "prints", "messages", "panels"}


def test_they_do_after_what_staff_and_the_clock_change(quoted):
    quoted.alder.buy("MAPL", 100_000, ioi=True)
    quoted.alder.bid(100, "49.99")
    quoted.south.offer(100, "49.99")
    ioi, kept = quoted.north.send_ioi(), OpenScreen("alder")
    (trade,) = quoted.feed.rows("tape/")
    for change in [
        lambda: quoted.compliance.post(f"tape/{trade['id']}/bust/", reason="A mistake"),
        lambda: (quoted.alder.firm_up_ioi(ioi), quoted.north.firm_up_ioi(ioi)),
        lambda: quoted.advance(seconds=31),
        lambda: quoted.edit_instrument("MAPL", adv=40_000),
        lambda: quoted.alder.patch("routines/", clean_up=True),
        quoted.halt,
        lambda: quoted.advance(days=1),
    ]:
        change()
        assert kept.look()
        assert kept.shown == OpenScreen("alder").shown


def test_a_change_sends_only_the_rows_that_changed(quoted):
    first, *_ = quoted.alder.sync(
        *({"symbol": name, "side": "buy", "quantity": MM} for name in ("MAPL", "LOON"))
    )
    kept = OpenScreen("alder")
    assert kept.look() == []

    quoted.alder.change(first, quantity=77_000)
    assert [(table, name) for table, name, _ in kept.look()] == [("indications", first["id"])]
    quoted.quote("MAPL", "49.99", "50.03")
    assert kept.look() == [
        ["quotes", "MAPL", {"bid": "49.99", "mid": "50.01", "ask": "50.03", "reference": "50.01"}]
    ]


def test_g12_hidden_interest_sends_no_frame(quoted):
    kept = OpenScreen("south", "book")
    quoted.north.bid(900, "49.99", display_quantity=0)
    quoted.alder.mid("buy", 50_000)
    quoted.birch.buy("MAPL", 50_000)
    assert kept.look() == []


def test_a_long_lists_first_rows_go_ahead_and_a_full_table_still_equals_a_fresh_one(quoted, monkeypatch):
    monkeypatch.setattr(screen, "FIRST_ROWS", 1)
    for module in ("screen", "book_panels"):
        monkeypatch.setattr(f"upstairs.blotter.{module}.MOST_ORDERS", 2)
    quoted.alder.buy("MAPL", MM), quoted.alder.buy("LOON", MM)
    kept = OpenScreen("alder")
    assert [[table for table, _, _ in rows].count("indications") for rows in kept.frames] == [1, 1]
    assert not kept.tables["loading"]

    orders = [quoted.alder.bid(100, price) for price in ("49.01", "49.02", "49.03")]
    kept.look()
    quoted.alder.pull(orders[-1])
    kept.look()
    assert kept.tables["orders"].keys() == {each["id"] for each in orders[:2]}


def test_an_order_of_ones_own_is_read_in_a_few_statements(quoted):
    kept = OpenScreen("alder")
    quoted.alder.bid(100, "49.00")
    user = kept.user
    with statements() as sent:
        kept.screen.news(user)
    assert len(sent) <= 3


def test_a_long_frame_goes_in_pieces_that_each_fit():
    text = json.dumps({"note": "é" * MOST_BYTES}, ensure_ascii=False)
    pieces = in_pieces(text)
    assert max(len(each.encode()) for each in pieces) < 2**16
    assert "".join(each[1:] for each in pieces) == text and pieces[-1][0] == "."


@pytest.mark.parametrize(
    ("fields", "label"),
    [
        ({"issuer_ticker": "ACME", "name": "Acme Corp 4.25% 15 Mar 2031"}, "ACME 4.25 03/31"),
        ({"name": "The Otter Power Co 4.5% 15 Feb 2034"}, "OTTER 4.5 02/34"),
        ({"name": "Note 4% 15 May 2035", "kind": "treasury"}, "T 4 05/35"),
        ({"name": "Otter floating"}, "Otter floating"),
        ({"name": "Maple 5% Fund 2030", "kind": "equity", "symbol": "MAPL"}, "MAPL"),
    ],
)
def test_a_bond_is_named_as_traders_name_it(fields, label):
    usual = {"kind": "bond", "symbol": "000000AB5", "cusip": "000000AB5", "currency": "USD"}
    assert label_of(Instrument(**usual | fields)) == label
