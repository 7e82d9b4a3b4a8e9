"""Each alert, and an innocent near miss."""

import pytest

from tests.scenes import MM
from venue.models import Alert, JournalEntry, User


def firm_ups(market, *answers):
    mine = market.alder.buy("MAPL", 5 * MM, ioi=True)
    for answer in answers:
        market.alder.firm_up_ioi(ioi := market.north.send_ioi())
        {
            "trades": lambda: market.north.firm_up_ioi(ioi),
            "silent": lambda: market.advance(seconds=1),
            "declines": lambda: market.north.post(f"iois/{ioi['id']}/decline/"),
            "pulled": lambda: market.alder.delete(f"iois/{ioi['id']}/"),
            "cut": lambda: [market.alder.change(mine, quantity=each) for each in (1, 5 * MM)],
        }[answer]()


@pytest.mark.parametrize(
    ("answers", "alerts"),
    [
        ("silent declines silent trades trades trades", ["dealer_fades"]),
        ("silent declines silent trades trades trades trades", []),
        ("silent declines pulled cut", []),
        ("pulled cut pulled", ["trader_pulls_back"]),
    ],
)
def test_d6_d7_a_dealer_that_fades_and_a_trader_who_pulls_back(quoted, answers, alerts):
    firm_ups(quoted, *answers.split())
    assert quoted.alerts() == alerts


def test_m5_conditionals_that_are_seldom_firmed_up(quoted):
    quoted.birch.mid("sell", MM, meets_conditionals=True)
    quoted.alder.firm_up(quoted.alder.mid("buy", 10_000, conditional=True))
    for _ in range(2):
        quoted.alder.mid("buy", 10_000, conditional=True)
        quoted.advance(seconds=30)
    third = quoted.alder.mid("buy", 10_000, conditional=True)
    assert quoted.alerts() == []  # Its window is still open.
    quoted.alder.pull(third)
    assert quoted.alerts() == ["seldom_firmed_up"]
    assert Alert.objects.get().summary == "Its conditionals did not firm up on 3 of 4 invitations."


def test_e10_the_fifth_cancellation_in_a_day_alerts_compliance_and_an_expiry_is_none(quoted):
    indication, _ = quoted.equity_invitation("birch", minutes_in_force=1)
    quoted.advance(minutes=1)
    for alerts in [[]] * 4 + [["ti_cancellations"]]:
        quoted.alder.delete(f"targeted-invitations/{quoted.alder.invite(indication, limit='51')['id']}/")
        assert quoted.alerts() == alerts


@pytest.mark.parametrize(("trades", "alerts"), [(False, ["fishing"]), (True, [])])
def test_fishing_is_many_invitations_and_matches_with_no_trade(market, trades, alerts):
    mine = market.alder.sell("ACME31", 5 * MM)
    for _ in range(9):
        market.alder.delete(f"targeted-invitations/{market.alder.invite(mine)['id']}/")
    assert market.alerts() == []
    market.birch.buy("ACME31", MM)
    if trades:
        market.birch.propose(MM, "99")
        market.alder.accept(MM)
    assert market.alerts() == alerts


@pytest.mark.parametrize("shown", ["invitation", "ioi"])
def test_trading_in_the_lit_book_just_after_seeing_something(quoted, shown):
    quoted.south.offer(MM, "50.01")
    if shown == "ioi":
        for trader in (quoted.birch, quoted.cedar):
            trader.buy("MAPL", MM, ioi=True)
        quoted.north.send_ioi(recipients=["birch", "cedar"])
    else:
        quoted.equity_invitation("birch", "cedar")
    quoted.advance(seconds=60)
    order = quoted.birch.bid(100, "50.01")
    quoted.dogwood.bid(100, "50.01")  # It saw nothing.
    quoted.advance(seconds=1)
    quoted.cedar.bid(100, "50.01")
    assert quoted.alerts() == ["trading_after_seeing"]
    seen = quoted.birch.rows(f"{shown}s/")[0]
    assert (Alert.objects.get().member.name, Alert.objects.get().evidence) == (
        "birch",
        [seen["id"], order["id"]],
    )


def test_a_wash_trade_is_one_member_and_one_account_on_both_sides(quoted):
    quoted.north.offer(300, "50.00", account="a")
    quoted.north.bid(100, "50.00", account="b")
    quoted.alder.bid(100, "50.00", account="a")  # Under north's number.
    assert quoted.alerts() == []
    quoted.north.bid(100, "50.00", account="a")
    assert quoted.alerts() == ["wash_trades"]


def test_c2_closing_orders_pulled_just_before_the_firm_up_time(market):
    early, late = (market.alder.closing("sell", MM, "99.98") for _ in range(2))
    market.go_to("2026-03-02T14:53:59-05:00")
    market.alder.pull(early)
    assert market.alerts() == []
    market.advance(seconds=1)
    market.alder.pull(late)
    assert market.alerts() == ["closing_orders_pulled"] and Alert.objects.get().evidence == [late["id"]]


def wash(market):
    market.north.offer(100, "50.00")
    market.north.bid(100, "50.00")


def test_staff_set_a_threshold_and_a_day_that_the_worker_missed_is_still_looked_at(quoted):
    form = (
        quoted.browser("compliance")
        .get("/console/venue/surveillancesettings/1/change/")
        .context_data["adminform"]
        .form
    )
    quoted.console("venue/surveillancesettings/1/change/", **{**form.initial, "wash_trades": 2})
    wash(quoted)
    assert quoted.alerts() == []
    wash(quoted)
    quoted.advance(days=3)
    assert quoted.alerts() == ["wash_trades"] and Alert.objects.get().about == "no account on 2026-03-02"


def test_one_pattern_is_one_alert_that_is_assigned_annotated_closed_and_reopened(quoted):
    wash(quoted)
    quoted.alerts()
    page = f"venue/alert/{Alert.objects.get().pk}"
    quoted.console(f"{page}/assign/", to=User.objects.get(username="compliance").pk)
    quoted.console(f"{page}/annotate/", note="Asked <north>.")
    quoted.console(f"{page}/close/", reason="A mistake")
    entries = JournalEntry.objects.count()
    quoted.alerts()
    assert Alert.objects.get().closed_at and JournalEntry.objects.count() == entries

    wash(quoted)
    quoted.alerts()
    alert = Alert.objects.get()
    assert (alert.closed_at, len(alert.evidence), alert.assigned_to.username) == (None, 2, "compliance")
    assert [note.text for note in alert.notes.order_by("pk")] == [
        *("Assigned to compliance.", "Asked <north>.", "Closed: A mistake", "Reopened by new evidence.")
    ]
    html = quoted.browser("compliance").get(f"/console/{page}/change/").content.decode()
    assert "Asked &lt;north&gt;." in html and f"/console/timeline/{alert.evidence[0]}/" in html
