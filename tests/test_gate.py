"""G14: every way in which a trade comes about, against every fact that permits it. See docs/gate.md."""

from collections.abc import Callable
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import pytest
from django.db.transaction import atomic, set_rollback

from tests.scenes import MM, Refusal
from trading.models import Fill
from venue.core.runner import catch_up
from venue.models import Deadline, Event, Instrument, User
from venue.risk.sweeps import sweep


def read_table():
    lines = (
        (Path(__file__).parents[1] / "docs/gate.md").read_text().partition("| Way |")[2].partition("\n\n")[0]
    )
    (*facts,), _, *rows = (
        [cell.strip() for cell in line.strip(" |").split("|")] for line in lines.splitlines()
    )
    return {way: dict(zip(facts, marks, strict=True)) for way, *marks in rows}


TABLE, WAYS = read_table(), {}


class Scene(NamedTuple):
    """A trade that is about to happen, and whose permission is in question."""

    let_it_trade: Callable[[], object]
    user: str = "alder"
    symbol: str = "MAPL"


def way(name):
    return lambda set_up: WAYS.setdefault(name, set_up)


@way("a new lit order")
def _(m):
    m.south.offer(1_000, "50.05")
    return Scene(lambda: m.alder.bid(1_000, "50.05"))


@way("a resting lit order")
def _(m):
    m.alder.bid(1_000, "49.95", time_in_force="gtc")
    return Scene(lambda: m.south.offer(1_000, "49.95"))


@way("an amendment")
def _(m):
    m.south.offer(1_000, "50.05")
    order = m.alder.bid(1_000, "49.95")
    return Scene(lambda: m.alder.amend(order, price="50.05", quantity=500))


@way("a queued Long Life amendment")
def _(m):
    m.south.offer(1_000, "50.05")
    m.alder.amend(m.alder.bid(1_000, "49.95", long_life=True), price="50.05")
    return Scene(lambda: m.advance(seconds=2))


@way("an on-stop order")
def _(m):
    m.south.offer(2_000, "50.05")
    m.alder.bid(1_000, "50.05", stop_price="50.05")
    return Scene(lambda: m.maker.bid(100, "50.05"))


@way("the opening")
def _(m):
    m.go_to("2026-03-03T09:00:00-05:00")
    m.alder.bid(1_000, "49.95")
    m.south.offer(1_000, "49.95")
    return Scene(lambda: m.advance(minutes=30))


@way("a booked odd lot")
def _(m):
    m.alder.bid(50, "49.95")
    return Scene(lambda: m.quote("MAPL", "49.85", "49.95"))


@way("the market maker's side of an odd lot")
def _(m):
    m.south.bid(50, "49.95")
    return Scene(lambda: m.quote("MAPL", "49.85", "49.95"), "maker")


@way("a resting mid order")
def _(m):
    m.alder.mid("buy", 30_000)
    return Scene(lambda: m.birch.mid("sell", 30_000))


@way("a mid order that a quote frees")
def _(m):
    m.alder.mid("buy", 30_000, price="49.90")
    m.birch.mid("sell", 30_000)
    return Scene(lambda: m.quote("MAPL", "49.85", "49.95"))


@way("a conditional that has firmed up")
def _(m):
    ours, theirs = m.alder.mid("buy", 30_000, conditional=True), m.birch.mid("sell", 30_000, conditional=True)
    m.alder.firm_up(ours)
    return Scene(lambda: m.birch.firm_up(theirs))


@way("a conditional's firm-up")
def _(m):
    ours = m.alder.mid("buy", 30_000, conditional=True)
    m.birch.mid("sell", 30_000, meets_conditionals=True)
    return Scene(lambda: m.alder.firm_up(ours))


@way("the desk's order")
def _(m):
    m.desk.mid("buy", 30_000, customer="alder")
    return Scene(lambda: m.birch.mid("sell", 30_000))


@way("a two-way TI's order")
def _(m):
    m.equity_invitation("birch")
    return Scene(lambda: m.birch.mid("sell", 30_000))


@way("a mid order that accepts a proposal")
def _(m):
    m.alder.mid("buy", 30_000)
    m.birch.sell("MAPL", 30_000)
    route = f"matches/{m.birch.match['id']}/propose/"
    return Scene(lambda: m.birch.post(route, quantity=30_000, price="mid"))


def negotiating(m, symbol, quantity, price, *, proposer, acceptor):
    m.matched(symbol, quantity, quantity)
    route = f"matches/{proposer.propose(quantity, price)['id']}/accept/"
    return Scene(lambda: acceptor.post(route, quantity=quantity), symbol=symbol)


way("a proposal in an equity")(
    lambda m: negotiating(m, "MAPL", 30_000, "50.05", proposer=m.alder, acceptor=m.birch)
)
way("a proposal in a bond")(
    lambda m: negotiating(m, "ACME31", MM, "99.5", proposer=m.alder, acceptor=m.birch)
)
way("an acceptance")(lambda m: negotiating(m, "MAPL", 30_000, "50.05", proposer=m.birch, acceptor=m.alder))


