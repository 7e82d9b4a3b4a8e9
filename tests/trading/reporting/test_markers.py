import pytest

from tests.scenes import MM, refused, some
from venue.models import MarkerDefaults

LEI = "5493001KJTIIGC8Y1R12"
MARKED = {"short": True, "account": "fund-7", "account_type": "bundled", "insider": True}
MARKED |= {"trader_id": "T9", "lei": LEI}


def marked(row):
    return {name: row[name] for name in MARKED}


def negotiates(m):
    m.alder.sell("MAPL", 30_000, **MARKED)
    m.birch.buy("MAPL", 30_000)
    m.alder.propose(30_000, "mid")
    m.birch.accept(30_000)


def invites(m):
    m.birch.had("buy", "MAPL", 50_000)
    m.alder.invite(m.alder.sell("MAPL", 30_000, **MARKED), limit="49.95")
    m.birch.mid("buy", 30_000)


def is_marked_after_it_invites(m):
    m.birch.had("buy", "MAPL", 50_000)
    m.alder.invite(indication := m.alder.sell("MAPL", 30_000), limit="49.95")
    m.alder.change(indication, **MARKED)
    m.birch.mid("buy", 30_000)


def firms_up_an_ioi(m):
    m.alder.sell("MAPL", 30_000, ioi=True, short=True, lei=LEI, account="other")
    ioi = m.south.send_ioi(side="buy")
    m.alder.firm_up_ioi(
        ioi, **{name: value for name, value in MARKED.items() if name not in ("short", "lei")}
    )
    m.south.firm_up_ioi(ioi)


def firms_up_a_conditional(m):
    order = m.alder.mid("sell", 30_000, conditional=True)
    m.birch.mid("buy", 30_000, meets_conditionals=True)
    m.alder.firm_up(order, **MARKED)


def amends_into_a_trade(m):
    m.birch.bid(100, "50.00")
    m.alder.amend(m.alder.offer(100, "50.01"), price="50.00", **MARKED)


@pytest.mark.parametrize(
    "trade",
    [
        negotiates,
        invites,
        is_marked_after_it_invites,
        firms_up_an_ioi,
        firms_up_a_conditional,
        amends_into_a_trade,
    ],
)
def test_r1_markers_pass_to_the_fill_and_never_to_the_contra(quoted, trade):
    trade(quoted)

    assert [marked(fill) for fill in quoted.alder.rows("trades/")] == [MARKED]
    for other in (quoted.birch, quoted.south):
        seen = str([other.rows(each) for each in ("events/", "trades/", "tape/", "iois/", "confirmations/")])
        assert not any(secret in seen for secret in (LEI, "fund-7", "T9", "bundled", "'short': True"))


def test_r1_a_dealers_ioi_keeps_its_markers_from_the_client(quoted):
    quoted.alder.buy("MAPL", 30_000, ioi=True)
    ioi = quoted.north.send_ioi(short=True, account_type="inventory")
    assert "short" not in quoted.alder.ioi(ioi)
    quoted.alder.firm_up_ioi(ioi)
    quoted.north.firm_up_ioi(ioi, account="book-2")

    (fill,) = quoted.north.rows("trades/")
    assert some(fill, "short", "account_type", "account", "broker") == (True, "inventory", "book-2", "011")


def test_r1_a_new_marker_keeps_time_priority_and_waits_for_nothing(quoted):
    first = quoted.alder.offer(100, "50.01", long_life=True)
    quoted.birch.offer(100, "50.01", long_life=True)
    assert some(quoted.alder.amend(first, short=True), "short", "pending") == (True, None)
    quoted.south.bid(100, "50.01")
    assert quoted.alder.order(first)["status"] == "filled"

    closing = quoted.alder.closing("sell", MM, "100")
    quoted.go_to("2026-03-02T14:56:00-05:00")
    assert quoted.alder.amend(closing, account="A")["account"] == "A"


def test_r1_a_refused_amendment_leaves_the_markers_as_they_were(quoted):
    order = quoted.alder.offer(200, "50.01")
    amend = {"action": "amend", "id": order["id"]}
    bad, good = quoted.alder.batch(amend | {"price": "50.011", "short": True}, amend | {"quantity": 100})
    assert (bad["error"]["code"], good["order"]["short"]) == ("off_tick", False)


