"""The audit trail, timelines, reports and today's figures."""

import csv
import io
import json
import threading

from django.db import connection
from django.db.transaction import atomic

from tests.scenes import MM, refused, some
from venue.alerts import mentions
from venue.core.runner import run
from venue.models import Instrument, JournalEntry, Member, User


def look(market, page):
    response = market.browser("compliance").get(f"/console/{page}")
    assert response.status_code == 200
    return response


def story(market, record):
    return [line.text for line in look(market, f"timeline/{record['id']}/").context_data["lines"]]


def table(market, page):
    text = b"".join(look(market, page).streaming_content).decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text)))


def test_e6_a_tis_timeline_says_who_was_shown_it_and_why_who_answered_and_the_nbbo(quoted):
    _, ti = quoted.equity_invitation("birch", "cedar")
    quoted.cedar.respond("dismiss")
    quoted.birch.respond("reveal")
    quoted.birch.mid("sell", 100_000)
    assert story(quoted, ti) == [
        "alder sent a TI to buy: a look-back of 20 days, at most 10 recipients, until 10:15:02.",
        "alder entered an order to buy 100,000 in the mid pool: limit 50.05, day, min quantity 25,000.",
        "birch was shown it. Ranked 1: (a) had an opposite indication, for 50,000.",
        "cedar was shown it. Ranked 2: (a) had an opposite indication, for 50,000.",
        "cedar dismissed it.",
        "birch asked to see the minimum size.",
        "alder bought 100,000 at 50.00 from birch, in the mid pool; the NBBO was 49.98 / 50.02.",
        "birch was told that it was no longer available.",
        "The order of alder was filled.",
        "The TI was filled.",
    ]
    assert story(quoted, quoted.birch.invitation) == story(quoted, ti)


def test_d7_g10_an_iois_timeline_runs_from_its_sending_to_a_bust(quoted):
    for trader in (quoted.alder, quoted.birch):
        trader.buy("MAPL", MM, ioi=True)
    ioi = quoted.north.send_ioi(recipients=["alder", "birch"], note="<b>")
    quoted.birch.post(f"iois/{ioi['id']}/decline/")
    quoted.alder.firm_up_ioi(ioi)
    with refused("below_threshold"):
        quoted.north.firm_up_ioi(ioi, quantity=2_000)
    quoted.north.firm_up_ioi(ioi)
    (trade,) = quoted.feed.rows("tape/")
    quoted.compliance.post(f"tape/{trade['id']}/bust/", reason="Wrong client")
    shown = "was shown it: their opposite indication fitted, with its IOI box ticked."
    assert (
        story(quoted, ioi)
        == story(quoted, trade)
        == [
            "north sent an IOI to sell 20,000 (no limit, potential), naming alder, birch. Its note: <b>",
            f"alder {shown}",
            f"birch {shown}",
            "birch declined it.",
            "alder firmed up 20,000, and the dealer had one second.",
            "north was refused: That is CAD 100,000.00, and it must be more than 100,000."
            " The least is 2,001 shares.",
            "alder bought 20,000 at 50.00 from north, on an IOI; the NBBO was 49.98 / 50.02.",
            "The IOI was filled.",
            "The trade was busted.",
            "compliance gave the reason: Wrong client",
        ]
    )
    assert b"Its note: &lt;b&gt;" in look(quoted, f"timeline/{ioi['id']}/").content


def test_b7_n5_a_bond_tis_timeline_goes_on_through_its_negotiation(market):
    market.bond_invitation("birch")
    market.birch.respond("accept", quantity=MM)
    market.alder.propose(MM, "99.5")
    market.birch.propose(MM, "99")
    market.alder.accept(MM)
    assert story(market, market.alder.ti)[1:] == [
        "birch was shown it. B4: had 2,000,000 to buy, and was next by recent.",
        "birch accepted.",
        "birch, buying, was matched with alder, from the TI.",
        "alder proposed: sell 1,000,000 at 99.50.",
        "birch countered: buy 1,000,000 at 99.00.",
        "birch bought 1,000,000 at 99.00 from alder, by negotiation; there was no NBBO.",
        "The match ended: a trade used up one side.",
    ]


def test_b11_a_bond_tis_timeline_has_a_cancel_that_came_after_its_minutes(market):
    market.bond_invitation("birch", minutes_in_force=1)
    market.advance(minutes=1)
    market.alder.delete(f"targeted-invitations/{market.alder.ti['id']}/")
    assert "alder cancelled the TI after it had expired." in story(market, market.alder.ti)


def test_l14_an_orders_timeline(quoted):
    order = quoted.north.offer(500, "50.01", long_life=True)
    quoted.north.amend(order, quantity=400)
    quoted.alder.bid(100, "50.01")
    quoted.advance(days=1)
    assert story(quoted, order) == [
        "north entered an order to sell 500 in the lit book: limit 50.01, day, long life.",
        "north's request to amend waited, since the order is Long Life.",
        "alder bought 100 at 50.01 from north, in the lit book; the NBBO was 49.98 / 50.01.",
        "north's order was amended: quantity from 500 to 400.",
        "The order of north expired: close.",
    ]