@way("a client's firm-up of an IOI")
def _(m):
    m.alder.buy("MAPL", 30_000, ioi=True)
    m.alder.firm_up_ioi(ioi := m.north.send_ioi(limit="50.05"))
    return Scene(lambda: m.north.firm_up_ioi(ioi))


@way("a dealer's answer to a firm-up")
def _(m):
    m.birch.buy("MAPL", 30_000, ioi=True)
    m.birch.firm_up_ioi(ioi := m.south.send_ioi(limit="50.05", recipients=["birch"]))
    return Scene(lambda: m.south.firm_up_ioi(ioi), "south")


@way("a closing order")
def _(m):
    m.alder.closing("buy", MM, "100.02")
    m.south.closing("sell", MM, "100.02")
    return Scene(lambda: m.advance(hours=5), symbol="USTX")


@way("a lit order in the cross")
def _(m):
    m.alder.bid(MM, "100.02", "USTX")
    m.south.closing("sell", MM, "100.02")
    return Scene(lambda: m.advance(hours=5), symbol="USTX")


def facts_of(m, scene):
    """For each fact: how it changes, and the reasons that the owner may then be given."""
    member, supervisor, symbol = scene.user, m.person("risk", m.keys[f"{scene.user}-risk"]), scene.symbol
    client = member if member == "alder" else "alder"
    equity = symbol if symbol == "MAPL" else "LOON"

    def limit(**limits):
        return lambda: supervisor.set_controls(member, **limits)

    return {
        "user": (lambda: m.disable(scene.user), "user_disabled"),
        "kill": (lambda: m.act_on(member, "stop"), "kill_switch"),
        "own list": (limit(restricted=[symbol]), "restricted"),
        "staff list": (lambda: m.act_on_instrument(symbol, "restrict"), "restricted"),
        "order": (limit(order_notional=1), "over_order_limit"),
        "day": (limit(daily_notional=1), "over_daily_limit"),
        "band": (limit(price_band_percent="0.001"), "outside_price_band"),
        "rate": (lambda: m.set_rate("USD", 999_999), "over_order_limit"),
        "sponsor": (lambda: m.north_risk.delete(f"risk-controls/{client}/"), "no_sponsor"),
        "sponsor kill": (lambda: m.act_on("north", "stop"), "sponsor_stopped"),
        "sponsor list": (lambda: m.north_risk.set_controls(client, restricted=[symbol]), "restricted"),
        "consent": (lambda: m.alder_risk.patch("member/", one_way_consent=False), "no_consent"),
        "halt": (lambda: m.halt(symbol), None),
        "delisted": (lambda: m.act_on_instrument(symbol, "delist"), "delisted"),
        "split": (lambda: m.split(equity, ex_date=m.now.date()), "corporate_action"),
    }


@contextmanager
def undone():
    """Nothing commits inside it, so a sweep of other instruments waits until somebody runs it."""
    with atomic():
        yield
        set_rollback(True)


def trades(scene):
    with suppress(Refusal):
        scene.let_it_trade()
    return Fill.objects.filter(trader__username=scene.user).exists()


def reasons_given(scene):
    told = Event.objects.filter(user=User.objects.get(username=scene.user)).values_list("data", flat=True)
    reasons = {each.get("reason") or each.get("withdrawn_because") for each in told}
    return {"kill_switch" if each == "client_stopped" else each for each in reasons}  # An IOI's word for it.


def outcome(scene, change, reason):
    with undone():
        change()
        with undone():  # As if the order had been entered just too late for the sweep to find it.
            Deadline.objects.filter(name=sweep.name).delete()
            if trades(scene):
                return "·"
        catch_up(Instrument.objects.get(symbol=scene.symbol).pk)
        if reason and reason in reasons_given(scene):
            return "E"
        return "after the sweep, it traded" if trades(scene) else "N"


def test_g14_the_table_has_a_row_for_every_way_and_a_column_for_every_fact():
    assert TABLE.keys() == WAYS.keys()
    assert {mark for row in TABLE.values() for mark in row.values()} == set("EN·")


@pytest.mark.parametrize("name", TABLE)
def test_g14_a_trade_comes_about_only_while_every_fact_permits_it(market, name):
    market.edit_instrument("MAPL", currency="USD")  # So that a rate bears on it.
    market.quote("MAPL", "49.90", "50.10")
    for member in ("alder", "south", "maker"):
        market.add_user(f"{member}-risk", "supervisor", member)
    scene = WAYS[name](market)
    getattr(market, f"{scene.user}_risk").set_controls(scene.user, order_notional=100 * MM)

    found = {fact: outcome(scene, *change) for fact, change in facts_of(market, scene).items()}

    assert found == TABLE[name]
    assert trades(scene)
