"""R4, R5: the dealer's file, the firm's confirmations and the regulator's stream."""

import csv
import io
import json
from collections import Counter
from decimal import Decimal

from tests.scenes import MM, refused, some
from tests.simulation.day import WEIGHTS, Day
from trading.reporting import stream
from venue.models import JournalEntry


def file_of(person, route):
    response = person.send("GET", f"/api/v1/{route}", None)
    return list(csv.DictReader(io.StringIO(b"".join(response).decode("utf-8-sig"))))


def types(m):
    return [(each["trader"], each["type"]) for each in m.regulator.rows("regulator/records/")]


def test_r4_y3_a_trade_on_remembrance_eve_settles_after_it_and_its_revisions_follow_on_their_day(market):
    market.go_to("2026-11-10T10:00:00-05:00")
    market.alder.bid(1_000, "50.00", account="=1+1")
    market.south.offer(1_000, "50.00")
    route = f"tape/{market.feed.rows('tape/')[0]['id']}"
    market.advance(days=1)
    market.compliance.post(f"{route}/correct/", reason="Size", quantity=600, price="50.10")
    market.compliance.post(f"{route}/bust/", reason="Wrong")

    (new,) = file_of(market.north_risk, "clearing/file/?date=2026-11-10")
    assert some(new, "kind", "settlement_date", "broker", "member", "net_money", "account") == (
        *("new", "2026-11-12", "011"),
        *("alder", "50000.00", "'=1+1"),
    )
    first = market.alder.get("confirmations/?limit=1")
    later = first["results"] + market.alder.get(first["next"].rpartition("/v1/")[2])["results"]
    assert [
        some(each, "kind", "replaces", "quantity", "quantity_change", "money_change") for each in later
    ] == [
        ("correction", new["id"], 600, -400, "-19940.00"),
        ("bust", f"{new['id']}-1", 0, -600, "-30060.00"),
    ]
    assert market.alder.get(f"confirmations/{new['id']}/")["net_money"] == "50000.00"
    with refused("not_found"):
        market.alder2.get(f"confirmations/{new['id']}/")


def test_r5_only_what_is_firm_appears(quoted):
    quoted.alder.buy("MAPL", 60_000, ioi=True)
    quoted.birch.sell("MAPL", 60_000, short=True)
    conditional = quoted.cedar.mid("buy", 90_000, "LOON", conditional=True)
    ioi = quoted.north.send_ioi()
    quoted.north.delete(f"iois/{quoted.north.send_ioi()['id']}/")
    quoted.dogwood.pull(quoted.dogwood.mid("buy", 20_000, "LOON", conditional=True))
    assert types(quoted) == []

    quoted.birch.propose(10_000, "50.01")
    quoted.alder.propose(10_000, "mid")
    quoted.birch.accept(10_000)
    quoted.alder.firm_up_ioi(ioi, insider=True)
    quoted.north.post(f"iois/{ioi['id']}/decline/")
    quoted.quote("LOON", "9.98", "10.02")
    quoted.desk.mid("sell", 20_000, "LOON", customer="elm", meets_conditionals=True)
    quoted.cedar.firm_up(conditional, quantity=20_000)

    assert types(quoted) == [
        ("birch", "proposal.made"),
        ("alder", "proposal.made"),
        ("birch", "proposal.ended"),
        ("alder", "trade.executed"),
        ("birch", "trade.executed"),
        ("alder", "proposal.ended"),
        ("alder", "firm_up.made"),
        ("alder", "firm_up.ended"),
        ("elm", "order.accepted"),
        ("cedar", "order.firmed_up"),
        ("cedar", "trade.executed"),
        ("elm", "trade.executed"),
        ("cedar", "order.partly_filled"),
        ("elm", "order.filled"),
    ]
    data = [each["data"] for each in quoted.regulator.rows("regulator/records/")]
    assert some(data[0], "short", "quantity", "price") == (True, 10_000, "50.01")
    assert some(data[7], "insider", "reason", "dealer") == (True, "declined", "north")
    assert some(data[9], "quantity", "leaves_quantity") == (20_000, 20_000)
    assert not any("indication" in each for each in data)