def test_the_trail_is_searched_by_member_trader_instrument_time_and_id_and_exported(quoted):
    resting = quoted.alder.offer(100, "50.01", client_id="a-1")
    quoted.advance(minutes=1)
    quoted.south.bid(100, "50.01")
    quoted.alder2.buy("ACME31", MM)

    def actors(query):
        found = [line["entry"].actor for line in look(quoted, f"trail/?{query}").context_data["lines"]][::-1]
        assert found == [row["actor"] for row in table(quoted, f"trail/?{query}&export=csv")]
        return [each for each in found if each]

    assert actors("member=alder") == ["alder", "south", "alder2"]  # south's order filled alder's.
    assert actors("trader=alder2") == actors("symbol=acme31") == ["alder2"]
    assert actors(f"id={resting['id']}") == actors("id=a-1") == ["alder", "south"]
    assert actors("since=2026-03-02T10:01") == ["south", "alder2"]
    assert actors("until=2026-03-02T10:00:59&symbol=MAPL&routine=on") == ["feed", "alder"]
    lines = b"".join(look(quoted, "trail/?id=a-1&export=jsonl").streaming_content).splitlines()
    assert json.loads(lines[0])["request"]["quantity"] == 100 and len(lines) == 2
    assert b"No instrument has that name" in look(quoted, "trail/?symbol=NONE").content


def test_what_staff_look_at_is_in_the_journal(market):
    for page in ("trading/indication/?q=alder", "trail/?export=csv", "today/"):
        look(market, page)
    views = JournalEntry.objects.filter(command="console.view", actor="compliance").order_by("pk")
    assert [each.request["page"] for each in views] == [
        "/console/trading/indication/?q=alder",
        "/console/trail/?export=csv",
    ]


def test_the_reports_and_todays_figures(quoted):
    quoted.equity_invitation("birch", "cedar")
    quoted.cedar.respond("dismiss")
    quoted.birch.mid("sell", 30_000)
    quoted.elm.buy("MAPL", MM, ioi=True, in_pool=False)
    for answers in (True, False, False):
        quoted.elm.firm_up_ioi(ioi := quoted.north.send_ioi(recipients=["elm"]))
        quoted.north.firm_up_ioi(ioi) if answers else quoted.advance(seconds=1)
    quoted.south.offer(400, "50.01")
    quoted.south.offer(400, "50.01", long_life=True, anonymous=True, account='=HYPERLINK("x")')
    quoted.dogwood.bid(500, "50.01")
    quoted.halt("LOON")

    def report(name):
        return [" ".join(row.values()) for row in table(quoted, f"reports/?export={name}")]

    assert report("firm-up-rates") == ["north potential 3 3 1 2 33"]
    assert report("ti-outcomes")[1] == "two-way 1 1 2 0 1 0 0 1 100"
    assert report("long-life") == ["MAPL Long Life 1 400 400 100", "MAPL other 1 400 100 25"]
    lit = table(quoted, "reports/?export=trades")[2]
    assert (lit["buy_member"], lit["buy_broker"], lit["sell_broker"]) == ("dogwood", "011", "022")
    assert (lit["notional"], lit["sell_account"]) == ("20004.00", '\'=HYPERLINK("x")')
    assert table(quoted, "reports/?export=trades&since=2026-03-03") == []
    assert b"<td>33</td>" in look(quoted, "reports/").content

    today = look(quoted, "").context_data
    volumes = {
        each["label"]: (each["trades"], each["value"]) for each in today["mechanisms"] if each["trades"]
    }
    assert volumes == {"mid": (1, 1_500_000), "ioi": (1, 1_000_000), "lit": (2, 25_005)}
    assert [str(halt.instrument) for halt in today["halts"]] == ["LOON"] and not today["overdue"]
    quoted.pass_unattended(minutes=20)
    assert b"A deadline has been overdue since" in look(quoted, "today/").content


def test_g9_compliance_restricts_an_instrument_for_one_member_or_for_all(quoted):
    page, alder = (
        f"venue/instrument/{Instrument.objects.get(symbol='MAPL').pk}",
        Member.objects.get(name="alder"),
    )
    resting = quoted.alder.bid(200, "49.00")
    quoted.console(f"{page}/restrict/", reason="An insider", member=alder.pk)
    for enter in (lambda: quoted.alder.bid(100, "49.00"), lambda: quoted.alder.mid("buy", 10_000)):
        with refused("restricted", rule="G9"):
            enter()
    assert quoted.alder.order(resting)["reason"] == "restricted"
    assert quoted.birch.bid(100, "49.00")["status"] == "open"
    quoted.console(f"{page}/restrict/", reason="An offering")
    with refused("restricted"):
        quoted.birch.bid(100, "49.00")
    quoted.console(f"{page}/lift/", reason="Done")
    assert quoted.alder.bid(100, "49.00")["status"] == "open"
    assert JournalEntry.objects.get(command="instrument.lift").request["reason"] == "Done"


def words_of(market, query):
    lines = look(market, f"trail/?{query}").context_data["lines"]
    return [
        " ".join([line["deed"], *(each["text"] for each in line["sentences"])]).strip() for line in lines
    ][::-1]