def test_r1_senseless_markers_are_refused_by_name(quoted):
    for field, terms in [
        ("short", {"side": "buy", "short": True}),
        ("short", {"side": "sell", "short": True, "short_marking_exempt": True}),
    ]:
        for route in ("orders/", "indications/"):
            with refused("conflicting_options", field=field, rule="R1"):
                quoted.alder.post(route, symbol="MAPL", quantity=10_000, **terms)
    for lei in (LEI[:-1] + "3", "1", LEI + "0", "é" * 20):
        with refused("invalid", field="lei", saying="check digits"):
            quoted.alder.offer(100, "50.01", lei=lei)
    assert quoted.alder.offer(100, "50.01", lei=LEI.lower())["lei"] == LEI
    with refused("conflicting_options", saying="Row 2"):
        rows = [{"symbol": each, "side": "buy", "quantity": 9_000} for each in ("MAPL", "LOON")]
        quoted.alder.sync(rows[0], rows[1] | {"short": True})
    assert quoted.alder.rows("indications/") == []


def test_r1_n2_a_sync_keeps_the_markers_that_it_leaves_out_and_repeats_as_no_event(market):
    row = {"symbol": "MAPL", "side": "sell", "quantity": 9_000}
    for given in (row | MARKED, row | MARKED, row):
        assert marked(market.alder.sync(given)[0]) == MARKED
    assert market.alder.events() == ["indication.created"]
    assert some(market.alder.sync(row | {"short": False, "lei": None})[0], "short", "lei") == (False, None)


def test_r1_a_files_sell_short_stays_short(market):
    def read(side, more="fund-7,Margin,"):
        text = f"Symbol,Side,Quantity,Account,Account Type,LEI\nMAPL,{side},9000,{more}\n"
        report = market.alder.call("POST", "indications/import/", text.encode())
        return report, market.alder.rows("indications/")[0]

    report, row = read("Sell Short")
    assert some(row, "side", "short", "account", "account_type") == ("sell", True, "fund-7", "client")
    assert "'Margin' is not one of UMIR's" in report["warnings"][0]["reason"]
    assert "is not an LEI" in str(read("Sell", ",,PENDING")[0]["warnings"])
    market.strict()
    assert "is not an LEI" in str(read("Sell", ",,ABC")[0]["skipped"])
    assert some(read("Sell", f",NC,{LEI}")[1], "short", "account", "account_type", "lei") == (
        *(False, "fund-7"),
        *("non_client", LEI),
    )


def test_r2_a_request_comes_before_the_users_defaults_and_those_before_the_firms(market):
    supervisor = market.add_user("alder-risk", "supervisor", "alder")
    assert supervisor.patch("member/", markers={"account": "firm", "insider": True})["markers"]["insider"]
    mine = market.alder.patch("me/", markers={"account": "own", "short_marking_exempt": True})

    def entered(user, **terms):
        order = user.offer(100, "51", **terms)
        return some(order, "account", "insider", "trader_id", "short_marking_exempt")

    assert entered(market.alder2) == ("firm", True, "alder2", False)
    assert entered(market.alder) == ("own", True, "alder", True)
    assert entered(market.alder, account="this", insider=False, short=True) == ("this", False, "alder", False)
    assert [each["broker_number"] for each in mine["brokers"]] == ["011", "022"]
    with refused("members_only"):
        market.desk.patch("me/", markers={"account": "x"})


def test_r2_a_clients_lei_or_account_is_required_only_with_its_protective_setting(quoted):
    quoted.compliance.call(
        "POST", "members/import/", b"Member,Kind,Sponsor,User\noak,institution,north,oak\n"
    )
    oak = quoted.person("oak", quoted.issue_key("oak"))
    oak.bid(100, "49")
    quoted.strict()
    oak.buy("MAPL", 30_000)
    quoted.birch.sell("MAPL", 30_000)

    for firm_up in (lambda: oak.bid(100, "49"), lambda: oak.propose(30_000, "mid")):
        with refused("required", rule="R2", field="lei"):
            firm_up()
    oak.bid(100, "49", account="A")
    oak.bid(MM, "99", "USTX")
    quoted.compliance.call("POST", "members/import/", f"Member,LEI\noak,{LEI}\n".encode())
    assert MarkerDefaults.objects.get(member__name="oak").markers == {"lei": LEI}
    oak.propose(30_000, "mid")
    quoted.birch.accept(30_000)
    assert oak.rows("trades/")[0]["lei"] == LEI