def test_r5_an_amendment_that_trades_at_once_comes_before_its_trade(quoted):
    quoted.south.offer(100, "50.01")
    quoted.alder.amend(quoted.alder.bid(100, "50.00"), price="50.01")

    assert types(quoted)[2:5] == [
        ("alder", "order.amended"),
        ("alder", "trade.executed"),
        ("south", "trade.executed"),
    ]


def test_r5_the_stream_resumes_with_no_gap_in_order_of_time_and_each_read_is_journalled(quoted, monkeypatch):
    monkeypatch.setattr(stream, "EVENTS_AT_ONCE", 2)
    for user in [quoted.north] * 5 + [quoted.south] * 2:
        user.bid(100, "49.00")
        quoted.advance(microseconds=1)
    seen, route = [], "regulator/records/?limit=3"
    while route:
        page = quoted.regulator.get(route)
        seen, route = seen + page["results"], page["next"] and page["next"].rpartition("/v1/")[2]

    assert [each["seq"] for each in seen] == [*range(1, 8)] == [*range(1, page["last_seq"] + 1)]
    assert [each["at"][-8:-6] for each in seen[1:]] == ["01", "02", "03", "04", "05", "06"]
    with refused("invalid", field="after", saying="latest record is 7"):
        quoted.regulator.get("regulator/records/?after=8")
    reads = JournalEntry.objects.filter(actor="regulator").order_by("pk")
    assert [each.request["after"] for each in reads] == [0, 3, 6, 8]
    with refused("forbidden"):
        quoted.regulator.bid(100, "49.00")


def test_r4_r5_a_simulated_day_gives_files_that_agree_with_each_other_and_the_tape(market):
    market.strict()
    market.edit_instrument("ACME31", coupon="4.25", maturity="2031-03-15")
    day = Day(market, seed=3)
    day.weights = WEIGHTS | {"bust": 1, "lit_order": 25, "mid_order": 12, "negotiate": 25, "wait": 3}
    for _ in range(150):
        day.step()
    market.alder.closing("buy", MM, None, broker="022")
    market.cedar.closing("sell", MM, None)
    market.go_to("2026-03-02T18:00:00-05:00")
    good = next(each for each in market.feed.rows("tape/?symbol=MAPL") if each["status"] == "good")
    market.compliance.post(f"tape/{good['id']}/correct/", reason="Price", price="50.333")

    def totals(records):
        found = Counter()
        for each in records:
            found[each["trade"], each["side"], "shares"] += int(each["quantity_change"])
            found[each["trade"], each["side"], "money"] += Decimal(each["money_change"] or 0)
        return +found

    dealers = [
        market.north_risk,
        *(market.add_user(f"{n}-risk", "supervisor", n) for n in ("south", "maker")),
    ]
    cleared = [each for dealer in dealers for each in file_of(dealer, "clearing/file/")]
    traders = [getattr(market, name) for name in (*Day.institutions, *Day.dealers, "maker")]
    confirmed = [each for trader in traders for each in file_of(trader, "confirmations/file/")]
    reported = file_of(market.regulator, "regulator/file/")
    latest = {each["id"]: json.loads(each["data"]) for each in reported if each["type"].startswith("trade.")}
    standing = [
        {**each, "quantity_change": each["quantity"], "money_change": each["net_money"]}
        for each in latest.values()
        if each["status"] != "busted"
    ]
    tape = [each for each in market.compliance.every("tape/") if each["status"] != "busted"]

    assert sorted(cleared, key=str) == sorted(confirmed, key=str)
    assert totals(cleared) == totals(standing)
    assert {key: total for key, total in totals(cleared).items() if key[2] == "shares"} == {
        (each["id"], side, "shares"): each["quantity"] for each in tape for side in ("buy", "sell")
    }
    for each in (each for each in tape if each["symbol"] == "MAPL"):
        assert (
            abs(totals(cleared)[each["id"], "buy", "money"] - each["quantity"] * Decimal(each["price"]))
            < 0.01
        )
    assert [int(each["seq"]) for each in reported] == [*range(1, len(reported) + 1)]
    assert {each["kind"] for each in cleared} == {"new", "correction", "bust"}
    assert {each["source"] for each in standing} >= {"lit", "mid", "negotiation", "cross"}