def test_each_row_of_the_trail_says_what_changed_whether_or_not_the_index_has_reached_it(quoted, monkeypatch):
    order = quoted.north.offer(500, "50.01", short=True)
    quoted.north.amend(order, quantity=400)
    with refused("off_tick"):
        quoted.north.amend(order, price="50.011")
    quoted.edit(Member.objects.get(name="north"), legal_name="North <Inc>")
    said = [
        "north entered an order to sell short 500 in the lit book: limit 50.01, day.",
        "north's order was amended: quantity from 500 to 400.",
        "north asked to amend: order (price 50.011).",
        "Member “north”: legal name from none to North <Inc>.",
    ]
    with monkeypatch.context() as unindexed:
        unindexed.setattr(mentions, "ENTRIES_AT_ONCE", 0)
        assert words_of(quoted, "member=north")[-4:] == said and mentions.indexed() == 0
    assert words_of(quoted, "member=north")[-4:] == said
    assert mentions.indexed() == JournalEntry.objects.latest("pk").pk
    assert words_of(quoted, f"id={order['id']}") == said[:3]


def test_the_index_waits_for_an_entry_that_commits_after_a_later_one(market):
    written, may_commit = threading.Event(), threading.Event()

    def slow_command():
        with atomic():
            run(
                "slow",
                User.objects.get(username="fir"),
                [Instrument.objects.get(symbol="LOON")],
                lambda tx: None,
            )
            written.set()
            may_commit.wait(30)
        connection.close()

    (thread := threading.Thread(target=slow_command)).start()
    written.wait(30)
    market.quote("MAPL", "49.98", "50.02")
    mentions.catch_up()
    mentions.catch_up()
    may_commit.set()
    thread.join()
    assert look(market, "trail/?trader=fir").context_data["lines"][0]["entry"].command == "slow"


def test_a_large_command_is_exported_with_a_row_for_each_record(quoted):
    quoted.north.batch(
        *[{"action": "new", "symbol": "MAPL", "side": "buy", "quantity": 100, "price": "49"}] * 150
    )
    rows = [
        row for row in table(quoted, "trail/?trader=north&export=csv") if row["command"] == "orders.batch"
    ]
    assert max(len(cell) for row in rows for cell in row.values()) < 32_767
    changes = [change for row in rows if row["changes"] for change in json.loads(row["changes"])]
    assert changes == JournalEntry.objects.get(command="orders.batch").changes and len(rows) == len(changes)


def test_one_box_finds_an_id_a_client_id_a_symbol_a_member_or_a_user(quoted):
    order = quoted.alder.bid(100, "49.00", client_id="mine/1")
    browser, alder = quoted.browser("compliance"), Member.objects.get(name="alder")
    for text, page in {
        order["id"]: f"timeline/{order['id']}/",
        "mine/1": f"timeline/{order['id']}/",
        "mapl": f"instruments/{Instrument.objects.get(symbol='MAPL').pk}/",
        " Alder ": f"members/{alder.pk}/",
        "alder2": "trail/?trader=alder2",
    }.items():
        assert browser.get("/console/search/", {"q": text}).url == f"/console/{page}"
    assert [each.text.split()[0] for each in look(quoted, "search/?q=acme3").context_data["found"]] == [
        "ACME31",
        "ACME35",
    ]
    assert b"&lt;b&gt;" in look(quoted, "search/?q=<b>").content


def test_the_book_as_it_stood_and_a_members_page(quoted):
    iceberg = quoted.north.bid(5_000, "49.99", display_quantity=1_000)
    mine = quoted.alder.buy("MAPL", MM)
    quoted.birch.mid("buy", 20_000)
    quoted.advance(minutes=1)
    quoted.north.amend(iceberg, quantity=9_000, price="49.98")
    quoted.alder.cancel(mine)
    quoted.south.mid("sell", 20_000, time_in_force="ioc")
    quoted.edit_instrument("MAPL", adv=3 * MM)
    page = f"instruments/{Instrument.objects.get(symbol='MAPL').pk}/"

    def book(query):
        past = look(quoted, page + query).context_data["book"]
        return [(each.what, each.price, each.shown, each.hidden) for each in (*past.bids, *past.hidden)]

    then = [("Order", "49.99", 1_000, 4_000), ("Mid order", "", 0, 20_000), ("Indication", "", 0, MM)]
    assert book("?at=2026-03-02T10:00:30") == then and book("?at=2026-03-02T09:59") == []
    assert book("") == book("?at=nonsense") == [("Order", "49.98", 1_000, 8_000)]
    assert look(quoted, page).context_data["changes"][0][1] == "ADV from 2,000,000 to 3,000,000"
    assert JournalEntry.objects.filter(request__page=f"/console/{page}?at=2026-03-02T10:00:30")

    birch = look(quoted, f"members/{Member.objects.get(name='birch').pk}/").context_data
    assert [some(row, "name", "value") for row in birch["volume"]["rows"]] == [("Mid pool", MM)]
    assert birch["actions"][0][0] == "Pull the kill switch"
